//! Numbers, under C's conversions.

use crate::{Error, Result};
use prism_debuginfo::dwarf::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Truth(bool),
    Integer { value: i128, size: usize, signed: bool },
    Float { value: f64, size: usize },
}

impl Number {
    /// Wraps as a machine integer of that size would.
    pub fn integer(value: i128, size: usize, signed: bool) -> Number {
        let spare = 128 - 8 * size as u32;
        Number::Integer {
            value: if signed { value << spare >> spare } else { ((value as u128) << spare >> spare) as i128 },
            size,
            signed,
        }
    }

    pub fn float(value: f64, size: usize) -> Number {
        if size == 4 {
            Number::Float { value: f64::from(value as f32), size }
        } else {
            Number::Float { value, size: 8 }
        }
    }

    pub fn of_type(self) -> Type {
        match self {
            Number::Truth(_) => Type::Boolean { size: 1 },
            Number::Integer { size, signed, .. } => Type::Integer { size, signed },
            Number::Float { size, .. } => Type::Float { size },
        }
    }

    pub fn is_true(self) -> bool {
        self.as_float() != 0.0
    }

    pub fn as_float(self) -> f64 {
        if let Number::Float { value, .. } = self { value } else { self.truncated() as f64 }
    }

    pub fn truncated(self) -> i128 {
        match self {
            Number::Truth(value) => value.into(),
            Number::Integer { value, .. } => value,
            Number::Float { value, .. } => value as i128,
        }
    }

    pub fn as_integer(self) -> Result<i128> {
        if let Number::Float { .. } = self {
            Err("an integer is needed here".into())
        } else {
            Ok(self.truncated())
        }
    }

    /// Its size and sign after promotion to at least `int`.
    fn promoted(self) -> (usize, bool) {
        if let Number::Integer { size: size @ 4.., signed, .. } = self { (size, signed) } else { (4, true) }
    }

    pub fn unary(self, sign: &str) -> Result<Number> {
        let (size, signed) = self.promoted();
        Ok(match (sign, self) {
            ("!", _) => Number::Truth(!self.is_true()),
            ("-", Number::Float { value, size }) => Number::Float { value: -value, size },
            ("+", Number::Float { .. }) => self,
            ("-", _) => Number::integer(self.truncated().wrapping_neg(), size, signed),
            ("~", _) => Number::integer(!self.as_integer()?, size, signed),
            _ => Number::integer(self.truncated(), size, signed),
        })
    }

    pub fn binary(self, sign: &str, other: Number) -> Result<Number> {
        if let ".eqv." | ".neqv." = sign {
            return Ok(Number::Truth((self.is_true() == other.is_true()) == (sign == ".eqv.")));
        }
        let float_size = |number| if let Number::Float { size, .. } = number { Some(size) } else { None };
        if let Some(size) = float_size(self).max(float_size(other)) {
            let [a, b] = [self, other].map(|number| Number::float(number.as_float(), size).as_float());
            return compare(sign, a, b)
                .map_or_else(|| float_operation(sign, a, b).map(|value| Number::float(value, size)), Ok);
        }
        let kinds = [self, if let "<<" | ">>" = sign { self } else { other }].map(Number::promoted);
        let (size, signed) =
            kinds.into_iter().max_by_key(|&(size, signed)| (size, !signed)).unwrap_or((4, true));
        let [a, b] =
            [self, other].map(|number| Number::integer(number.truncated(), size, signed).truncated());
        compare(sign, a, b).map_or_else(
            || integer_operation(sign, a, b, size).map(|value| Number::integer(value, size, signed)),
            Ok,
        )
    }
}

fn compare<T: PartialOrd>(sign: &str, a: T, b: T) -> Option<Number> {
    Some(Number::Truth(match sign {
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        ">=" => a >= b,
        _ => return None,
    }))
}

fn float_operation(sign: &str, a: f64, b: f64) -> Result<f64> {
    Ok(match sign {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "**" => a.powf(b),
        _ => return Err(Error::Other(format!("`{sign}` needs integers"))),
    })
}

fn integer_operation(sign: &str, a: i128, b: i128, size: usize) -> Result<i128> {
    Ok(match sign {
        "/" | "%" if b == 0 => return Err("division by zero".into()),
        "<<" | ">>" if !(0..8 * size as i128).contains(&b) => {
            return Err("the shift is negative, or wider than the integer".into());
        }
        "+" => a.wrapping_add(b),
        "-" => a.wrapping_sub(b),
        "*" => a.wrapping_mul(b),
        "/" => a.wrapping_div(b),
        "%" => a.wrapping_rem(b),
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => a << b,
        ">>" => a >> b,
        _ => u32::try_from(b).map_or((a as f64).powf(b as f64) as i128, |power| a.wrapping_pow(power)),
    })
}
