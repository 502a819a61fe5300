//! A histogram that is made in one pass, before the range of the values is known.
//!
//! Its bins are a power of ten wide, and are joined by tens whenever they become too many. So the
//! counts stay exact, and any two histograms can be added.

use serde::{Deserialize, Serialize};

const MOST_BINS: f64 = 4096.0;
/// A bin's number must be exact as a double, with two bits to spare.
const LARGEST_NUMBER: f64 = 1e15;
const FINEST: i32 = -300;

#[derive(Serialize, Deserialize)]
pub(crate) struct Bins {
    exponent: i32,
    /// The number of the first bin. That of the one which begins at zero is 0.
    first: i64,
    counts: Vec<u64>,
    /// Of the range that was asked for.
    pub below: u64,
    pub above: u64,
}

impl Default for Bins {
    fn default() -> Bins {
        Bins { exponent: FINEST, first: 0, counts: Vec::new(), below: 0, above: 0 }
    }
}

impl Bins {
    /// The width as a fraction, since a tenth is not exact.
    fn width(&self) -> (f64, f64) {
        (10f64.powi(self.exponent.max(0)), 10f64.powi((-self.exponent).max(0)))
    }

    fn last(&self) -> i64 {
        self.first + self.counts.len() as i64 - 1
    }

    /// The first bin's number and the counts, with `factor` bins made one.
    fn joined(&self, factor: i64) -> (i64, Vec<u64>) {
        let first = self.first.div_euclid(factor);
        let mut counts = Vec::new();
        for (number, count) in (self.first..).zip(&self.counts) {
            let at = (number.div_euclid(factor) - first) as usize;
            counts.resize(at + 1, 0);
            counts[at] += count;
        }
        (first, counts)
    }

    fn coarsen(&mut self) {
        (self.first, self.counts) = self.joined(10);
        self.exponent += 1;
    }

    /// False, with nothing changed, if those bins and its own would be too many.
    fn stretch(&mut self, mut first: f64, mut last: f64) -> bool {
        if !self.counts.is_empty() {
            (first, last) = (first.min(self.first as f64), last.max(self.last() as f64));
        }
        let fits = last - first < MOST_BINS && last.max(-first) < LARGEST_NUMBER;
        if fits {
            let before = if self.counts.is_empty() { 0 } else { self.first - first as i64 };
            self.counts.splice(..0, std::iter::repeat_n(0, before as usize));
            self.counts.resize((last - first) as usize + 1, 0);
            self.first = first as i64;
        }
        fits
    }

    /// `values` are finite, and from `least` to `greatest`.
    pub fn add(&mut self, values: &[f64], least: f64, greatest: f64) {
        if values.is_empty() {
            return;
        }
        let (over, times) = loop {
            let (over, times) = self.width();
            if self.stretch((least * times / over).floor(), (greatest * times / over).floor()) {
                break (over, times);
            }
            self.coarsen();
        };
        if over == 1.0 {
            self.count(values.iter().map(|value| value * times));
        } else {
            self.count(values.iter().map(|value| value / over));
        }
    }

    /// `places` are in widths of a bin from zero.
    fn count(&mut self, places: impl Iterator<Item = f64>) {
        // Adding this rounds to a whole number, and leaves that in the low bits. `floor` would be a call.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let (first, counts) = (ROUNDER.to_bits().wrapping_add_signed(self.first), &mut self.counts[..]);
        for place in places {
            let nearest = place + ROUNDER;
            counts[(nearest.to_bits() - first - u64::from(place < nearest - ROUNDER)) as usize] += 1;
        }
    }

    pub fn merge(&mut self, mut other: Bins) {
        (self.below, self.above) = (self.below + other.below, self.above + other.above);
        while !other.counts.is_empty() {
            if other.exponent < self.exponent {
                other.coarsen();
            } else if other.exponent > self.exponent || !self.stretch(other.first as f64, other.last() as f64)
            {
                self.coarsen();
            } else {
                let ours = &mut self.counts[(other.first - self.first) as usize..];
                return ours.iter_mut().zip(other.counts).for_each(|(ours, theirs)| *ours += theirs);
            }
        }
    }

    /// At most `most` bins of a round width, each with its two ends and its count.
    pub fn rounded(mut self, most: usize, are_integers: bool) -> Vec<([f64; 2], u64)> {
        loop {
            for factor in [1, 2, 5].into_iter().filter(|_| !are_integers || self.exponent >= 0) {
                let ((first, counts), (over, times)) = (self.joined(factor), self.width());
                if counts.len() <= most.max(2) {
                    let edge = |number: i64| (number * factor) as f64 * over / times;
                    return (first..)
                        .zip(counts)
                        .map(|(number, count)| ([edge(number), edge(number + 1)], count))
                        .collect();
                }
            }
            self.coarsen();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_on_an_edge_is_in_the_bin_above_it_and_its_neighbour_in_the_one_below() {
        for (values, wanted) in [
            ([-2.0, -1e-300, -0.0, 0.5, 1f64.next_down(), 1.0], [(-2.0, 1), (-1.0, 1), (0.0, 3), (1.0, 1)]),
            ([-2e9, -1e9, -1.0, 0.0, 1e9 - 1.0, 1e9], [(-2e9, 1), (-1e9, 2), (0.0, 2), (1e9, 1)]),
        ] {
            let mut bins = Bins::default();
            bins.add(&values, values[0], values[5]);
            let found = bins.rounded(4, false).into_iter().map(|([from, _], count)| (from, count));
            assert_eq!(Vec::from_iter(found), wanted);
        }
    }
}
