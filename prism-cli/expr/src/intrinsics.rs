//! The functions that prism computes itself.

use crate::arithmetic::Number;
use crate::arrays::packed;
use crate::elemental::{elemental, of_kind};
use crate::{Error, Evaluator, Expression, Result, Storage, Value};
use prism_debuginfo::dwarf::{Axis, Type};

/// With the least and the most arguments of each.
#[rustfmt::skip]
const INTRINSICS: &[(&str, usize, usize)] = &[
    ("abs", 1, 1), ("aimag", 1, 1), ("all", 1, 2), ("allocated", 1, 1), ("any", 1, 2), ("associated", 1, 2),
    ("cmplx", 1, 2), ("count", 1, 2), ("dble", 1, 1), ("ilen", 1, 1), ("imag", 1, 1), ("isactive", 1, 1), ("isnan", 1, 1),
    ("layout", 1, 1), ("lbound", 1, 2), ("len", 1, 1), ("max", 2, 64), ("maxloc", 1, 3), ("maxval", 1, 3), ("min", 2, 64), ("minloc", 1, 3),
    ("minval", 1, 3), ("mod", 2, 2), ("present", 1, 1), ("product", 1, 3), ("rank", 1, 1), ("real", 1, 2), ("size", 1, 2),
    ("sqrt", 1, 1), ("sum", 1, 3), ("ubound", 1, 2), ("varfile", 1, 3),
    ("conjg", 1, 1), ("cos", 1, 1), ("exp", 1, 1), ("int", 1, 2), ("log", 1, 1), ("log10", 1, 1), ("nint", 1, 2), ("shape", 1, 1), ("sin", 1, 1),
];

pub fn is_intrinsic(name: &str) -> bool {
    INTRINSICS.iter().any(|(known, ..)| known.eq_ignore_ascii_case(name))
}

