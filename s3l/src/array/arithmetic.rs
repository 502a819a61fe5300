//! Operations on each element. Integers wrap round, as they do in NumPy.

use super::Array;
use crate::element::{Element, Float};
use crate::{Reduction, Result, require, with_float};
use num_complex::Complex;
use prism_array_io::Number;
use prism_layout::ElementType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    /// Of a complex element, the modulus.
    Abs,
    Conjugate,
    Exp,
    Log,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Integers are cut towards zero.
    Divide,
    Assign,
}

impl Unary {
    fn of<T: Float>(self, value: T) -> T {
        let complex = Complex::new(value.re(), value.im());
        let result = match (self, T::IS_COMPLEX) {
            (Unary::Negate, _) => return -value,
            (Unary::Conjugate, _) => return value.conjugate(),
            (Unary::Abs, _) => value.modulus().into(),
            (Unary::Exp, true) => complex.exp(),
            (Unary::Log, true) => Complex::new(value.modulus().ln(), complex.arg()),
            (Unary::Sqrt, true) => {
                return T::from_number(Number::Complex(value.re(), value.im()).complex_root());
            }
            (Unary::Exp, false) => value.re().exp().into(),
            (Unary::Log, false) => value.re().ln().into(),
            (Unary::Sqrt, false) => value.re().sqrt().into(),
        };
        T::new(result.re, result.im)
    }

    fn of_integer<T: Element>(self, value: T) -> T {
        let value = value.number().integer();
        T::from_number(Number::Integer(match self {
            Unary::Negate => value.wrapping_neg(),
            Unary::Abs => value.wrapping_abs(),
            _ => value,
        }))
    }
}

impl Binary {
    #[inline(always)]
    fn of<T: Float>(self, left: T, right: T) -> T {
        match self {
            Binary::Add => left + right,
            Binary::Subtract => left - right,
            Binary::Multiply => left * right,
            Binary::Divide => left.over(right),
            Binary::Assign => right,
        }
    }

    fn of_integers<T: Element>(self, left: T, right: T) -> T {
        let (left, right) = (left.number().integer(), right.number().integer());
        T::from_number(Number::Integer(match self {
            Binary::Add => left.wrapping_add(right),
            Binary::Subtract => left.wrapping_sub(right),
            Binary::Multiply => left.wrapping_mul(right),
            Binary::Divide => left.wrapping_div(right),
            Binary::Assign => right,
        }))
    }
}

impl Array {
    /// Not collective.
    pub fn apply(&self, operation: Unary) -> Result<()> {
        if matches!(operation, Unary::Exp | Unary::Log | Unary::Sqrt) {
            self.check_floating()?;
        }
        match self.element {
            real if operation == Unary::Conjugate && !real.is_complex() => {}
            ElementType::Int32 => self.update(|value: i32| operation.of_integer(value)),
            ElementType::Int64 => self.update(|value: i64| operation.of_integer(value)),
            floating => with_float!(floating, T => self.update(|value: T| operation.of(value))),
        }
        Ok(())
    }

    /// `self = self operation other`, element by element.
    pub fn apply_with(&self, operation: Binary, other: &Array) -> Result<()> {
        other.check_type("the second array", self.element)?;
        if operation == Binary::Divide && self.element.is_integer() && other.count() > 0 {
            let sizes = other.copy_as(ElementType::Float64)?;
            sizes.apply(Unary::Abs)?;
            require!(sizes.reduce(Reduction::Min)?.re() > 0.0, Argument, "an integer is divided by zero");
        }
        match self.element {
            ElementType::Int32 => self.combine(other, |left: i32, right| operation.of_integers(left, right)),
            ElementType::Int64 => self.combine(other, |left: i64, right| operation.of_integers(left, right)),
            floating => {
                with_float!(floating, T => self.combine(other, |left: T, right| operation.of(left, right)))
            }
        }
    }

    /// `self = self operation scalar`. Not collective.
    pub fn apply_scalar(&self, operation: Binary, scalar: Number) -> Result<()> {
        let divides_integers = operation == Binary::Divide && self.element.is_integer();
        require!(!divides_integers || scalar.integer() != 0, Argument, "an integer is divided by zero");
        match self.element {
            ElementType::Int32 => self.update(|left| operation.of_integers(left, i32::from_number(scalar))),
            ElementType::Int64 => self.update(|left| operation.of_integers(left, i64::from_number(scalar))),
            floating => with_float!(floating, T => {
                let right = T::from_number(scalar);
                self.update(|left| operation.of(left, right))
            }),
        }
        Ok(())
    }

    /// Multiplies a floating array by a real number. Not collective.
    pub fn scale(&self, factor: f64) {
        if factor != 1.0 {
            with_float!(self.element, T => self.update(|value: T| value.times(factor)))
        }
    }

    /// Scales a floating array by a power of two so that squares neither overflow nor vanish, and
    /// returns the factor that undoes this. `name` is for the error if an element is not finite.
    pub(crate) fn normalize(&self, name: &str) -> Result<f64> {
        let scale = normal_scale(self.magnitude(name)?);
        self.scale(1.0 / scale);
        Ok(scale)
    }
}

/// The power of two to divide by so that `magnitude` comes near 1, or 1 if it is near enough.
pub(crate) fn normal_scale(magnitude: f64) -> f64 {
    match magnitude == 0.0 || (1e-3..1e3).contains(&magnitude) {
        true => 1.0,
        false => magnitude.log2().floor().clamp(-1022.0, 1022.0).exp2(),
    }
}

#[cfg(test)]
mod tests {
    use super::{Complex, Unary};

    /// Each value is the square of its root, exactly.
    #[test]
    fn complex_roots_keep_their_small_parts_and_their_range() {
        let [small, large] = [2f64.powi(-520), 2f64.powi(510)];
        for (re, im) in
            [(2.0, 1.0), (0.0, -3.0), (0.0, 0.0), (1.0, 1e-20), (1e-20, -2.0), (small, small), (large, large)]
        {
            let root = Complex::new(re, im);
            assert_eq!(Unary::Sqrt.of(root * root), root);
        }
        assert_eq!(Unary::Log.of(Complex::new(-1.0, 0.0)), Complex::new(0.0, std::f64::consts::PI));
    }
}
