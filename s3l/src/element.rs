//! The Rust types of elements, and the step from an array's type to generic code.

use bytemuck::Pod;
use num_complex::Complex;
use prism_array_io::Number;
use prism_layout::ElementType;
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

pub trait Element: Pod + PartialEq + std::fmt::Debug {
    const TYPE: ElementType;
    const ZERO: Self;
    fn number(self) -> Number;
    /// As a cast would: an imaginary part or a fraction that does not fit is dropped.
    fn from_number(number: Number) -> Self;
}

/// A real or complex floating type. Its real quantities are `f64` in either precision.
pub trait Float:
    Element
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    type Real: Real;
    const ONE: Self;
    const IS_COMPLEX: bool;
    /// The distance from 1 to the next number.
    const EPSILON: f64;
    /// The least normal number.
    const TINY: f64;

    fn new(re: f64, im: f64) -> Self;
    fn re(self) -> f64;
    fn im(self) -> f64;
    fn conjugate(self) -> Self;
    /// Division that overflows only if the quotient does.
    fn over(self, divisor: Self) -> Self;

    #[inline(always)]
    fn real(re: f64) -> Self {
        Self::new(re, 0.0)
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        Self::new(self.re() * factor, self.im() * factor)
    }

    /// The sum of the parts' sizes, by which pivots are chosen.
    #[inline(always)]
    fn size(self) -> f64 {
        if Self::IS_COMPLEX { self.re().abs() + self.im().abs() } else { self.re().abs() }
    }

    #[inline(always)]
    fn modulus(self) -> f64 {
        if Self::IS_COMPLEX { libm::hypot(self.re(), self.im()) } else { self.re().abs() }
    }

    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        if Self::IS_COMPLEX { self.re() * self.re() + self.im() * self.im() } else { self.re() * self.re() }
    }

    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

pub trait Real:
    Float<Real = Self> + rustfft::FftNum + rustfft::num_traits::NumAssign + crate::local::Multiplies
{
    const COMPLEX_TYPE: ElementType;
}

macro_rules! plain_element {
    ($type:ty, $tag:ident, $variant:ident, $wide:ident) => {
        impl Element for $type {
            const TYPE: ElementType = ElementType::$tag;
            const ZERO: Self = 0 as $type;

            #[inline(always)]
            fn number(self) -> Number {
                Number::$variant(self as _)
            }

            #[inline(always)]
            fn from_number(number: Number) -> Self {
                number.$wide() as $type
            }
        }
    };
}

plain_element!(i32, Int32, Integer, integer);
plain_element!(i64, Int64, Integer, integer);
plain_element!(f32, Float32, Real, re);
plain_element!(f64, Float64, Real, re);

macro_rules! real_element {
    ($type:ty, $complex:ident) => {
        impl Real for $type {
            const COMPLEX_TYPE: ElementType = ElementType::$complex;
        }

        impl Float for $type {
            type Real = $type;
            const ONE: Self = 1.0;
            const IS_COMPLEX: bool = false;
            const EPSILON: f64 = <$type>::EPSILON as f64;
            const TINY: f64 = <$type>::MIN_POSITIVE as f64;

            #[inline(always)]
            fn new(re: f64, _: f64) -> Self {
                re as $type
            }

            #[inline(always)]
            fn re(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn im(self) -> f64 {
                0.0
            }

            #[inline(always)]
            fn conjugate(self) -> Self {
                self
            }

            #[inline(always)]
            fn over(self, divisor: Self) -> Self {
                self / divisor
            }
        }
    };
}

real_element!(f32, Complex64);
real_element!(f64, Complex128);

impl<R: Real> Element for Complex<R> {
    const TYPE: ElementType = R::COMPLEX_TYPE;
    const ZERO: Self = Complex { re: R::ZERO, im: R::ZERO };

    #[inline(always)]
    fn number(self) -> Number {
        Number::Complex(self.re.re(), self.im.re())
    }

    #[inline(always)]
    fn from_number(number: Number) -> Self {
        Float::new(number.re(), number.im())
    }
}

impl<R: Real> Float for Complex<R> {
    type Real = R;
    const ONE: Self = Complex { re: R::ONE, im: R::ZERO };
    const IS_COMPLEX: bool = true;
    const EPSILON: f64 = R::EPSILON;
    const TINY: f64 = R::TINY;

    #[inline(always)]
    fn new(re: f64, im: f64) -> Self {
        Complex { re: R::real(re), im: R::real(im) }
    }

    #[inline(always)]
    fn re(self) -> f64 {
        self.re.re()
    }

    #[inline(always)]
    fn im(self) -> f64 {
        self.im.re()
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Complex { re: self.re, im: -self.im }
    }

    /// Smith's method.
    #[inline]
    fn over(self, divisor: Self) -> Self {
        let (a, b, c, d) = (self.re(), self.im(), divisor.re(), divisor.im());
        let (a, b, c, d) = if c.abs() >= d.abs() { (a, b, c, d) } else { (b, -a, d, -c) };
        let ratio = if d == 0.0 { 0.0 } else { d / c };
        let scale = c + d * ratio;
        Float::new((a + b * ratio) / scale, (b - a * ratio) / scale)
    }
}

/// `with_element!(tag, T => expression)` evaluates the expression with `T` as the tag's type.
#[macro_export]
macro_rules! with_element {
    ($tag:expr, $T:ident => $body:expr) => {
        match $tag {
            $crate::ElementType::Int32 => { type $T = i32; $body }
            $crate::ElementType::Int64 => { type $T = i64; $body }
            floating => $crate::with_float!(floating, $T => $body),
        }
    };
}

/// As [`with_element`], for a type that has been checked to be a floating one.
#[macro_export]
macro_rules! with_float {
    ($tag:expr, $T:ident => $body:expr) => {
        match $tag {
            $crate::ElementType::Float32 => {
                type $T = f32;
                $body
            }
            $crate::ElementType::Float64 => {
                type $T = f64;
                $body
            }
            $crate::ElementType::Complex64 => {
                type $T = $crate::Complex<f32>;
                $body
            }
            $crate::ElementType::Complex128 => {
                type $T = $crate::Complex<f64>;
                $body
            }
            integer => unreachable!("{integer} is not a floating type"),
        }
    };
}

/// As [`with_float`], with the real type of the tag's precision.
macro_rules! with_precision {
    ($tag:expr, $R:ident => $body:expr) => {
        if $tag.is_single_precision() {
            type $R = f32;
            $body
        } else {
            type $R = f64;
            $body
        }
    };
}
pub(crate) use with_precision;

/// Whether a cast to that type loses precision at most.
pub fn holds(element: ElementType, old: Number) -> bool {
    let new = with_element!(element, T => T::from_number(old).number());
    match (old, new) {
        (Number::Integer(_), Number::Integer(_)) => old == new,
        (_, Number::Integer(new)) => new as f64 == old.re() && old.im() == 0.0 && new != i64::MAX,
        _ => {
            let parts = [(old.re(), new.re()), (old.im(), new.im())];
            (element.is_complex() || old.im() == 0.0)
                && parts.iter().all(|(old, new)| new.is_finite() || !old.is_finite())
        }
    }
}
