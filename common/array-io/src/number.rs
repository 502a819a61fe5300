//! Numbers as C, Fortran, Python and MATLAB print them.

use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i64),
    Real(f64),
    Complex(f64, f64),
}

/// A real number that is not too large for a double.
fn real(text: &str) -> Option<f64> {
    let value = text.parse().ok().or_else(|| fortran_real(text))?;
    (f64::is_finite(value) || !text.contains(|c: char| c.is_ascii_digit())).then_some(value)
}

/// `1.0D+00`, and `1.0-100`, in which three digits have pushed the letter out.
fn fortran_real(text: &str) -> Option<f64> {
    if let Some((mantissa, exponent)) = text.split_once(['D', 'd', 'Q', 'q']) {
        return format!("{mantissa}e{exponent}").parse().ok();
    }
    let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
    (exponent.len() == 4 && mantissa.contains('.')).then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

/// `1+2j`, `2i`, `(1-2j)` or `(1,2)`.
fn complex(text: &str) -> Option<Number> {
    let bare = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    if let Some((re, im)) = bare.and_then(|inner| inner.split_once(',')) {
        return Some(Number::Complex(real(re.trim())?, real(im.trim())?));
    }
    let sum = bare.unwrap_or(text).trim().strip_suffix(['j', 'i', 'J'])?.replace("+-", "-");
    let is_between = |&(at, _): &(usize, &str)| at > 0 && !sum[..at].ends_with(['e', 'E', 'd', 'D']);
    match sum.rmatch_indices(['+', '-']).find(is_between) {
        Some((at, sign)) => {
            let im = real(sum[at + 1..].trim())?;
            Some(Number::Complex(real(sum[..at].trim())?, if sign == "-" { -im } else { im }))
        }
        None => Some(Number::Complex(0.0, real(&sum)?)),
    }
}

impl Number {
    /// With a decimal point and no grouping of digits.
    pub fn parse(text: &str) -> Option<Number> {
        match text.parse() {
            Ok(0) if text.starts_with('-') => Some(Number::Real(-0.0)),
            Ok(integer) => Some(Number::Integer(integer)),
            Err(_) if text.contains('−') => Number::parse(&text.replace('−', "-")),
            Err(_) => real(text).map(Number::Real).or_else(|| complex(text)),
        }
    }

    #[inline]
    pub fn re(self) -> f64 {
        match self {
            Number::Integer(integer) => integer as f64,
            Number::Real(re) | Number::Complex(re, _) => re,
        }
    }

    #[inline]
    pub fn im(self) -> f64 {
        if let Number::Complex(_, im) = self { im } else { 0.0 }
    }

    /// Cut towards zero, and held within the range.
    #[inline]
    pub fn integer(self) -> i64 {
        if let Number::Integer(integer) = self { integer } else { self.re() as i64 }
    }

    /// The smaller part comes from the larger, so that nothing cancels. num-complex's would need glibc 2.35.
    pub fn complex_root(self) -> Number {
        let (re, im) = (self.re(), self.im());
        let shrink = if re.abs().max(im.abs()) > 1.0 { 0.25 } else { 4.0 };
        let larger =
            (((re * shrink).abs() + libm::hypot(re * shrink, im * shrink)) / 2.0).sqrt() / f64::sqrt(shrink);
        let smaller = if larger == 0.0 || im.is_infinite() { im.abs() } else { im.abs() / larger / 2.0 };
        if re < 0.0 {
            Number::Complex(smaller, larger.copysign(im))
        } else {
            Number::Complex(larger, smaller.copysign(im))
        }
    }

    /// Appends the fewest digits that read back as this, in single precision if `is_single`.
    pub fn write(self, is_single: bool, text: &mut String) {
        // Writing to a string cannot fail.
        let _ = match self {
            Number::Integer(integer) => write!(text, "{integer}"),
            Number::Real(value) if value.is_nan() => write!(text, "nan"),
            // The one single whose fewest digits give its neighbour, if they are read as a double first.
            Number::Real(value) if is_single && value.abs() as f32 == 7.038531e-26 => {
                write!(text, "{value:e}")
            }
            Number::Real(value) => match (value == 0.0 || (1e-5..1e15).contains(&value.abs()), is_single) {
                (true, true) => write!(text, "{}", value as f32),
                (true, false) => write!(text, "{value}"),
                (false, true) => write!(text, "{:e}", value as f32),
                (false, false) => write!(text, "{value:e}"),
            },
            Number::Complex(re, im) => {
                Number::Real(re).write(is_single, text);
                text.push(if im.is_sign_negative() { '-' } else { '+' });
                Number::Real(im.abs()).write(is_single, text);
                write!(text, "j")
            }
        };
    }
}
