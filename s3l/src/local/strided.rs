//! Copying a box of elements between any two sets of strides.

use super::arch::transpose_words;
use super::prefetch;
use prism_layout::{Indices, MOST_AXES};
use std::ops::Range;

/// One axis of a box. The strides are in bytes.
#[derive(Clone, Copy, Default)]
pub struct Dimension {
    pub length: usize,
    pub from: usize,
    pub to: usize,
}

/// Views may have axes of length 1 beyond an array's own.
const MOST: usize = MOST_AXES + 3;

/// # Safety
/// Both boxes are valid and do not overlap. Elements have `size` bytes: 4, 8 or 16.
pub unsafe fn copy_box(size: usize, from: *const u8, to: *mut u8, dimensions: &[Dimension]) {
    if dimensions.iter().any(|dimension| dimension.length == 0) {
        return;
    }
    let (mut axes, mut count) = ([Dimension { length: 1, from: 0, to: 0 }; MOST], 0);
    for &dimension in dimensions.iter().filter(|dimension| dimension.length > 1) {
        axes[count] = dimension;
        count += 1;
    }
    // The axis along which the target is densest goes first, and the source's, if it is another, second.
    axes[..count].sort_unstable_by_key(|axis| axis.to);
    while count > 1
        && (axes[1].from, axes[1].to) == (axes[0].from * axes[0].length, axes[0].to * axes[0].length)
    {
        axes[0].length *= axes[1].length;
        axes.copy_within(2.., 1);
        count -= 1;
    }
    if let Some(densest) = (1..count).min_by_key(|&axis| axes[axis].from) {
        axes.swap(1, densest);
    }
    let (outer, mut index) = (&axes[2..count.max(2)], [0; MOST]);
    let lengths: [usize; MOST] = std::array::from_fn(|axis| outer.get(axis).map_or(1, |axis| axis.length));
    loop {
        let (read, write) = outer
            .iter()
            .zip(index)
            .fold((0, 0), |(read, write), (axis, at)| (read + at * axis.from, write + at * axis.to));
        // SAFETY: the plane is in the boxes.
        unsafe {
            let (from, to) = (from.add(read), to.add(write));
            match size {
                4 => copy_plane::<4, 16>(from, to, axes[0], axes[1]),
                8 => copy_plane::<8, 8>(from, to, axes[0], axes[1]),
                _ => copy_plane::<16, 4>(from, to, axes[0], axes[1]),
            }
        }
        if !Indices::advance(&mut index[..outer.len()], &lengths) {
            return;
        }
    }
}

/// `LINE` elements of `SIZE` bytes fill a cache line.
unsafe fn copy_plane<const SIZE: usize, const LINE: usize>(
    from: *const u8,
    to: *mut u8,
    inner: Dimension,
    outer: Dimension,
) {
    // SAFETY: every element that is reached is in the plane.
    unsafe {
        let copy = |i: usize, j: usize| {
            *to.add(i * inner.to + j * outer.to).cast::<[u8; SIZE]>() =
                *from.add(i * inner.from + j * outer.from).cast::<[u8; SIZE]>();
        };
        if inner.from == SIZE && inner.to == SIZE && inner.length >= LINE {
            for j in 0..outer.length {
                std::ptr::copy_nonoverlapping(
                    from.add(j * outer.from),
                    to.add(j * outer.to),
                    inner.length * SIZE,
                );
            }
        } else if outer.length == 1 || (inner.from <= outer.from && inner.length >= LINE) {
            (0..outer.length).for_each(|j| (0..inner.length).for_each(|i| copy(i, j)));
        } else {
            // A transpose, which follows a few of the source's lines and writes whole cache lines. If the target's
            // lines are very far apart, and few make a strip, it is faster to follow those.
            if LINE > 4 || outer.to < 16 * inner.from.max(8 << 10) {
                let by_vectors = |i: usize, tile: &Range<usize>| match (SIZE, inner.to, outer.from) {
                    (8, 8, 8) => transpose_words(
                        (from.add(i * inner.from + tile.start * SIZE), inner.from),
                        (to.add(i * SIZE + tile.start * outer.to), outer.to),
                        tile.len(),
                    ),
                    _ => 0,
                };
                in_strips::<LINE>(inner.length, outer.length, by_vectors, copy);
            } else {
                in_strips::<LINE>(
                    outer.length,
                    inner.length,
                    |_, _| 0,
                    |j, i| {
                        prefetch(to.wrapping_add(i * inner.to + (j + LINE) * outer.to));
                        copy(i, j)
                    },
                );
            }
        }
    }
}

/// Visits each place of some lines, `LINE` lines at a time, within tiles that stay in the cache.
/// `begin` gets each strip first, and says how many of its places it has dealt with.
#[inline(always)]
fn in_strips<const LINE: usize>(
    lines: usize,
    length: usize,
    begin: impl Fn(usize, &Range<usize>) -> usize,
    visit: impl Fn(usize, usize),
) {
    const TILE: usize = 256;
    let whole = lines / LINE * LINE;
    for first in (0..length).step_by(TILE) {
        let tile = first..length.min(first + TILE);
        for line in (0..whole).step_by(LINE) {
            (first + begin(line, &tile)..tile.end).for_each(|at| (0..LINE).for_each(|k| visit(line + k, at)));
        }
        (whole..lines).for_each(|line| tile.clone().for_each(|at| visit(line, at)));
    }
}
