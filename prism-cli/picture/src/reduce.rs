//! Goes once through the elements that one process has, and adds each to its cell.

use crate::order::Detail;
use crate::reduction::Cell;
use crate::{Order, Reduction, Result, Share};
use prism_debuginfo::dwarf::Axis;
use prism_expr::{Evaluator, Floats, Storage, Value};
use std::ops::Range;

/// Along one axis: so many neighbours are in one cell, which is so far into the list of cells.
type Segment = (usize, usize);

/// Follows the elements in storage order.
struct Walk {
    segments: Vec<Vec<Segment>>,
    /// On each axis, the segment, and how many of its elements are left.
    at: Vec<(usize, usize)>,
    /// The sum of the offsets of all axes but the fastest.
    row: usize,
}

impl Walk {
    fn new(segments: Vec<Vec<Segment>>) -> Walk {
        let row = segments.iter().rev().skip(1).map(|axis| axis[0].1).sum();
        Walk { at: segments.iter().map(|axis| (0, axis[0].0)).collect(), segments, row }
    }

    fn next_row(&mut self) {
        for ((segment, left), axis) in self.at.iter_mut().zip(&self.segments).rev().skip(1) {
            *left -= 1;
            if *left > 0 {
                return;
            }
            let next = if *segment + 1 == axis.len() { 0 } else { *segment + 1 };
            self.row = self.row - axis[*segment].1 + axis[next].1;
            (*segment, *left) = (next, axis[next].0);
            if next > 0 {
                return;
            }
        }
    }

    /// Hands `take` the next `count` elements, as cells and ranges.
    #[inline]
    fn go(&mut self, count: usize, mut take: impl FnMut(usize, Range<usize>)) {
        let (fastest, mut done) = (self.at.len() - 1, 0);
        let (mut segment, mut left) = self.at[fastest];
        while done < count {
            let (axis, length) = (&self.segments[fastest], left.min(count - done));
            take(self.row + axis[segment].1, done..done + length);
            (done, left) = (done + length, left - length);
            if left == 0 {
                segment = if segment + 1 == axis.len() { 0 } else { segment + 1 };
                left = axis[segment].0;
                if segment == 0 {
                    self.next_row();
                }
            }
        }
        self.at[fastest] = (segment, left);
    }
}

/// The part of one process's piece that is ordered, and a chunk of its elements.
struct Reader<'a> {
    evaluator: Evaluator<'a>,
    array: Value,
    mask: Option<Value>,
    elements: Floats,
    truths: Floats,
}

impl Reader<'_> {
    fn read(&mut self, start: u64) -> Result<()> {
        let numbers = start..self.array.count()?.min(start + Floats::CHUNK);
        self.mask.iter().try_for_each(|mask| self.truths.read(self.evaluator, mask, numbers.clone()))?;
        self.elements.read(self.evaluator, &self.array, numbers)
    }

    fn is_active(&self, at: usize) -> bool {
        self.truths.values.get(at) != Some(&0.0)
    }

    fn active(&self) -> impl Iterator<Item = (usize, f64)> {
        self.elements.values.iter().copied().enumerate().filter(|&(at, _)| self.is_active(at))
    }

    /// Adds the chunk to its cells, and returns what it comes to as a whole.
    fn add_to(&self, cells: &mut [Cell], walk: &mut Walk) -> Cell {
        let (Floats { values, angles, .. }, mut whole) = (&self.elements, Cell::EMPTY);
        if self.mask.is_none() && angles.is_empty() {
            whole.add_all(values);
            match cells {
                [only] => *only = only.merged(&whole),
                _ => walk.go(values.len(), |cell, range| cells[cell].add_all(&values[range])),
            }
            return whole;
        }
        walk.go(values.len(), |cell, range| {
            for at in range {
                let mut one = Cell { angle: angles.get(at).copied().unwrap_or(0.0), ..Cell::EMPTY };
                if self.is_active(at) {
                    one.add_one(values[at])
                } else {
                    one.masked = 1
                }
                (cells[cell], whole) = (cells[cell].merged(&one), whole.merged(&one));
            }
        });
        whole
    }
}

