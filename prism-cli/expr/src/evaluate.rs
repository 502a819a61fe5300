//! Gives expressions their values.

use crate::arithmetic::Number;
use crate::parser::{Expression, TypeName};
use crate::{Context, Error, Result, Storage, Value};
use prism_debuginfo::dwarf::{Axis, Type};

#[derive(Clone, Copy)]
pub struct Evaluator<'a>(pub &'a dyn Context);

fn value_of(number: Number) -> Result<Value> {
    Value::converted(number, number.of_type())
}

fn size_of(of: &Type) -> Result<i128> {
    let size = if let Type::Void = of { Some(1) } else { of.size() };
    Ok(size.ok_or("the size of this type is not known")? as i128)
}

impl Evaluator<'_> {
    pub fn test(self, condition: &Expression) -> Result<bool> {
        Ok(self.number(condition)?.is_true())
    }

    pub fn assign(self, target: &Expression, source: &Expression) -> Result<()> {
        let (target, source) = (self.value(target)?, self.value(source)?);
        let source = match (&target.of, &source.of) {
            (Type::Record { size, members, .. }, Type::Record { size: other, members: others, .. }) => {
                let alike = size == other
                    && members.iter().map(|member| &member.name).eq(others.iter().map(|member| &member.name));
                if alike { source } else { return Err("the two structures are of different types".into()) }
            }
            (Type::Unreadable(_), _) => return target.bytes(self.0).map(drop),
            _ => self.cast(source, target.of.clone())?,
        };
        target.store(self.0, &source.bytes(self.0)?)
    }

    fn number(self, expression: &Expression) -> Result<Number> {
        self.value(expression)?.number(self.0)
    }

    pub fn value(self, expression: &Expression) -> Result<Value> {
        let value = match expression {
            Expression::Number(number) => value_of(*number),
            Expression::Name(name) => self.name(name),
            Expression::Unary(sign, operand) => self.unary(sign, operand),
            Expression::Binary(sign, operands) => self.binary(sign, operands),
            Expression::Choice(parts) => self.value(&parts[if self.test(&parts[0])? { 1 } else { 2 }]),
            Expression::Member(record, name) => self.member(self.value(record)?, name),
            Expression::Index(parts) => {
                self.element(self.value(&parts[0])?, self.number(&parts[1])?.as_integer()?)
            }
            Expression::Apply(name, arguments) => self.apply(name, arguments),
            Expression::Cast(name, operand) => self.cast(self.value(operand)?, self.named_type(name)?),
            Expression::SizeOfType(name) => {
                value_of(Number::integer(size_of(&self.named_type(name)?)?, 8, false))
            }
        }?;
        self.referent(value)
    }

    fn referent(self, mut value: Value) -> Result<Value> {
        // A Fortran pointer that is an argument is two references, and only a damaged file has more.
        for _ in 0..2 {
            if let Type::Reference(_) = value.of {
                value = self.pointee(&value, 0)?;
            }
            if self.0.is_fortran() && matches!(value.storage, Storage::Memory(0)) {
                return Err("absent, or not allocated or associated".into());
            }
        }
        Ok(value)
    }

    fn cast(self, value: Value, to: Type) -> Result<Value> {
        Value::converted(self.number_as(&self.decayed(value)?, &to)?, to)
    }

    fn name(self, name: &str) -> Result<Value> {
        match (self.0.variable(name), name) {
            (Err(Error::Undefined(_)), "true" | "false") => value_of(Number::Truth(name == "true")),
            (Err(Error::Undefined(_)), "NULL" | "nullptr") => {
                Value::converted(Number::Truth(false), Type::Void.pointer_to())
            }
            (found, _) => found,
        }
    }

    pub(crate) fn pointee(self, pointer: &Value, index: i128) -> Result<Value> {
        let (Type::Pointer(target) | Type::Reference(target)) = &pointer.of else {
            return pointer.bytes(self.0).and(Err("a pointer or an array is needed here".into()));
        };
        let of = target.get();
        let offset = if index == 0 { 0 } else { index.wrapping_mul(size_of(&of)?) };
        Ok(Value {
            of,
            storage: Storage::Memory(pointer.number(self.0)?.truncated().wrapping_add(offset) as u64),
        })
    }

    pub(crate) fn element(self, array: Value, index: i128) -> Result<Value> {
        let Type::Array { element, axes } = &array.of else { return self.pointee(&array, index) };
        let (Axis { lower, length }, position) = (axes[0], index.wrapping_sub(axes[0].lower.into()));
        if let Some(length) =
            length.filter(|&length| self.0.is_fortran() && !(0..length.into()).contains(&position))
        {
            return Err(Error::Other(format!(
                "the index {index} is outside the bounds {lower}:{}",
                i128::from(lower) + i128::from(length) - 1
            )));
        }
        let of = if axes.len() == 1 {
            (**element).clone()
        } else {
            Type::Array { element: element.clone(), axes: axes[1..].into() }
        };
        Ok(array.part(position.wrapping_mul(size_of(&of)?) as i64, of))
    }

    fn apply(self, name: &Expression, arguments: &[Expression]) -> Result<Value> {
        if let (Expression::Name(name), [variable]) = (name, arguments)
            && name.eq_ignore_ascii_case("isactive")
        {
            return value_of(Number::Truth(!matches!(self.value(variable), Err(Error::Undefined(_)))));
        }
        let mut array = self.value(name)?;
        if self.0.is_fortran() && matches!(array.of, Type::Pointer(_)) {
            array = self.pointee(&array, 0)?;
        }
        match &array.of {
            Type::Array { axes, .. } if axes.len() == arguments.len() && self.0.is_fortran() => arguments
                .iter()
                .rev()
                .try_fold(array, |array, index| self.element(array, self.number(index)?.as_integer()?)),
            Type::Array { axes, .. } if self.0.is_fortran() => {
                Err(Error::Other(format!("the array has {} dimensions", axes.len())))
            }
            Type::Unreadable(_) => array.bytes(self.0).and(Ok(array)),
            _ => Err("this is not a Fortran array, and prism does not call functions".into()),
        }
    }

    fn address_of(self, value: &Value, of: Type) -> Result<Value> {
        let Storage::Memory(address) = value.storage else {
            return Err("this is not in memory, so it has no address".into());
        };
        Value::converted(Number::integer(address.into(), 8, false), of.pointer_to())
    }

    /// An array as a pointer to its first element.
    fn decayed(self, value: Value) -> Result<Value> {
        let Type::Array { axes, .. } = &value.of else { return Ok(value) };
        let first = self.element(value.clone(), axes[0].lower.into())?;
        self.address_of(&first, first.of.clone())
    }

    fn unary(self, sign: &str, operand: &Expression) -> Result<Value> {
        let value = match (self.value(operand), operand) {
            (Err(Error::Undefined(_)), Expression::Name(name)) if sign == "sizeof" => Value {
                of: self.named_type(&TypeName { words: vec![name.clone()], pointers: 0 })?,
                storage: Storage::Bytes(Vec::new()),
            },
            (value, _) => value?,
        };
        match sign {
            "*" if self.0.is_fortran() && !matches!(value.of, Type::Pointer(_)) => Ok(value),
            "*" => self.element(value, 0),
            "&" => self.address_of(&value, value.of.clone()),
            "sizeof" => value_of(Number::integer(size_of(&value.of)?, 8, false)),
            _ => value_of(value.number(self.0)?.unary(sign)?),
        }
    }

    fn binary(self, sign: &str, [left, right]: &[Expression; 2]) -> Result<Value> {
        match sign {
            "&&" => return value_of(Number::Truth(self.test(left)? && self.test(right)?)),
            "||" => return value_of(Number::Truth(self.test(left)? || self.test(right)?)),
            _ => {}
        }
        // In Fortran an array is never an address.
        let operand = |operand| {
            self.value(operand)
                .and_then(|value| if self.0.is_fortran() { Ok(value) } else { self.decayed(value) })
        };
        let (left, right) = (operand(left)?, operand(right)?);
        let (a, b) = (left.number(self.0)?, self.number_as(&right, &left.of)?);
        let moved = |pointer: &Value, by: i128| {
            self.pointee(pointer, by).and_then(|element| self.address_of(&element, element.of.clone()))
        };
        match (sign, &left.of, &right.of) {
            ("-", Type::Pointer(target), Type::Pointer(_)) => value_of(Number::integer(
                (a.truncated() - b.truncated()) / size_of(&target.get())?.max(1),
                8,
                true,
            )),
            ("+", Type::Pointer(_), _) => moved(&left, b.as_integer()?),
            ("-", Type::Pointer(_), _) => moved(&left, b.as_integer()?.wrapping_neg()),
            ("+", _, Type::Pointer(_)) => moved(&right, a.as_integer()?),
            _ => value_of(a.binary(sign, b)?),
        }
    }

    fn named_type(self, name: &TypeName) -> Result<Type> {
        let words: Vec<&str> =
            name.words.iter().map(String::as_str).filter(|&word| word != "const").collect();
        let has = |word| words.contains(&word);
        let signed = !has("unsigned");
        let base = match words[..] {
            ["void"] => Type::Void,
            ["bool"] => Type::Boolean { size: 1 },
            ["float"] => Type::Float { size: 4 },
            _ if has("double") => Type::Float { size: if has("long") { 16 } else { 8 } },
            _ if has("char") => Type::Character { signed },
            _ if has("short") => Type::Integer { size: 2, signed },
            _ if has("long") => Type::Integer { size: 8, signed },
            _ if has("int") || has("signed") || !signed => Type::Integer { size: 4, signed },
            _ => {
                let name = words.last().copied().unwrap_or_default();
                self.0.named_type(name).ok_or_else(|| Error::Undefined(name.to_owned()))?
            }
        };
        Ok((0..name.pointers.min(16)).fold(base, |of, _| of.pointer_to()))
    }
}
