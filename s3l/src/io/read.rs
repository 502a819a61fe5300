//! Filling arrays from files.

use super::source::Reader;
use super::{ROUND_BYTES, Section, Source, SourceKind, file_error, io_error};
use crate::array::Entry;
use crate::moving::Rounds;
use crate::{
    Array, Element, ElementType, Entries, Result, Sparse, error, holds, require, shape_text, with_element,
};
use prism_array_io::{Number, npy};
use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;
use std::os::unix::fs::FileExt;

/// Fills `a` position by position. In each round, each of the first `workers` members gets the bytes of
/// some positions from `supply`.
pub(super) fn fill(
    a: &Array,
    workers: usize,
    mut supply: impl FnMut(Range<usize>, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let (team, mut bytes) = (a.team(), Vec::new());
    for ranges in Rounds::new(a, workers, ROUND_BYTES) {
        let mine = ranges[team.member()].clone();
        bytes.clear();
        team.agree(if mine.is_empty() { Ok(()) } else { supply(mine, &mut bytes) })?;
        a.scatter(&ranges, &bytes);
        team.progress(ranges[team.size() - 1].end as f64 / a.count() as f64);
    }
    Ok(())
}

pub(super) fn append(element: ElementType, numbers: impl Iterator<Item = Number>, bytes: &mut Vec<u8>) {
    with_element!(element, T => numbers.for_each(|number| bytes.extend_from_slice(bytemuck::bytes_of(&T::from_number(number)))))
}

fn check_fits(name: &str, element: ElementType, number: Number) -> Result<()> {
    if holds(element, number) {
        return Ok(());
    }
    let mut text = String::new();
    number.write(false, &mut text);
    Err(error!(Type, "{name} has the element {text}, which {element} cannot hold"))
}

impl Source {
    /// Fills an array of the file's shape, in any layout. Its type may lose precision, and nothing else.
    pub fn read_into(mut self, a: &Array) -> Result<()> {
        let a = a.seen_as(&format!("the array for {}", self.name), &self.shape)?;
        require!(
            a.element().is_complex() || !self.element.is_complex(),
            Type,
            "{} holds complex numbers, and the array {}",
            self.name,
            a.element()
        );
        match (self.header.take(), self.kind) {
            (Some(header), _) if a.element() == self.element => self.read_npy(&header, &a),
            (Some(header), _) => {
                let stored = a.like(self.element)?;
                self.read_npy(&header, &stored)?;
                let unfit = stored.unfit_for(a.element());
                self.team
                    .agree(unfit.map_or(Ok(()), |number| check_fits(&self.name, a.element(), number)))?;
                a.convert_from(&stored)
            }
            (None, SourceKind::Table) => self.read_table(&a),
            (None, _) => {
                a.fill(Number::Integer(0));
                self.each_batch(a.element(), |entries| a.add_entries(entries))
            }
        }
    }

    /// Checks the rest of the file without keeping it.
    pub fn finish(mut self) -> Result<()> {
        let mut check = || match (&mut self.reader, &self.header) {
            (Reader::NpyStream(stream), Some(header)) => {
                header.check_length(std::io::copy(stream, &mut std::io::sink())?)
            }
            (Reader::MatrixMarket(reader), _) => {
                std::iter::from_fn(|| reader.entry().transpose()).try_for_each(|entry| entry.map(drop))
            }
            _ => Ok(()),
        };
        let outcome = check();
        self.team.agree(outcome.map_err(|cause| file_error(&self.name, cause)))
    }

    fn read_npy(&mut self, header: &npy::Header, a: &Array) -> Result<()> {
        let (name, size) = (&self.name, header.dtype.size);
        let workers = if matches!(self.reader, Reader::NpyFile(..)) { self.team.size() } else { 1 };
        fill(&if header.fortran_order { a.clone() } else { a.transposed() }, workers, |positions, bytes| {
            let (before, length) = ((positions.start * size) as u64, positions.len() * size);
            match &mut self.reader {
                Reader::NpyFile(file, start) => {
                    bytes.resize(length, 0);
                    file.read_exact_at(bytes, *start + before).map_err(|cause| io_error(name, cause))?;
                }
                Reader::NpyStream(stream) => {
                    // Going on to the end checks a compressed stream's sum.
                    let limit = if positions.end == a.count() { length + 1 } else { length };
                    let found = stream
                        .take(limit as u64)
                        .read_to_end(bytes)
                        .map_err(|cause| io_error(name, cause))?;
                    require!(found <= length, Format, "{name}: more follows the data that its header claims");
                    if found < length {
                        header
                            .check_length(before + found as u64)
                            .map_err(|cause| file_error(name, cause))?;
                    }
                }
                _ => {}
            }
            header.dtype.decode(bytes).map_err(|cause| file_error(name, cause))
        })
    }

    fn read_table(&mut self, a: &Array) -> Result<()> {
        let mut waiting = VecDeque::new();
        fill(&a.transposed(), 1, |positions, bytes| {
            while let (true, Reader::Table(reader)) = (waiting.len() < positions.len(), &mut self.reader) {
                let row = reader.row().map_err(|cause| file_error(&self.name, cause))?;
                waiting.extend(
                    row.ok_or_else(|| error!(Format, "{}: it changed while it was read", self.name))?,
                );
            }
            waiting
                .range(..positions.len())
                .try_for_each(|&number| check_fits(&self.name, a.element(), number))?;
            append(a.element(), waiting.drain(..positions.len()), bytes);
            Ok(())
        })
    }

    /// Calls `take` on every rank for each batch of a Matrix Market file's entries, which only the first gets.
    fn each_batch(
        &mut self,
        element: ElementType,
        mut take: impl FnMut(&[Entry]) -> Result<()>,
    ) -> Result<()> {
        const BATCH: usize = 1 << 15;
        for done in (0..).step_by(BATCH) {
            let mut entries = Vec::new();
            let mut read = || {
                while let (true, Reader::MatrixMarket(reader)) = (entries.len() < BATCH, &mut self.reader) {
                    let Some(entry) = reader.entry().map_err(|cause| file_error(&self.name, cause))? else {
                        break;
                    };
                    check_fits(&self.name, element, entry.value)?;
                    entries.push(Entry::of_number(
                        entry.row as usize,
                        entry.column as usize,
                        entry.value,
                        element,
                    ));
                }
                Ok(())
            };
            let outcome = read();
            self.team.agree(outcome)?;
            take(&entries)?;
            self.team.progress((done as f64 / self.stored as f64).min(1.0));
            if self.team.reduce(entries.len(), usize::max) < BATCH {
                break;
            }
        }
        Ok(())
    }

    /// The matrix, with elements of a floating type. A file with coordinates is never made dense on the way.
    pub fn read_sparse(self, element: ElementType) -> Result<Sparse> {
        let team = self.team.clone();
        let &[rows, columns] = &self.shape[..] else {
            return Err(error!(
                Shape,
                "{}: a matrix has two axes, but this is {}",
                self.name,
                shape_text(&self.shape)
            ));
        };
        require!(
            !element.is_integer() && (element.is_complex() || !self.element.is_complex()),
            Type,
            "{} cannot be read as {element}",
            self.name
        );
        if self.kind != SourceKind::Sparse {
            let dense = Array::new(&team, element, crate::tall_layout([rows, columns], team.ranks()))?;
            self.read_into(&dense)?;
            return Sparse::from_dense(&dense);
        }
        Sparse::of(self.read_entries(element)?)
    }

    fn check_sparse(&self) -> Result<()> {
        require!(self.kind == SourceKind::Sparse, Format, "{} has no coordinates", self.name);
        Ok(())
    }

    /// Sets `a` to a section of a file with coordinates, which is all that is kept of it.
    pub fn read_section(mut self, section: &Section, a: &Array) -> Result<()> {
        self.check_sparse()?;
        a.check_matrix()?;
        a.check_shape("the array for the section", &section.shape())?;
        a.fill(Number::Integer(0));
        let moved = |mut entry: Entry| {
            (entry.row, entry.column) = (section.place(0, entry.row)?, section.place(1, entry.column)?);
            Some(entry)
        };
        self.each_batch(a.element(), |entries| {
            a.add_entries(&Vec::from_iter(entries.iter().copied().filter_map(moved)))
        })
    }

    /// Those of a file with coordinates, cast to a type.
    pub fn read_entries(mut self, element: ElementType) -> Result<Entries> {
        self.check_sparse()?;
        let team = self.team.clone();
        team.agree(
            team.check_room((self.stored / team.size()).saturating_mul(2 * size_of::<Entry>()), &self.name),
        )?;
        let (mut mine, mut turn) = (Vec::new(), 0);
        self.each_batch(element, |entries| {
            mine.extend(
                team.deliver(
                    (0..team.size()).map(|member| if member == turn { entries } else { &[] }).collect(),
                )
                .0,
            );
            turn = (turn + 1) % team.size();
            Ok(())
        })?;
        Entries::new(&team, element, [self.shape[0], self.shape[1]], mine)
    }
}
