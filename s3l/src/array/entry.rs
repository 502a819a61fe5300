//! Elements of a matrix that carry their places with them.

use super::Array;
use crate::{Element, ElementType, Number, Result, error, holds, ordinal, with_element};
use bytemuck::{Pod, Zeroable};

/// An element of a matrix on its way to another rank.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    /// The bytes of the element, and then zeros.
    value: [u8; 16],
}

// SAFETY: it is integers, with no padding.
unsafe impl Zeroable for Entry {}
// SAFETY: as above.
unsafe impl Pod for Entry {}

impl Entry {
    pub fn new<T: Element>(row: usize, column: usize, element: T) -> Entry {
        let mut value = [0; 16];
        value[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&element));
        Entry { row, column, value }
    }

    pub fn value<T: Element>(&self) -> T {
        bytemuck::pod_read_unaligned(&self.value[..size_of::<T>()])
    }

    pub fn of_number(row: usize, column: usize, number: Number, element: ElementType) -> Entry {
        with_element!(element, T => Entry::new(row, column, T::from_number(number)))
    }

    pub fn number(&self, element: ElementType) -> Number {
        with_element!(element, T => self.value::<T>().number())
    }

    /// Its value and another at its place, added up.
    pub fn plus<T: Element>(&self, other: T) -> Result<T> {
        let sum = match self.value::<T>().number() {
            own if other == T::ZERO => return Ok(T::from_number(own)),
            Number::Integer(own) => own.checked_add(other.number().integer()).map(Number::Integer),
            own => Some(Number::Complex(own.re() + other.number().re(), own.im() + other.number().im())),
        };
        sum.filter(|&sum| holds(T::TYPE, sum)).map(T::from_number).ok_or_else(|| {
            let [row, column] = [self.row, self.column].map(ordinal);
            error!(
                Type,
                "the entries in the {row} row and {column} column have a sum that {} cannot hold",
                T::TYPE
            )
        })
    }
}

impl Array {
    /// Adds entries, which any rank may supply, to a matrix.
    pub(crate) fn add_entries(&self, entries: &[Entry]) -> Result<()> {
        let mut outgoing = vec![Vec::new(); self.team.size()];
        for &entry in entries {
            outgoing[self.team.member_of(self.layout.owner(&[entry.row, entry.column]))].push(entry);
        }
        let (mine, _) = self.team.deliver(outgoing.iter().map(Vec::as_slice).collect());
        self.team.agree(with_element!(self.element, T => {
            let plane = self.window().plane::<T>(&[]);
            mine.iter().try_for_each(|entry| {
                let (row, column) = (self.layout.axes[0].local_index(entry.row), self.layout.axes[1].local_index(entry.column));
                entry.plus(plane.get(row, column)).map(|sum| plane.set(row, column, sum))
            })
        }))
    }
}
