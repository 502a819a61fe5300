//! A unit's line table.

use super::Unit;
use crate::FileAddress;
use gimli::Reader as _;
use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub file: Rc<Path>,
    pub line: u32,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub address: u64,
    pub file: u32,
    /// 0 at the end of a stretch of code.
    pub line: u32,
    /// A statement begins here, so it is a fit place to stop.
    pub is_statement: bool,
    pub ends_prologue: bool,
}

/// The row that covers an address.
pub struct Line {
    pub source: Source,
    pub start: u64,
    pub is_statement: bool,
}

pub struct LineTable {
    files: Vec<Rc<Path>>,
    no_file: Rc<Path>,
    /// By address.
    rows: Vec<Row>,
    /// Where a line goes on in another block, such as the parts of a `for`. In order.
    blocks: Vec<u64>,
    /// The code that belongs to no one line, such as two calls that the optimiser has merged. In order.
    lineless: Vec<Range<u64>>,
}

impl Default for LineTable {
    fn default() -> LineTable {
        LineTable {
            files: Vec::new(),
            no_file: Path::new("?").into(),
            rows: Vec::new(),
            blocks: Vec::new(),
            lineless: Vec::new(),
        }
    }
}

impl Unit {
    /// The files that have code in this unit, by their numbers in its line table.
    pub fn files(&self) -> Vec<Rc<Path>> {
        let (Some(dwarf), Some(program)) = (self.dwarf.upgrade(), &self.raw.line_program) else {
            return Vec::new();
        };
        let header = program.header();
        let path = |number: u64| {
            let file = header.file(number)?;
            let parts = file
                .directory(header)
                // The first is the directory of the compilation itself.
                .filter(|_| file.directory_index() != 0 || self.raw.comp_dir.is_none())
                .into_iter()
                .chain([file.path_name()])
                .filter_map(|part| dwarf.sections.attr_string(&self.raw, part).ok());
            let mut path = PathBuf::new();
            for part in self.raw.comp_dir.clone().into_iter().chain(parts) {
                path.push(OsStr::from_bytes(&part.to_slice().ok()?));
            }
            Some(path.components().collect::<PathBuf>())
        };
        (0..=header.file_names().len() as u64).map(|number| path(number).unwrap_or_default().into()).collect()
    }
}

impl LineTable {
    pub(super) fn parse(unit: &Unit) -> Option<LineTable> {
        let mut program = unit.raw.line_program.clone()?.rows();
        let mut table = LineTable::default();
        let mut sequences: Vec<Vec<Row>> = Vec::new();
        let mut rows: Vec<Row> = Vec::new();
        let (mut has_discriminator, mut blocks) = (false, Vec::new());
        let (mut lineless_from, mut lineless) = (None, Vec::new());
        while let Ok(Some((_, raw))) = program.next_row() {
            lineless.extend(lineless_from.map(|start| start..raw.address()).filter(|span| !span.is_empty()));
            lineless_from = (raw.line().is_none() && !raw.end_sequence()).then_some(raw.address());
            let line = raw.line().filter(|_| !raw.end_sequence()).map_or(0, |line| line.get() as u32);
            let row = Row {
                address: raw.address(),
                file: raw.file_index() as u32,
                line,
                is_statement: raw.is_stmt(),
                ends_prologue: raw.prologue_end(),
            };
            if raw.end_sequence() {
                rows.push(row);
                // The linker leaves the code that it has discarded at address 0.
                if rows[0].address > 0 {
                    sequences.push(std::mem::take(&mut rows));
                    table.lineless.append(&mut lineless);
                }
                rows.clear();
                lineless.clear();
                continue;
            }
            let same_line = rows.last().is_some_and(|last| (last.file, last.line) == (row.file, row.line));
            has_discriminator = (same_line && has_discriminator) || raw.discriminator() != 0;
            // The blocks within one line, such as the parts of a `for`, are not new statements.
            if line != 0 && !(same_line && has_discriminator && !row.ends_prologue) {
                rows.push(row);
            } else if row.is_statement {
                blocks.push(row.address);
            }
        }
        blocks.sort_unstable();
        table.lineless.sort_by_key(|span| span.start);
        sequences.sort_by_key(|rows| rows[0].address);
        Some(LineTable { files: unit.files(), rows: sequences.concat(), blocks, ..table })
    }

    pub fn file(&self, number: u32) -> &Rc<Path> {
        self.files.get(number as usize).unwrap_or(&self.no_file)
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn rows_in(&self, span: Range<u64>) -> &[Row] {
        let [first, after] =
            [span.start, span.end].map(|address| self.rows.partition_point(|row| row.address < address));
        self.rows.get(first..after).unwrap_or_default()
    }

    /// The starts of the blocks that are within a line, and have no row.
    pub fn blocks_in(&self, span: &Range<u64>) -> &[u64] {
        let [first, after] =
            [span.start, span.end].map(|address| self.blocks.partition_point(|&start| start < address));
        self.blocks.get(first..after).unwrap_or_default()
    }

    /// The line to which the instruction at `address` belongs, whatever statements begin there.
    pub fn of_instruction(&self, address: FileAddress) -> Option<Source> {
        let before = &self.lineless[..self.lineless.partition_point(|span| span.start <= address.0)];
        before.last().is_none_or(|span| !span.contains(&address.0)).then_some(())?;
        let row = self.rows[..self.rows.partition_point(|row| row.address <= address.0)]
            .last()
            .filter(|row| row.line > 0)?;
        Some(Source { file: self.file(row.file).clone(), line: row.line })
    }

    /// The line at which a program that stops at `address` is.
    pub fn at(&self, address: FileAddress) -> Option<Line> {
        let before = &self.rows[..self.rows.partition_point(|row| row.address <= address.0)];
        let last = before.last().filter(|row| row.line > 0)?;
        // Optimised code has several rows for one address. The last statement among them is the one to show.
        let mut same_place =
            before.iter().rev().take_while(|row| row.address == last.address && row.line > 0);
        let row = same_place.find(|row| row.is_statement).unwrap_or(last);
        Some(Line {
            source: Source { file: self.file(row.file).clone(), line: row.line },
            start: row.address,
            is_statement: row.is_statement,
        })
    }
}