/// Whether Fortran may write `keyword=` before an argument. Each is told by its type, so its place does not matter.
pub(crate) fn takes_keyword(name: &str, keyword: &str) -> bool {
    let names: &[&str] = match &*keyword.to_ascii_lowercase() {
        "dim" => &[
            "all", "any", "count", "lbound", "maxloc", "maxval", "minloc", "minval", "product", "size",
            "sum", "ubound",
        ],
        "mask" => &["maxloc", "maxval", "minloc", "minval", "product", "sum"],
        "kind" => &["int", "nint", "real"],
        _ => &[],
    };
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// As Fortran has it: the same elements in the same order, and at least one.
fn has_same_place(pointer: &Value, target: &Value) -> bool {
    let steps = |value: &Value| {
        Vec::from_iter(
            value.axes().iter().map(|axis| (axis.length, (axis.length != Some(1)).then_some(axis.stride))),
        )
    };
    matches!((&pointer.storage, &target.storage), (Storage::Memory(own), Storage::Memory(other)) if own == other)
        && steps(pointer) == steps(target)
        && pointer.count().is_ok_and(|count| count > 0)
}

fn long(value: impl Into<i128>) -> Result<Value> {
    Value::of_number(Number::integer(value.into(), 8, true))
}

impl Evaluator<'_> {
    pub(crate) fn intrinsic(self, name: &str, arguments: &[&Expression]) -> Result<Value> {
        let name = name.to_ascii_lowercase();
        let &(name, least, most) =
            INTRINSICS.iter().find(|(known, ..)| *known == name).ok_or(Error::Undefined(name))?;
        if !(least..=most).contains(&arguments.len()) {
            let counts = if least == most { least.to_string() } else { format!("{least} to {most}") };
            return Err(Error::Other(format!("the number of arguments of {name} is {counts}")));
        }
        let first = self.value(arguments[0]);
        match (name, &first) {
            ("isactive", _) => {
                return Value::of_number(Number::Truth(!matches!(first, Err(Error::Undefined(_)))));
            }
            ("associated", Ok(pointer)) if arguments.len() == 2 => {
                let is_same = match self.value(arguments[1]) {
                    Err(Error::Absent(_)) => false,
                    target => has_same_place(pointer, &target?),
                };
                return Value::of_number(Number::Truth(is_same));
            }
            // With no address, nothing shows whether it is there.
            ("associated" | "present", Ok(Value { storage: Storage::Bytes(_), .. })) => {
                return Err(Error::OptimizedOut);
            }
            ("allocated" | "associated" | "present", Ok(_) | Err(Error::Absent(_))) => {
                return Value::of_number(Number::Truth(first.is_ok()));
            }
            _ => {}
        }
        let array = self.with_plain_elements(first?)?;
        match name {
            "varfile" => {
                let integer = |number: usize| {
                    arguments.get(number).map(|argument| self.number(argument)?.as_integer()).transpose()
                };
                self.import(&String::from_utf8_lossy(&self.characters(&array)?), integer(1)?.zip(integer(2)?))
            }
            "layout" => self.0.owners(&array),
            "rank" => long(array.axes().len() as u64),
            "len" => match array.element_type() {
                Type::Text { length } => long(*length as u64),
                _ => Err("len needs a Fortran string".into()),
            },
            "size" | "shape" | "lbound" | "ubound" => self.bounds(
                name,
                &array,
                arguments.get(1).map(|dimension| self.number(dimension)?.as_integer()).transpose()?,
            ),
            "all" | "any" | "count" | "sum" | "product" | "minval" | "maxval" | "minloc" | "maxloc" => {
                let options = arguments[1..].iter().map(|argument| self.value(argument));
                self.reduction(name, array, options.collect::<Result<_>>()?)
            }
            "real" | "int" | "nint" if arguments.len() == 2 => {
                let kind = self.number(arguments[1])?.as_integer()?;
                self.map(vec![array], move |numbers| of_kind(elemental(name, numbers)?, kind))
            }
            _ => {
                let others = arguments[1..].iter().map(|argument| self.value(argument));
                self.map([Ok(array)].into_iter().chain(others).collect::<Result<_>>()?, move |numbers| {
                    elemental(name, numbers)
                })
            }
        }
    }

    /// One item for each axis, in the order in which the language writes them.
    pub(crate) fn as_written<T>(self, mut items: Vec<T>) -> Vec<T> {
        if self.0.is_fortran() {
            items.reverse();
        }
        items
    }

    /// The place in storage order of what the language calls dimension `number`.
    pub(crate) fn axis_numbered(self, array: &Value, number: i128) -> Result<usize> {
        let axes = self.as_written((0..array.axes().len()).collect());
        let axis = usize::try_from(number.saturating_sub(self.first_index().into()))
            .ok()
            .and_then(|number| axes.get(number));
        axis.copied().ok_or_else(|| Error::Other(format!("the array has no dimension {number}")))
    }

    pub(crate) fn vector(self, numbers: &[i64]) -> Value {
        let bytes = numbers.iter().flat_map(|number| number.to_le_bytes()).map(Some).collect();
        let of = packed(Type::Integer { size: 8, signed: true }, &[numbers.len() as u64], self.first_index());
        Value { of, storage: Storage::Bytes(bytes) }
    }

    fn bounds(self, name: &str, array: &Value, dimension: Option<i128>) -> Result<Value> {
        let axes = self.as_written(array.axes().to_vec());
        let bound = |axis: &Axis| match (name, axis.length) {
            ("lbound", _) => Ok(axis.lower),
            ("size" | "shape", Some(length)) => Ok(length as i64),
            (_, Some(length)) => Ok(axis.lower.wrapping_add(length as i64).wrapping_sub(1)),
            (_, None) => Err(Error::from("the array's length is not known")),
        };
        match dimension {
            _ if axes.is_empty() => Err(Error::Other(format!("{name} needs an array"))),
            Some(number) => long(bound(&array.axes()[self.axis_numbered(array, number)?])?),
            None if name == "size" => long(array.count()?),
            None => Ok(self.vector(&axes.iter().map(bound).collect::<Result<Vec<_>>>()?)),
        }
    }
}
