//! Arrays of numbers in NumPy's types and `.npy` files.

use crate::arrays::packed;
use crate::{Error, Evaluator, Result, Storage, Value};
use prism_array_io::npy::{Dtype, Header, Kind};
use prism_debuginfo::dwarf::Type;
use std::rc::Rc;

/// The type and the shape of numbers that lie side by side.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Layout {
    /// NumPy's name for the elements' type, such as `<f8`.
    pub kind: String,
    pub is_fortran: bool,
    /// The slowest axis first.
    pub shape: Vec<u64>,
}

fn type_of(Dtype { kind, size, .. }: Dtype) -> Type {
    match kind {
        Kind::Boolean => Type::Boolean { size },
        Kind::Signed | Kind::Unsigned => Type::Integer { size, signed: kind == Kind::Signed },
        Kind::Float => Type::Float { size },
        Kind::Complex => Type::Complex { size },
    }
}

/// The nearest that NumPy has on every machine.
fn dtype_of(of: &Type) -> Result<Dtype> {
    let integer = |signed: bool| if signed { Kind::Signed } else { Kind::Unsigned };
    let (kind, size) = match *of {
        Type::Boolean { .. } => (Kind::Boolean, 1),
        Type::Character { signed } => (integer(signed), 1),
        Type::Integer { size, signed } | Type::Enumeration { size, signed, .. } => {
            (integer(signed), size.next_power_of_two().min(8))
        }
        Type::Float { size: 4 } => (Kind::Float, 4),
        Type::Complex { size: 8 } => (Kind::Complex, 8),
        Type::Float { .. } | Type::Quad { is_complex: false } => (Kind::Float, 8),
        Type::Complex { .. } | Type::Quad { is_complex: true } => (Kind::Complex, 16),
        _ => return Err("a number or an array of numbers is needed here".into()),
    };
    Ok(Dtype { kind, size, is_big_endian: false })
}

/// The type in which elements of type `of` travel and are saved.
pub(crate) fn saved_type(of: &Type) -> Result<Type> {
    dtype_of(of).map(type_of)
}

impl Layout {
    pub fn dtype(&self) -> Dtype {
        Dtype::parse(&self.kind).unwrap_or(Dtype { kind: Kind::Unsigned, size: 1, is_big_endian: false })
    }

    pub fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// With one more axis, the slowest, for so many processes.
    pub fn repeated(&self, processes: u64) -> Layout {
        Layout { shape: [&[processes], &self.shape[..]].concat(), ..self.clone() }
    }

    /// All that comes before the data in a file.
    pub fn header(&self) -> Vec<u8> {
        let mut shape = self.shape.clone();
        if self.is_fortran {
            shape.reverse();
        }
        Header { dtype: self.dtype(), fortran_order: self.is_fortran, shape }.to_bytes()
    }

    pub fn value(&self, storage: Storage) -> Value {
        Value { of: packed(type_of(self.dtype()), &self.shape, self.is_fortran.into()), storage }
    }
}

impl Evaluator<'_> {
    pub fn layout_of(self, value: &Value) -> Result<Layout> {
        value.count()?;
        let kind = dtype_of(value.element_type())?.to_string();
        Ok(Layout { kind, is_fortran: self.0.is_fortran(), shape: value.shape()? })
    }

    /// With `part`, a rank and the job's size, the axis that is slowest in the language is that of the processes.
    /// If its length forbids that, it is the one that is slowest in the file, which the other language may have saved.
    pub fn import(self, path: &str, part: Option<(i128, i128)>) -> Result<Value> {
        let fault = |cause: &dyn std::fmt::Display| Error::Other(format!("{path}: {cause}"));
        let mut bytes = self.0.file(path).map_err(|error| fault(&error))?;
        let (header, start) = Header::read(&mut &bytes[..]).map_err(|error| fault(&error))?;
        bytes.drain(..start as usize);
        header.check_length(bytes.len() as u64).map_err(|error| fault(&error))?;
        let Header { mut dtype, fortran_order, mut shape } = header;
        if (dtype.kind, dtype.size) == (Kind::Float, 2) {
            dtype.decode(&mut bytes).map_err(|error| fault(&error))?;
            dtype.size = 4;
        } else {
            dtype.reorder(&mut bytes);
        }
        if fortran_order {
            shape.reverse();
        }
        let of = packed(type_of(dtype), &shape, self.first_index());
        let value = Value { of, storage: Storage::File(bytes.into(), 0) };
        // An element keeps its indices, whichever order the file stores them in.
        let turned = |mut value: Value| {
            if let Type::Array { axes, .. } = &mut value.of
                && fortran_order != self.0.is_fortran()
            {
                *axes = axes.iter().rev().copied().collect::<Rc<[_]>>();
            }
            value
        };
        let Some((rank, size)) = part else { return Ok(turned(value)) };
        let own_part = |value: Value| match value.axes().first()?.length? {
            // What was saved of one process is the same for all.
            1 => Some(self.element(value, self.first_index().into())),
            length if i128::from(length) != size => None,
            _ if rank < 0 => {
                Some(Err(fault(&"it has the processes of the current set, and this is not one of them")))
            }
            _ => Some(self.element(value, rank + i128::from(self.first_index()))),
        };
        own_part(turned(value.clone())).or_else(|| Some(own_part(value)?.map(turned))).unwrap_or_else(|| {
            Err(fault(&format!(
                "it has no axis for each of the {size} processes of the job or of the current set"
            )))
        })
    }
}
