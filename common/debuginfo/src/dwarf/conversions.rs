//! Works round gimli's `DW_OP_convert`, which takes a signed integer for an unsigned one on its way to a float.
//!
//! Its stack is out of reach, but it asks its caller for memory. So such a conversion becomes a read of the
//! same length, of a size that no compiler asks for, and the "address" is the integer.

use super::Entry;
use crate::Reader;
use crate::elf::Section;
use gimli::constants as dw;
use gimli::{Expression, Operation, Value, ValueType};

const TO_SINGLE: u8 = 5;
const TO_DOUBLE: u8 = 7;

/// The result of a read that stands for a conversion.
pub fn converted(address: u64, size: u8) -> Option<Value> {
    match size {
        TO_SINGLE => Some(Value::F32(address as i64 as f32)),
        TO_DOUBLE => Some(Value::F64(address as i64 as f64)),
        _ => None,
    }
}

impl Entry {
    /// gcc gives the integer its type in the operation just before.
    pub(super) fn with_signed_conversions(&self, expression: Expression<Reader>) -> Expression<Reader> {
        let (mut operations, mut bytes) = (expression.clone().operations(self.unit.raw.encoding()), None);
        let (mut start, mut is_signed) = (0, false);
        while let Ok(Some(operation)) = operations.next() {
            let end = operations.offset_from(&expression);
            let to = match operation {
                Operation::Convert { base_type } => self.in_same_unit(base_type).value_type(),
                _ => None,
            };
            if is_signed && matches!(to, Some(ValueType::F32 | ValueType::F64)) {
                let own = &mut bytes.get_or_insert_with(|| expression.0.to_vec())[start..end];
                own.fill(dw::DW_OP_nop.0);
                (own[0], own[1]) =
                    (dw::DW_OP_deref_size.0, if to == Some(ValueType::F32) { TO_SINGLE } else { TO_DOUBLE });
            }
            is_signed = matches!(to, Some(ValueType::I8 | ValueType::I16 | ValueType::I32 | ValueType::I64));
            start = end;
        }
        bytes.map_or(expression, |bytes| {
            Expression(Reader::new(Section::Owned(bytes.into()), gimli::LittleEndian))
        })
    }
}
