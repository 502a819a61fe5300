//! Reaching the elements of an array one by one.

use super::{Array, Window};
use crate::element::{Element, Float};
use crate::local::Mat;
use crate::{Result, require, shape_text, with_element, with_float};
use prism_array_io::Number;
use prism_layout::ElementType;
use std::hash::{DefaultHasher, Hasher};

impl Array {
    fn check_index(&self, index: &[usize]) -> Result<()> {
        let is_inside = index.len() == self.axis_count()
            && index.iter().zip(self.shape()).all(|(&at, extent)| at < extent);
        require!(is_inside, Argument, "the index is outside the array of {}", shape_text(&self.shape()));
        Ok(())
    }

    /// Runs `visit` on an element's place in a plane, if this rank owns it.
    fn at_element<T: Element, R>(
        &self,
        index: &[usize],
        visit: impl FnOnce(Mat<T>, usize, usize) -> R,
    ) -> Option<R> {
        (self.layout.owner(index) == self.team.rank()).then(|| {
            let local = self.layout.local_index(index);
            let [row, column] = [0, 1].map(|axis| local.get(axis).copied().unwrap_or(0));
            visit(self.window().plane(local.get(2..).unwrap_or_default()), row, column)
        })
    }

    /// An element, if this rank owns it. Not collective.
    pub fn get_local(&self, index: &[usize]) -> Result<Option<Number>> {
        self.check_index(index)?;
        Ok(
            with_element!(self.element, T => self.at_element::<T, _>(index, |plane, row, column| plane.get(row, column).number())),
        )
    }

    /// An element, on every rank.
    pub fn get(&self, index: &[usize]) -> Result<Number> {
        let own = self.get_local(index)?.unwrap_or(Number::Integer(0));
        Ok(with_element!(self.element, T => {
            let mut value = [T::from_number(own)];
            self.team.broadcast(self.team.member_of(self.layout.owner(index)), &mut value);
            value[0].number()
        }))
    }

    /// Sets an element if this rank owns it. Not collective.
    pub fn set(&self, index: &[usize], value: Number) -> Result<()> {
        self.check_index(index)?;
        with_element!(self.element, T => self.at_element(index, |plane, row, column| plane.set(row, column, T::from_number(value))));
        Ok(())
    }

    /// Calls `visit` on each plane of this rank's part, in the order of storage. This and its like take no
    /// type of function, so that only the innermost loops are compiled for each use.
    pub(super) fn each_plane<T: Element>(&self, visit: &mut dyn FnMut(Mat<T>)) {
        let ordered = self.permuted(&self.storage_order());
        let window = ordered.window();
        window.planes().for_each(|outer| visit(window.plane(&outer)));
    }

    /// Calls `visit` on each of this rank's runs along the first axis, with the global index of its start.
    fn each_run<T: Element>(&self, visit: &mut dyn FnMut(&mut [usize], Mat<T>)) {
        let (window, Some(place)) = (self.window(), self.place()) else { return };
        let (axes, mut index) = (&self.layout.axes, vec![0; self.axis_count().max(1)]);
        let first = axes.first().copied().unwrap_or(prism_layout::Axis::local(1));
        for outer in window.planes() {
            let plane = window.plane(&outer);
            for column in 0..plane.columns() {
                for (axis, &local) in (1..axes.len()).zip([column].iter().chain(&outer)) {
                    index[axis] = axes[axis].global_index(place[axis], local);
                }
                for run in first.runs(place.first().copied().unwrap_or(0)) {
                    index[0] = run.global;
                    visit(&mut index, plane.part(run.locals(), column..=column));
                }
            }
        }
    }

    /// Calls `visit` on each plane of this rank's part, with the same elements of `other`.
    fn each_pair(&self, other: &Array, visit: &mut dyn FnMut([&Window; 2], &[usize])) -> Result<()> {
        let [mine, theirs] = self.side_by_side(other)?;
        let (mine, theirs) = (mine.window(), theirs.window());
        mine.planes().for_each(|outer| visit([&mine, &theirs], &outer));
        Ok(())
    }

    /// Replaces each of this rank's elements by a function of it. Not collective.
    pub fn update<T: Element>(&self, mut function: impl FnMut(T) -> T) {
        self.each_plane(&mut |plane| plane.update(&mut function));
    }

