//! From an address to its function and source line.

use crate::elf::{Section, Symbol};
use crate::fortran_calls::{self, Surroundings};
use crate::{Elf, FileAddress, names, separate};
use gimli::constants as dw;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

type Reader = gimli::EndianReader<gimli::LittleEndian, Section>;

const FORTRAN: [gimli::DwLang; 6] = [
    dw::DW_LANG_Fortran77,
    dw::DW_LANG_Fortran90,
    dw::DW_LANG_Fortran95,
    dw::DW_LANG_Fortran03,
    dw::DW_LANG_Fortran08,
    dw::DW_LANG_Fortran18,
];

/// An executable or library together with its debug information, wherever that is kept.
pub struct Binary {
    dwarf: Option<addr2line::Context<Reader>>,
    /// By start address.
    functions: Vec<Symbol>,
    /// A source file that is newer is not the one that was compiled.
    modified: Option<SystemTime>,
}

/// One function that is active at an address.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub function: Option<String>,
    /// A file and a line.
    pub source: Option<(PathBuf, u32)>,
    pub is_fortran: bool,
}

fn sections(elf: &Elf) -> impl FnMut(gimli::SectionId) -> Result<Reader, gimli::Error> {
    |id| Ok(Reader::new(elf.section(id.name()).unwrap_or(Section::Owned([].into())), gimli::LittleEndian))
}

fn load_dwarf(elf: &Elf) -> Result<addr2line::Context<Reader>, gimli::Error> {
    let mut dwarf = gimli::Dwarf::load(sections(elf))?;
    if let Some(supplement) = separate::supplement(elf) {
        dwarf.load_sup(sections(&supplement))?;
    }
    addr2line::Context::from_dwarf(dwarf)
}

impl Binary {
    pub fn new(elf: &Elf) -> Binary {
        let separate = if elf.has_dwarf() { None } else { separate::debug_file(elf) };
        let mut functions: Vec<Symbol> = separate.iter().chain([elf]).flat_map(Elf::functions).collect();
        functions.sort_by_key(|symbol| symbol.span.start);
        let modified = elf.path.metadata().and_then(|file| file.modified()).ok();
        Binary { dwarf: load_dwarf(separate.as_ref().unwrap_or(elf)).ok(), functions, modified }
    }

    fn symbol_at(&self, address: FileAddress) -> Option<&Symbol> {
        let before =
            &self.functions[..self.functions.partition_point(|symbol| symbol.span.start <= address.0)];
        before.last().filter(|symbol| symbol.span.contains(&address.0))
    }

    /// The functions at `address`, the innermost inlined one first. There is always at least one.
    pub fn frames(&self, address: FileAddress) -> Vec<Frame> {
        let mut frames = self.dwarf_frames(address).unwrap_or_default();
        let mut outermost = frames.pop().unwrap_or_default();
        if outermost.function.is_none() {
            outermost.function = self.symbol_at(address).map(|symbol| names::readable(&symbol.name, false));
        }
        frames.push(outermost);
        frames
    }

    fn dwarf_frames(&self, address: FileAddress) -> Option<Vec<Frame>> {
        let mut found = self.dwarf.as_ref()?.find_frames(address.0).skip_all_loads().ok()?;
        let mut frames = Vec::new();
        while let Some(frame) = found.next().ok()? {
            let is_fortran = frame
                .function
                .as_ref()
                .and_then(|function| function.language)
                .is_some_and(|language| FORTRAN.contains(&language));
            let function = frame
                .function
                .and_then(|function| Some(names::readable(&function.raw_name().ok()?, is_fortran)));
            frames.push(Frame { function, source: frame.location.and_then(source), is_fortran });
        }
        Some(frames)
    }

    /// As [`Binary::frames`], for the call of `callee` at `address`. Where the line table is known
    /// to be wrong about it, the line is mended or left out.
    pub fn frames_of_call(&self, address: FileAddress, callee: &str) -> Vec<Frame> {
        let mut frames = self.frames(address);
        let innermost = &mut frames[0];
        if let Some((file, given)) = innermost.source.take_if(|_| innermost.is_fortran) {
            innermost.source = self.fortran_call_line(address, callee, &file, given).map(|line| (file, line));
        }
        frames
    }

    fn fortran_call_line(&self, address: FileAddress, callee: &str, file: &Path, given: u32) -> Option<u32> {
        let rows = || {
            let span = self.symbol_at(address)?.span.clone();
            let rows = self.dwarf.as_ref()?.find_location_range(span.start, span.end).ok()?;
            let in_file =
                |(start, _, at)| source(at).filter(|(path, _)| path == file).map(|(_, line)| (start, line));
            Some(rows.filter_map(in_file).collect::<Vec<(u64, u32)>>())
        };
        let rows = rows().unwrap_or_default();
        let unchanged =
            file.metadata().is_ok_and(|source| source.is_file() && source.modified().ok() <= self.modified);
        let Some(text) = unchanged.then(|| std::fs::read(file).ok()).flatten() else {
            // Without the source, only the line of the procedure's head is plainly no call.
            return Some(given).filter(|&given| rows.first().is_none_or(|&(_, head)| head != given));
        };
        let others = rows.iter().filter(|&&(_, line)| line != given);
        let around = Surroundings {
            lines: rows.iter().map(|&(_, line)| line).collect(),
            before: others.clone().rfind(|(start, _)| *start <= address.0).map(|&(_, line)| line),
            after: others.clone().find(|(start, _)| *start > address.0).map(|&(_, line)| line),
        };
        let fixed_form = file.extension().is_some_and(|ending| {
            ["f", "for", "f77", "ftn"].iter().any(|fixed| ending.eq_ignore_ascii_case(fixed))
        });
        fortran_calls::true_line(&String::from_utf8_lossy(&text), fixed_form, callee, given, &around)
    }
}

fn source(at: addr2line::Location) -> Option<(PathBuf, u32)> {
    Some((Path::new(at.file?).components().collect(), at.line?))
}
