//! The arguments of a call of one of the program's functions.

use crate::parser::Subscript;
use crate::value::little_endian;
use crate::{Error, Evaluator, Expression, Result, Storage, Value};
use prism_debuginfo::dwarf::{Parameter, Type};

pub enum Argument {
    Integer(u64),
    /// The bits of a float or a double.
    Float(u64),
    /// To be put in the program's memory, and passed by its address.
    Copy(Vec<u8>),
}

fn is_same_number(one: &Type, other: &Type) -> bool {
    one.is_number()
        && std::mem::discriminant(one) == std::mem::discriminant(other)
        && one.size() == other.size()
}

impl Expression {
    /// The function that this would call.
    pub fn callee(&self) -> Option<&str> {
        match self {
            Expression::Apply(callee, _) if matches!(**callee, Expression::Name(_)) => callee.callee(),
            Expression::Name(name) => Some(name),
            _ => None,
        }
    }
}

impl Evaluator<'_> {
    pub fn arguments(self, call: &Expression, parameters: &[Parameter]) -> Result<Vec<Argument>> {
        let given = if let Expression::Apply(_, given) = call { &given[..] } else { &[] };
        if given.len() != parameters.len() {
            return Err(Error::Other(format!(
                "the number of its parameters is {}, with any hidden ones",
                parameters.len()
            )));
        }
        let argument = |(given, parameter): (&Subscript, &Parameter)| match given {
            Subscript::One(expression) => self.argument(expression, parameter),
            Subscript::Range(_) => Err("an argument cannot be a range".into()),
        };
        given.iter().zip(parameters).map(argument).collect()
    }

    fn argument(
        self,
        expression: &Expression,
        Parameter { of, is_by_address }: &Parameter,
    ) -> Result<Argument> {
        let (of, is_by_address) = if let Type::Reference(target) = of {
            (target.get(), true)
        } else {
            (of.clone(), *is_by_address)
        };
        if is_by_address {
            let value = self.object(expression)?;
            let is_same = match (&value.of, &of) {
                (Type::Array { element, .. }, Type::Array { element: wanted, .. }) => {
                    is_same_number(element, wanted)
                        && of.size().is_none_or(|size| value.extent().is_some_and(|(_, own)| own >= size))
                }
                (own, wanted) => is_same_number(own, wanted) || crate::objects::is_same_class(own, wanted),
            };
            return match value.extent().filter(|_| is_same) {
                Some((address, _)) => Ok(Argument::Integer(address)),
                None if of.is_number() => {
                    Ok(Argument::Copy(Value::converted(value.number(self.0)?, of)?.bytes(self.0)?))
                }
                None => Err(
                    "that argument is not of its parameter's type, or is an array that needs a descriptor"
                        .into(),
                ),
            };
        }
        let value = self.value(expression)?;
        if let (Type::Text { .. }, Storage::Bytes(_), Type::Pointer(_)) = (&value.of, &value.storage, &of) {
            return Ok(Argument::Copy([value.bytes(self.0)?, vec![0]].concat()));
        }
        if matches!(of, Type::Complex { .. })
            || of.size().is_none_or(|size| size > 8)
            || !(of.is_number() || matches!(of, Type::Pointer(_)))
        {
            return Err("prism passes only integers, pointers, floats and doubles by value".into());
        }
        let value = self.cast(value, of)?;
        Ok(match value.of {
            Type::Float { .. } => Argument::Float(little_endian(&value.bytes(self.0)?) as u64),
            _ => Argument::Integer(value.number(self.0)?.truncated() as u64),
        })
    }
}
