//! Operations on whole arrays. An element is computed when it is read, so no array is held in memory.

use crate::arithmetic::Number;
use crate::arrays::packed;
use crate::{Evaluator, Result, Storage, Value};
use std::rc::Rc;

type Operation = Box<dyn Fn(&[Number]) -> Result<Number>>;

pub struct Recipe {
    operation: Operation,
    operands: Vec<Value>,
    element_size: usize,
}

impl Recipe {
    /// `count` elements, from the one that is `offset` bytes into the result.
    pub(crate) fn numbers(&self, evaluator: Evaluator, offset: i64, count: u64) -> Result<Vec<Number>> {
        let start = offset as u64 / self.element_size as u64;
        let columns = self.operands.iter().map(|operand| evaluator.numbers(operand, start, count));
        let (columns, mut row) = (columns.collect::<Result<Vec<_>>>()?, Vec::new());
        let compute = |number: usize| {
            row.clear();
            row.extend(columns.iter().map(|column| column[number]));
            (self.operation)(&row)
        };
        (0..count as usize).map(compute).collect()
    }
}

impl Evaluator<'_> {
    /// Applies `operation` to scalars, or to the matching elements of arrays.
    pub(crate) fn map(
        self,
        operands: Vec<Value>,
        operation: impl Fn(&[Number]) -> Result<Number> + 'static,
    ) -> Result<Value> {
        let shape = self.common_shape(&operands)?;
        let sample = |operand: &Value| match operand.element_type() {
            _ if operand.axes().is_empty() => operand.number(self.0),
            of if of.is_number() => Value::converted(Number::Truth(true), of.clone())?.number(self.0),
            _ => Err("an array of numbers is needed here".into()),
        };
        let result = operation(&operands.iter().map(sample).collect::<Result<Vec<_>>>()?)?;
        if shape.is_empty() {
            return Value::of_number(result);
        }
        let of = result.of_type();
        let recipe =
            Recipe { operation: Box::new(operation), operands, element_size: of.size().unwrap_or(1) };
        Ok(Value {
            of: packed(of, &shape, self.first_index()),
            storage: Storage::Computed(Rc::new(recipe), 0),
        })
    }
}
