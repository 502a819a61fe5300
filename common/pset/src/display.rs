//! Writes a set in the grammar that reads it back.

use crate::Pset;
use crate::stretch::Stretch;
use std::fmt;
use std::ops::Range;

/// Fewer evenly spaced members than this are no shorter as `lo:hi:stride` than as a list.
const SHORTEST_STRIDED: u64 = 4;

/// A pattern that repeats this often is written as interleaved strides, not run by run.
const MANY_REPEATS: u64 = 256;

/// `first`, `first + stride`, ..., `last`.
#[derive(Clone, Copy)]
struct Progression {
    first: u64,
    last: u64,
    stride: u64,
}

impl Progression {
    fn new(span: Range<u64>, stride: u64) -> Progression {
        let last = span.start + (span.end - 1 - span.start) / stride * stride;
        Progression { first: span.start, last, stride }
    }

    fn len(self) -> u64 {
        (self.last - self.first) / self.stride + 1
    }

    fn without_first(self) -> Option<Progression> {
        (self.len() > 1).then_some(Progression { first: self.first + self.stride, ..self })
    }

    fn without_last(self) -> Option<Progression> {
        (self.len() > 1).then(|| Progression { last: self.last - self.stride, ..self })
    }

    /// Whether every step of this one is `stride`; a single member fits any.
    fn steps_by(self, stride: u64) -> bool {
        self.len() == 1 || self.stride == stride
    }
}

fn pieces(stretch: &Stretch) -> Vec<Progression> {
    let repeats = (stretch.end - stretch.start) / stretch.period;
    let density = stretch.density();
    let shorter_by_strides = repeats >= MANY_REPEATS && density < repeats * stretch.pattern.len() as u64;
    if density == 1 || shorter_by_strides {
        let offsets = stretch.pattern.iter().cloned().flatten();
        offsets.map(|offset| Progression::new(stretch.start + offset..stretch.end, stretch.period)).collect()
    } else {
        stretch.runs(stretch.start..stretch.end).map(|run| Progression::new(run, 1)).collect()
    }
}

/// Joins neighbours that touch into runs, even where that takes the end off a strided piece.
fn join_runs(pieces: impl Iterator<Item = Progression>) -> Vec<Progression> {
    let mut joined: Vec<Progression> = Vec::new();
    for piece in pieces {
        let Some(before) = joined.pop_if(|before| before.last + 1 == piece.first) else {
            joined.push(piece);
            continue;
        };
        let (first, head) =
            if before.steps_by(1) { (before.first, None) } else { (before.last, before.without_last()) };
        let (last, tail) =
            if piece.steps_by(1) { (piece.last, None) } else { (piece.first, piece.without_first()) };
        joined.extend([head, Some(Progression { first, last, stride: 1 }), tail].into_iter().flatten());
    }
    joined
}

/// Joins evenly spaced members into strided ranges, and spells out those that stay short.
fn join_strides(pieces: Vec<Progression>) -> Vec<Progression> {
    let mut joined = Vec::new();
    let mut pending: Vec<Progression> = pieces.into_iter().rev().collect();
    while let Some(mut piece) = pending.pop() {
        while let Some(&next) = pending.last() {
            let gap = next.first.saturating_sub(piece.last);
            let next_is_run = next.len() > 1 && next.stride == 1;
            if gap < 2 || !piece.steps_by(gap) || next_is_run {
                break;
            }
            pending.pop();
            let last = if next.steps_by(gap) {
                next.last
            } else {
                pending.extend(next.without_first());
                next.first
            };
            piece = Progression { first: piece.first, last, stride: gap };
        }
        if piece.stride > 1 && piece.len() < SHORTEST_STRIDED {
            pending.extend(piece.without_first());
            piece.last = piece.first;
        }
        joined.push(piece);
    }
    joined
}

impl fmt::Display for Pset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.pad("nil");
        }
        let ranges = join_strides(join_runs(self.stretches.iter().flat_map(pieces)));
        let terms = ranges.into_iter().map(|Progression { first, last, stride }| match stride {
            _ if first == last => first.to_string(),
            1 => format!("{first}:{last}"),
            _ => format!("{first}:{last}:{stride}"),
        });
        f.pad(&terms.collect::<Vec<_>>().join(","))
    }
}

impl fmt::Debug for Pset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Pset {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Pset {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Pset, D::Error> {
        let expression: crate::Expression =
            String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)?;
        expression.finite().cloned().ok_or_else(|| serde::de::Error::custom("a set without an end"))
    }
}