impl Reduction {
    fn add_to_bins(&mut self, reader: &Reader, whole: &Cell, [low, high]: [f64; 2]) {
        let bins = &mut self.findings.bins;
        if whole.finite == whole.count() && low <= whole.least && whole.greatest <= high {
            return bins.add(&reader.elements.values, whole.least, whole.greatest);
        }
        let (mut within, mut extremes) = (Vec::new(), Cell::EMPTY);
        for (_, value) in reader.active().filter(|(_, value)| value.is_finite()) {
            bins.below += u64::from(value < low);
            bins.above += u64::from(value > high);
            within.extend((low..=high).contains(&value).then_some(value));
        }
        extremes.add_all(&within);
        bins.add(&within, extremes.least, extremes.greatest);
    }

    /// `shares` say where the piece is in the whole. They may begin with one for an axis that only the whole has.
    pub fn add(
        &mut self,
        order: &Order,
        evaluator: Evaluator,
        piece: &Value,
        mask: Option<&Value>,
        shares: &[Share],
    ) -> Result<()> {
        if mask.is_some_and(|mask| mask.shape().ok() != piece.shape().ok()) {
            return Err("where needs a mask of the array's shape".into());
        }
        let both = || shares.iter().zip(&order.spans);
        let ranges: Vec<Range<u64>> = both()
            .map(|(share, span)| share.count_below(span.start)..share.count_below(span.range().end))
            .collect();
        if ranges.iter().any(Range::is_empty) {
            return Ok(());
        }
        let window = |value: &Value| {
            let added =
                vec![Axis { lower: 0, length: Some(1), stride: i64::MAX }; shares.len() - value.axes().len()];
            value.along([&added, value.axes()].concat()).window(&ranges)
        };
        let (mut array, mask, mut axes) = (window(piece), mask.map(window), Vec::from_iter(0..shares.len()));
        if mask.is_none() && matches!(array.storage, Storage::Memory(_)) {
            axes.sort_by_key(|&axis| std::cmp::Reverse(array.axes()[axis].stride.unsigned_abs()));
            array = array.along(axes.iter().map(|&axis| array.axes()[axis]).collect());
        }
        let segments = |&axis: &usize| {
            let (below, weight) =
                (|cell| shares[axis].count_below(order.spans[axis].edge(cell)), order.weight(axis));
            let all = (0..order.spans[axis].cells)
                .map(|cell| ((below(cell + 1) - below(cell)) as usize, cell as usize * weight));
            all.filter(|&(length, _)| length > 0).collect()
        };
        let (mut walk, count) = (Walk::new(axes.iter().map(segments).collect()), evaluator.probe(&array)?);
        let mut reader =
            Reader { evaluator, array, mask, elements: Floats::default(), truths: Floats::default() };
        let position_of = |array: &Value, number: u64| {
            let mut position = vec![0; axes.len()];
            for (&axis, local) in axes.iter().zip(array.position(number)) {
                position[axis] = shares[axis].position_of(ranges[axis].start + local);
            }
            position
        };
        // Only the chunk of each landmark is noted. Data that rises steadily has a new one in every chunk.
        let mut chunks = [None; 4];
        for start in (0..count).step_by(Floats::CHUNK as usize) {
            reader.read(start)?;
            let whole = reader.add_to(&mut self.cells, &mut walk);
            chunks
                .iter_mut()
                .zip(self.total.news_in(&whole))
                .filter(|(_, is_news)| *is_news)
                .for_each(|(chunk, _)| *chunk = Some(start));
            self.total = self.total.merged(&whole);
            match order.detail {
                Detail::None => {}
                Detail::Histogram(range) => self.add_to_bins(&reader, &whole, range.map(f64::from_bits)),
                Detail::Texts(style) => {
                    for number in reader.active().map(|(at, _)| start + at as u64) {
                        let cell = order.cell_at(&position_of(&reader.array, number));
                        self.findings.texts.push((cell, evaluator.show(&reader.array.nth(number), style)?));
                    }
                }
            }
        }
        let Cell { least, greatest, .. } = self.total;
        let tests: [&dyn Fn(f64) -> bool; 4] =
            [&|value| value == least, &|value| value == greatest, &f64::is_nan, &f64::is_infinite];
        for ((landmark, chunk), test) in self.findings.landmarks.iter_mut().zip(chunks).zip(tests) {
            if let Some(start) = chunk {
                reader.read(start)?;
                let found = reader.active().find(|&(_, value)| test(value));
                *landmark = found.map(|(at, _)| position_of(&reader.array, start + at as u64));
            }
        }
        Ok(())
    }
}
