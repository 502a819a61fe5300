//! The intrinsics that give a number for each element.

use crate::arithmetic::Number;
use crate::{Error, Result};

/// A NaN loses to any number, as in Fortran.
pub(crate) fn is_better(sign: &str, new: Number, best: Number) -> Result<bool> {
    Ok(new.binary(sign, best)?.is_true() || (best.is_nan() && !new.is_nan()))
}

pub(crate) fn elemental(name: &str, numbers: &[Number]) -> Result<Number> {
    let (first, (real, imaginary)) = (numbers[0], numbers[0].as_complex());
    let size = first.float_size();
    Ok(match (name, first) {
        ("abs", Number::Wide(wide)) => Number::Wide(wide.abs()),
        ("sqrt", Number::Wide(wide)) => Number::Wide(wide.sqrt()),
        ("real", Number::Wide(_)) => first,
        ("abs", Number::Float { .. } | Number::Complex { .. }) => {
            Number::float(libm::hypot(real, imaginary), size.unwrap_or(8))
        }
        ("abs", _) => first.unary(if real < 0.0 { "-" } else { "+" })?,
        ("sqrt", Number::Complex { size, .. }) => {
            let root = prism_array_io::Number::Complex(real, imaginary).complex_root();
            Number::complex(root.re(), root.im(), size)
        }
        ("sqrt", _) => Number::float(real.sqrt(), size.unwrap_or(8)),
        ("real", _) => Number::float(real, size.unwrap_or(8)),
        ("dble", _) => Number::float(real, 8),
        ("imag" | "aimag", _) => Number::float(imaginary, size.unwrap_or(8)),
        ("cmplx", _) => {
            let size = numbers.iter().filter_map(|number| number.float_size()).max().unwrap_or(8);
            Number::complex(real, numbers.get(1).map_or(imaginary, |second| second.as_float()), size)
        }
        ("conjg", _) => Number::complex(real, -imaginary, size.unwrap_or(8)),
        ("int" | "nint", Number::Integer { .. }) => first,
        ("int" | "nint", _) if real.abs() < 2f64.powi(63) => {
            Number::integer(if name == "int" { real } else { real.round() } as i128, 8, true)
        }
        ("int" | "nint", _) => return Err("the number does not fit an integer".into()),
        ("cos" | "exp" | "log" | "log10" | "sin", Number::Complex { .. }) => {
            return Err(Error::Other(format!("prism computes {name} only of real numbers")));
        }
        ("cos", _) => Number::float(real.cos(), size.unwrap_or(8).min(8)),
        ("exp", _) => Number::float(real.exp(), size.unwrap_or(8).min(8)),
        ("log", _) => Number::float(real.ln(), size.unwrap_or(8).min(8)),
        ("log10", _) => Number::float(real.log10(), size.unwrap_or(8).min(8)),
        ("sin", _) => Number::float(real.sin(), size.unwrap_or(8).min(8)),
        ("isnan", _) => Number::Truth(first.is_nan()),
        ("ilen", _) => {
            let value = first.as_integer()?;
            Number::integer((128 - (if value < 0 { !value } else { value }).leading_zeros()).into(), 4, true)
        }
        ("mod", _) if numbers.iter().any(|number| number.float_size().is_some()) => {
            Number::float(real % numbers[1].as_float(), size.max(numbers[1].float_size()).unwrap_or(8))
        }
        ("mod", _) => first.binary("%", numbers[1])?,
        _ => {
            let sign = if name == "min" { "<" } else { ">" };
            let best = numbers.iter().try_fold(first, |best, &new| {
                is_better(sign, new, best).map(|is| if is { new } else { best })
            })?;
            // The result has the type that they would all be converted to.
            numbers.iter().try_fold(best, |best, other| best.binary("*", other.one()))?
        }
    })
}

/// What `real`, `int` or `nint` has given, as a number of a Fortran kind.
pub(crate) fn of_kind(number: Number, kind: i128) -> Result<Number> {
    match (number.float_size(), kind) {
        (Some(_), 4 | 8) => Ok(Number::float(number.as_float(), kind as usize)),
        (Some(_), 10 | 16) => Ok(Number::Wide(number.as_wide(kind == 16))),
        (None, 1 | 2 | 4 | 8 | 16) => Some(Number::integer(number.truncated(), kind as usize, true))
            .filter(|narrow| narrow.truncated() == number.truncated())
            .ok_or("the number does not fit an integer of that kind".into()),
        _ => Err(Error::Other(format!("there is no kind {kind} of that type"))),
    }
}
