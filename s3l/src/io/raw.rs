//! Reading files that have no header.

use super::copies::check_same;
use super::read::{append, fill};
use super::{file_error, io_error};
use crate::{Array, Result, error, holds};
use prism_array_io::{Lines, Number};
use std::collections::VecDeque;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Sun's formats, which hold only the elements, with the first axis varying fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RawFormat {
    /// Parted by white space. A complex number is two.
    Text,
    Binary,
}

pub fn read_raw(a: &Array, path: &Path, format: RawFormat) -> Result<()> {
    let (team, name, size) = (a.team(), &path.display().to_string(), a.element().size());
    let workers = if format == RawFormat::Binary { team.size() } else { 1 };
    let file = team.agree(
        (team.member() < workers)
            .then(|| File::open(path))
            .transpose()
            .map_err(|cause| io_error(name, cause)),
    )?;
    let too_short = || error!(Format, "{name}: it holds fewer than the {} elements of the array", a.count());
    if format == RawFormat::Binary {
        file.iter().try_for_each(|file| check_same(team, file, name))?;
        let length = file.as_ref().and_then(|file| file.metadata().ok()).map_or(0, |about| about.len());
        team.agree((length >= (a.count() * size) as u64).then_some(()).ok_or_else(too_short))?;
        return fill(a, workers, |positions, bytes| {
            bytes.resize(positions.len() * size, 0);
            file.iter()
                .try_for_each(|file| file.read_exact_at(bytes, (positions.start * size) as u64))
                .map_err(|cause| io_error(name, cause))
        });
    }
    let mut lines = team.agree(file.map(Lines::new).transpose().map_err(|cause| file_error(name, cause)))?;
    let (part, parts) = if a.element().is_complex() { (a.element().real(), 2) } else { (a.element(), 1) };
    let mut waiting = VecDeque::new();
    fill(a, 1, |positions, bytes| {
        while let (true, Some(lines)) = (waiting.len() < parts * positions.len(), &mut lines) {
            lines.advance().map_err(|cause| file_error(name, cause))?.then_some(()).ok_or_else(too_short)?;
            for word in lines.text().split_whitespace() {
                let fits = |number: &Number| !matches!(number, Number::Complex(..)) && holds(part, *number);
                waiting.push_back(Number::parse(word).filter(fits).ok_or_else(|| {
                    file_error(name, lines.error(format!("{word:.40} is not a number of type {part}")))
                })?);
            }
        }
        append(part, waiting.drain(..parts * positions.len()), bytes);
        Ok(())
    })
}
