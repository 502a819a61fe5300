//! An array of which prism has a copy, so that it outlasts the stop at which it was taken.

use crate::{Order, Reduction, Result, Share};
use prism_debuginfo::dwarf::Type;
use prism_expr::{Context, Error, Evaluator, Layout, Storage, Value};

/// The elements, in a form that can go to another thread.
pub struct Packed {
    pub layout: Layout,
    pub bytes: Vec<u8>,
}

impl Packed {
    pub fn of(evaluator: Evaluator, array: &Value) -> Result<Packed> {
        let (layout, mut bytes) = (evaluator.layout_of(array)?, Vec::new());
        evaluator.read_elements(array, 0..layout.count(), &mut bytes)?;
        Ok(Packed { layout, bytes })
    }

    pub fn into_value(self) -> Value {
        self.layout.value(Storage::File(self.bytes.into(), 0))
    }
}

#[derive(Clone)]
pub struct Held {
    array: Value,
    mask: Option<Value>,
    is_fortran: bool,
}

impl Context for Held {
    fn is_fortran(&self) -> bool {
        self.is_fortran
    }

    fn variable(&self, name: &str) -> Result<Value> {
        Err(Error::Undefined(name.to_owned()))
    }

    fn named_type(&self, _: &str) -> Option<Type> {
        None
    }

    fn read(&self, address: u64, _: &mut [u8]) -> Result<()> {
        Err(Error::Unreadable(address))
    }

    fn write(&self, address: u64, _: &[u8]) -> Result<()> {
        Err(Error::Unreadable(address))
    }

    fn file(&self, path: &str) -> std::io::Result<Vec<u8>> {
        prism_files::read_regular(path.as_ref())
    }
}

impl Held {
    pub fn new(array: Packed, mask: Option<Packed>) -> Held {
        Held {
            is_fortran: array.layout.is_fortran,
            array: array.into_value(),
            mask: mask.map(Packed::into_value),
        }
    }

    /// NumPy's name for the type of its elements.
    pub fn kind(&self) -> String {
        Evaluator(self).layout_of(&self.array).map(|layout| layout.kind).unwrap_or_default()
    }

    pub fn reduce(&self, order: &Order) -> Result<Reduction> {
        let (mut reduction, shares) = (Reduction::new(order), Share::whole(&self.array.shape()?));
        reduction.add(order, Evaluator(self), &self.array, self.mask.as_ref(), &shares)?;
        Ok(reduction)
    }

    fn minus_value(&self, old: Value) -> Result<Held> {
        let evaluator = Evaluator(self);
        let difference = Packed::of(evaluator, &evaluator.difference(self.array.clone(), old)?)?;
        Ok(Held { array: difference.into_value(), ..self.clone() })
    }

    pub fn minus(&self, old: &Held) -> Result<Held> {
        self.minus_value(old.array.clone())
    }

    pub fn minus_file(&self, path: &str) -> Result<Held> {
        let old = Evaluator(self).import(path, None)?;
        // What is saved of one process of a job has an axis for it.
        self.minus_value(match old.axes() {
            [first, rest @ ..] if first.length == Some(1) && rest.len() == self.array.axes().len() => {
                old.along(rest.to_vec())
            }
            _ => old.clone(),
        })
    }
}
