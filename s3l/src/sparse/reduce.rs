//! Reductions of a sparse matrix, in which the places that have no entry count as zeros.

use super::Entries;
use crate::array::{Entry, Total, with_total};
use crate::{Array, Element, ElementType, Number, Reduction, Result, error};

impl Entries {
    /// A vector without `axis`, or with no axis a single number.
    pub fn reduce(self, reduction: Reduction, axis: Option<usize>) -> Result<Array> {
        let lines = if axis == Some(0) { self.transposed()? } else { self };
        let [rows, columns] = lines.shape;
        let count = if axis.is_some() { columns } else { rows.saturating_mul(columns) };
        let element = reduction.result_type(lines.element, count)?;
        let result = Array::blocked(&lines.team, element, &Vec::from_iter(axis.map(|_| rows)))?;
        with_total!(lines.element, Entries::reduce_into(&lines, reduction, count, &result))?;
        Ok(result)
    }

    /// Each element of `result` stands for `count` places: a row, or all.
    fn reduce_into<T: Element, A: Total>(
        &self,
        reduction: Reduction,
        count: usize,
        result: &Array,
    ) -> Result<()> {
        let (team, element) = (&self.team, result.element());
        let add = |total: A, value: T| total.merge(reduction, A::of(reduction, value.number()));
        let total = |entries: &[Entry]| entries.iter().map(Entry::value).fold(A::empty(reduction), add);
        let finish = |total: A, entries: usize| -> Result<Number> {
            let total = if entries < count { add(total, T::ZERO) } else { total };
            total
                .finish(reduction, element)
                .ok_or_else(|| error!(Type, "the result does not fit in {element}"))
        };
        if result.axis_count() == 0 {
            let all = team.reduce(total(&self.list), |a, b| a.merge(reduction, b));
            result.fill(finish(all, team.reduce(self.list.len(), |a, b| a + b))?);
            return Ok(());
        }
        // That of an empty row, which is zero unless no row has any places.
        result.fill(finish(total(&[]), 0)?);
        let found = self
            .list
            .chunk_by(|a, b| a.row == b.row)
            .map(|row| Ok(Entry::of_number(row[0].row, 0, finish(total(row), row.len())?, element)));
        result.with_unit_axis(1).add_entries(&team.agree_first(found.collect::<Result<Vec<_>>>())?)?;
        Ok(())
    }
}
