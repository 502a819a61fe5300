//! From an address to its function and source line.

use crate::elf::{Section, Symbol};
use crate::{Elf, FileAddress, names, separate};
use gimli::constants as dw;
use std::path::PathBuf;

type Reader = gimli::EndianReader<gimli::LittleEndian, Section>;

/// An executable or library together with its debug information, wherever that is kept.
pub struct Binary {
    dwarf: Option<addr2line::Context<Reader>>,
    /// By start address.
    functions: Vec<Symbol>,
}

/// One function that is active at an address.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub function: Option<String>,
    /// A file and a line.
    pub source: Option<(PathBuf, u32)>,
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
        Binary { dwarf: load_dwarf(separate.as_ref().unwrap_or(elf)).ok(), functions }
    }

    /// The functions at `address`, the innermost inlined one first. There is always at least one.
    pub fn frames(&self, address: FileAddress) -> Vec<Frame> {
        let mut frames = self.dwarf_frames(address).unwrap_or_default();
        let mut outermost = frames.pop().unwrap_or_default();
        if outermost.function.is_none() {
            let before =
                &self.functions[..self.functions.partition_point(|symbol| symbol.span.start <= address.0)];
            let symbol = before.last().filter(|symbol| symbol.span.contains(&address.0));
            outermost.function = symbol.map(|symbol| names::readable(&symbol.name, false));
        }
        frames.push(outermost);
        frames
    }

    fn dwarf_frames(&self, address: FileAddress) -> Option<Vec<Frame>> {
        let mut found = self.dwarf.as_ref()?.find_frames(address.0).skip_all_loads().ok()?;
        let mut frames = Vec::new();
        while let Some(frame) = found.next().ok()? {
            let function = frame.function.and_then(|function| {
                let fortran = [
                    dw::DW_LANG_Fortran77,
                    dw::DW_LANG_Fortran90,
                    dw::DW_LANG_Fortran95,
                    dw::DW_LANG_Fortran03,
                    dw::DW_LANG_Fortran08,
                    dw::DW_LANG_Fortran18,
                ];
                let is_fortran = function.language.is_some_and(|language| fortran.contains(&language));
                Some(names::readable(&function.raw_name().ok()?, is_fortran))
            });
            let source = frame
                .location
                .and_then(|at| Some((PathBuf::from(at.file?).components().collect(), at.line?)));
            frames.push(Frame { function, source });
        }
        Some(frames)
    }
}
