//! A sparse matrix as a list of its entries. It has any type, and needs no memory for an empty row.

use crate::array::Entry;
use crate::team::cut;
use crate::{ElementType, Number, Result, Team, error, require, with_element};
use std::ops::Range;

pub struct Entries {
    pub(crate) team: Team,
    pub(crate) element: ElementType,
    pub(crate) shape: [usize; 2],
    /// Each member's rows.
    pub(super) rows: Vec<Range<usize>>,
    /// This rank's, row by row, with one at a place.
    pub(crate) list: Vec<Entry>,
}

/// Each member's rows, by bisecting for all the boundaries at once. `entries` are in the order of their rows.
fn balance(team: &Team, entries: &[Entry], rows: usize) -> Vec<Range<usize>> {
    // A row counts for a little even if it is empty, since the vectors have an element for it.
    let weight = |row: usize, entries: usize| 16 * entries as u128 + row as u128;
    let total = weight(rows, team.reduce(entries.len(), |a, b| a + b));
    let mut brackets = vec![(0, rows); team.size() - 1];
    while brackets.iter().any(|(low, high)| low < high) {
        let middles: Vec<usize> = brackets.iter().map(|(low, high)| low + (high - low) / 2).collect();
        let mut before: Vec<usize> =
            middles.iter().map(|&row| entries.partition_point(|entry| entry.row < row)).collect();
        team.all_reduce(&mut before, &|mine, theirs| mine.iter_mut().zip(theirs).for_each(|(a, b)| *a += b));
        for (member, ((low, high), (middle, before))) in
            brackets.iter_mut().zip(middles.into_iter().zip(before)).enumerate()
        {
            if weight(middle, before) * team.size() as u128 >= total * (member as u128 + 1) {
                *high = middle
            } else {
                *low = middle + 1
            }
        }
    }
    let ends: Vec<usize> =
        [0].into_iter().chain(brackets.into_iter().map(|(_, high)| high)).chain([rows]).collect();
    ends.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

impl Entries {
    /// From entries that any members supply, in any order. Those at one place add up.
    pub(crate) fn new(
        team: &Team,
        element: ElementType,
        shape: [usize; 2],
        mut list: Vec<Entry>,
    ) -> Result<Entries> {
        let [height, width] = shape;
        require!(
            height.max(width) < 1 << 56,
            Memory,
            "no memory could hold a vector for a matrix of {height}x{width}"
        );
        let is_inside = list.iter().all(|entry| entry.row < height && entry.column < width);
        team.agree(
            is_inside
                .then_some(())
                .ok_or_else(|| error!(Argument, "an entry is outside the matrix of {height}x{width}")),
        )?;
        list.sort_unstable_by_key(|entry| entry.row);
        let rows = balance(team, &list, height);
        if team.size() > 1 {
            let before = |row: usize| list.partition_point(|entry| entry.row < row);
            let counts: Vec<usize> = rows.iter().map(|rows| before(rows.end) - before(rows.start)).collect();
            team.agree(team.check_room(size_of_val(&list[..]), "the sparse matrix"))?;
            list = team.deliver(cut(&list, &counts)).0;
        }
        list.sort_unstable_by_key(|entry| (entry.row, entry.column));
        let mut outcome = Ok(());
        with_element!(element, T => list.dedup_by(|next, kept| {
            let is_same = (next.row, next.column) == (kept.row, kept.column);
            if is_same {
                match next.plus(kept.value::<T>()) {
                    Ok(sum) => *kept = Entry::new(kept.row, kept.column, sum),
                    Err(error) => outcome = Err(error),
                }
            }
            is_same
        }));
        team.agree(outcome)?;
        Ok(Entries { team: team.clone(), element, shape, rows, list })
    }

    pub fn element(&self) -> ElementType {
        self.element
    }

    /// This rank's values. Not collective.
    pub fn values(&self) -> impl Iterator<Item = Number> {
        self.list.iter().map(|entry| entry.number(self.element))
    }

    /// With a function of each value, cast to a type. Not collective.
    pub fn map(mut self, element: ElementType, function: impl Fn(Number) -> Number) -> Entries {
        for entry in &mut self.list {
            *entry = Entry::of_number(entry.row, entry.column, function(entry.number(self.element)), element);
        }
        Entries { element, ..self }
    }

    pub fn transposed(mut self) -> Result<Entries> {
        self.list.iter_mut().for_each(|entry| std::mem::swap(&mut entry.row, &mut entry.column));
        Entries::new(&self.team, self.element, [self.shape[1], self.shape[0]], self.list)
    }
}