    /// As [`Array::update`], with each element's global index. The first axis varies fastest.
    pub fn update_indexed<T: Element>(&self, mut function: impl FnMut(&[usize], T) -> T) {
        let axes = self.axis_count();
        self.each_run(&mut |index, run| {
            for row in 0..run.rows() {
                run.set(row, 0, function(&index[..axes], run.get(row, 0)));
                index[0] += 1;
            }
        });
    }

    /// Folds this rank's elements, in no set order. Not collective.
    pub fn fold<T: Element, A: Copy>(&self, mut total: A, mut function: impl FnMut(A, T) -> A) -> A {
        self.each_plane(&mut |plane| total = plane.fold(total, &mut function));
        total
    }

    /// Replaces each element by a function of it and of the one at its index in `other`, which has any layout.
    pub fn combine<T: Element, U: Element>(
        &self,
        other: &Array,
        mut function: impl FnMut(T, U) -> T,
    ) -> Result<()> {
        self.each_pair(other, &mut |[mine, theirs], outer| {
            mine.plane(outer).combine(theirs.plane(outer), &mut function)
        })
    }

    /// Views of this and of `other`'s values that have the same owners, in this one's storage order.
    fn side_by_side(&self, other: &Array) -> Result<[Array; 2]> {
        other.check_shape("the second array", &self.shape())?;
        let order = self.storage_order();
        let (mine, theirs) = (self.permuted(&order), other.permuted(&order));
        if mine.layout.is_aligned_with(&theirs.layout) {
            return Ok([mine, theirs]);
        }
        let copy = mine.like(theirs.element)?;
        copy.copy_from(&theirs)?;
        Ok([mine, copy])
    }

    /// Not collective.
    pub fn fill(&self, value: Number) {
        with_element!(self.element, T => {
            let value = T::from_number(value);
            self.update(|_| value)
        })
    }

    /// As [`Array::copy_from`], from any type, as a cast would.
    pub fn convert_from(&self, source: &Array) -> Result<()> {
        if self.element == source.element {
            return self.copy_from(source);
        }
        // By way of a batch of numbers, so that there are two loops for each type and not one for each pair.
        const BATCH: usize = 512;
        let mut numbers = Vec::with_capacity(BATCH);
        self.each_pair(source, &mut |[mine, theirs], outer| {
            let [rows, columns] = [0, 1].map(|axis| mine.shape.get(axis).copied().unwrap_or(1));
            for (column, first) in (0..columns).flat_map(|column| (0..rows).step_by(BATCH).map(move |first| (column, first))) {
                numbers.clear();
                with_element!(theirs.element, T => {
                    let plane = theirs.plane::<T>(outer);
                    numbers.extend((first..rows.min(first + BATCH)).map(|row| plane.get(row, column).number()));
                });
                with_element!(mine.element, T => {
                    let plane = mine.plane::<T>(outer);
                    (first..).zip(&numbers).for_each(|(row, &number)| plane.set(row, column, T::from_number(number)));
                });
            }
        })
    }

    /// One of this rank's elements that the type cannot hold. Not collective.
    pub fn unfit_for(&self, element: ElementType) -> Option<Number> {
        with_element!(self.element, T => self.fold(None, |found: Option<Number>, old: T| {
            found.or(Some(old.number()).filter(|&old| !crate::holds(element, old)))
        }))
    }

    /// This if it has that type, and else a copy that has.
    pub fn into_type(self, element: ElementType) -> Result<Array> {
        if self.element == element { Ok(self) } else { self.copy_as(element) }
    }

    /// A copy in the same layout.
    pub fn copy_as(&self, element: ElementType) -> Result<Array> {
        let copy = self.like(element)?;
        copy.convert_from(self)?;
        Ok(copy)
    }

    /// Sets a floating vector from values that every rank has. Not collective.
    pub fn set_values(&self, values: &[f64]) {
        with_float!(self.element, T => self.update_indexed(|index, _| T::real(values[index[0]])))
    }

    /// A fingerprint of the diagonals of this rank's planes, which shows cheaply that the array has been
    /// overwritten. Not collective.
    pub(crate) fn sample_print(&self) -> u64 {
        let (window, mut hasher) = (self.window(), DefaultHasher::new());
        with_element!(self.element, T => for plane in window.planes().map(|outer| window.plane::<T>(&outer)) {
            (0..plane.rows().min(plane.columns())).for_each(|at| hasher.write(bytemuck::bytes_of(&plane.get(at, at))));
        });
        hasher.finish()
    }
}
