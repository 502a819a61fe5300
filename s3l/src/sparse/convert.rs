//! Between sparse matrices and dense, banded and coordinate forms.

use super::{Entries, Sparse};
use crate::array::Entry;
use crate::moving::even_ranges;
use crate::{Array, Element, ElementType, Float, Result, require, with_float};
use prism_layout::Layout;

/// An even share of an integer vector, less `origin`. What is below that becomes too large for any matrix.
fn indices(array: &Array, ranges: &[std::ops::Range<usize>], origin: usize) -> Result<Vec<usize>> {
    require!(array.element().is_integer(), Type, "indices are integers, not {}", array.element());
    let mut part = vec![0i64; ranges[array.team().member()].len()];
    array.clone().into_type(ElementType::Int64)?.gather(ranges, &mut part);
    Ok(part.into_iter().map(|index| (index as usize).wrapping_sub(origin)).collect())
}

impl Sparse {
    /// From a row, a column and a value for each entry, with indices that start at `origin`.
    pub fn from_coordinates(
        shape: [usize; 2],
        rows: &Array,
        columns: &Array,
        values: &Array,
        origin: usize,
    ) -> Result<Sparse> {
        rows.check_shape("the array of rows", &[values.count()])?;
        let shares = even_ranges(values.count(), values.team().size());
        Sparse::from_shares(shape, indices(rows, &shares, origin)?, columns, values, &shares, origin)
    }

    /// From the place of each row's first entry and then that of the end, and a column and a value for each entry.
    pub fn from_compressed_rows(
        shape: [usize; 2],
        starts: &Array,
        columns: &Array,
        values: &Array,
        origin: usize,
    ) -> Result<Sparse> {
        starts.check_shape("the array of the rows' starts", &[shape[0] + 1])?;
        let (team, shares) = (values.team(), even_ranges(shape[0], values.team().size()));
        let starts =
            indices(starts, &Vec::from_iter(shares.iter().map(|rows| rows.start..rows.end + 1)), origin)?;
        let entries = team.all_gather([starts[0], starts[starts.len() - 1]]);
        let is_ordered = team.all(starts.is_sorted());
        let is_valid = is_ordered && entries[0][0] == 0 && entries[team.size() - 1][1] <= values.count();
        require!(
            is_valid,
            Argument,
            "the rows' starts must ascend from {origin}, and stay within the {} values",
            values.count()
        );
        let rows = shares[team.member()]
            .clone()
            .zip(starts.windows(2))
            .flat_map(|(row, ends)| std::iter::repeat_n(row, ends[1] - ends[0]));
        Sparse::from_shares(
            shape,
            rows.collect(),
            columns,
            values,
            &Vec::from_iter(entries.into_iter().map(|[start, end]| start..end)),
            origin,
        )
    }

    fn from_shares(
        shape: [usize; 2],
        rows: Vec<usize>,
        columns: &Array,
        values: &Array,
        shares: &[std::ops::Range<usize>],
        origin: usize,
    ) -> Result<Sparse> {
        values.check_floating()?;
        columns.check_shape("the array of columns", &[values.count()])?;
        let columns = indices(columns, shares, origin)?;
        with_float!(values.element(), T => {
            let mut part = vec![T::ZERO; rows.len()];
            values.gather(shares, &mut part);
            Sparse::new(values.team(), shape, rows.into_iter().zip(columns).zip(part).map(|((row, column), value)| (row, column, value)))
        })
    }

    /// The elements of a floating matrix that are not zero.
    pub fn from_dense(a: &Array) -> Result<Sparse> {
        a.check_floating()?;
        a.check_matrix()?;
        let count =
            with_float!(a.element(), T => a.fold(0, |count, value: T| count + usize::from(value != T::ZERO)));
        a.team()
            .agree(a.team().check_room(2 * count * size_of::<Entry>(), "the sparse form of the matrix"))?;
        let mut entries = Vec::with_capacity(count);
        with_float!(a.element(), T => a.update_indexed(|index, value: T| {
            entries.extend((value != T::ZERO).then(|| Entry::new(index[0], index[1], value)));
            value
        }));
        Sparse::of(Entries::new(a.team(), a.element(), [a.extent(0), a.extent(1)], entries)?)
    }

    /// This rank's entries, at the places that `place` gives them.
    fn entries_at(&self, place: impl Fn(usize, usize) -> (usize, usize)) -> Vec<Entry> {
        let mut entries = Vec::with_capacity(self.local_entry_count());
        with_float!(self.element, T => self.each_entry(|row, column, value: T| {
            let (row, column) = place(row, column);
            entries.push(Entry::new(row, column, value));
        }));
        entries
    }

    /// Not collective.
    pub fn entries(&self) -> Entries {
        let (team, rows, list) =
            (self.team.clone(), self.rows.clone(), self.entries_at(|row, column| (row, column)));
        Entries { team, element: self.element, shape: self.shape, rows, list }
    }

    /// How far the entries reach below the diagonal, and above it.
    pub fn bandwidths(&self) -> [usize; 2] {
        let mut reach = [0; 2];
        with_float!(self.element, T => self.each_entry(|row, column, _: T| reach = [reach[0].max(row.saturating_sub(column)), reach[1].max(column.saturating_sub(row))]));
        self.team.reduce(reach, |a, b| [a[0].max(b[0]), a[1].max(b[1])])
    }

    /// The matrix as [`crate::Band::factor`] takes it, given its [`Sparse::bandwidths`].
    pub fn band_storage(&self, [lower, upper]: [usize; 2]) -> Result<Array> {
        let layout =
            Layout::blocked(&[lower + upper + 1, self.shape[1]], |axis| axis == 1, self.team.ranks());
        let band = Array::new(&self.team, self.element, layout)?;
        band.add_entries(&self.entries_at(|row, column| (upper + row - column, column)))?;
        Ok(band)
    }

    /// Fails if an entry is not finite.
    pub(super) fn check_finite(&self) -> Result<()> {
        let mut outcome = Ok(());
        with_float!(self.element, T => if crate::local::vector::first_not_finite(self.values::<T>()).is_some() {
            self.each_entry(|row, column, value: T| {
                if outcome.is_ok() && !Float::is_finite(value) {
                    outcome = Err(crate::error!(NotFinite, "the matrix has NaN or an infinity in the {} row and {} column", crate::ordinal(row), crate::ordinal(column)));
                }
            })
        });
        self.team.agree_first(outcome)
    }
}
