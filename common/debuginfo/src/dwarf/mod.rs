//! DWARF, one compilation unit at a time.

mod call_sites;
mod conversions;
mod dynamic;
mod entry;
mod lines;
mod scopes;
mod search;
mod spelling;
mod split;
mod types;

pub use conversions::converted;
pub use dynamic::{Runtime, Shapeless};
pub use entry::{Entry, Whereabouts};
pub use lines::{Line, LineTable, Row, Source};
pub use scopes::{Contents, Global, Parameter, Scope};
pub use types::{Axis, Member, Target, Type};

use crate::elf::Section;
use crate::{Elf, FileAddress, Reader, separate};
use gimli::constants as dw;
use split::Origin;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::ops::Range;
use std::rc::{Rc, Weak};

type LazyUnit = OnceCell<Option<Rc<Unit>>>;

pub struct Dwarf {
    sections: gimli::Dwarf<Reader>,
    /// The file that holds what `dwz` found several debug files to share.
    supplement: Option<Rc<Dwarf>>,
    origin: Origin,
    /// Those of `.debug_info` in order, and then those of `.debug_types`.
    units: Vec<(gimli::UnitHeader<Reader>, LazyUnit)>,
    /// Where each type is that has a unit of its own.
    signatures: HashMap<gimli::DebugTypeSignature, (usize, gimli::UnitOffset)>,
    /// Which unit has each stretch of code, by start address.
    code: OnceCell<Vec<(Range<u64>, usize)>>,
    /// What [`Dwarf::units_naming`] has found.
    naming: RefCell<HashMap<String, Rc<[Rc<Unit>]>>>,
}

/// Valid while its [`Dwarf`] is: after that it answers nothing.
pub struct Unit {
    dwarf: Weak<Dwarf>,
    raw: gimli::Unit<Reader>,
    language: Option<gimli::DwLang>,
    lines: OnceCell<LineTable>,
    contents: OnceCell<Contents>,
    /// For a skeleton: the file that has its entries, and the unit there.
    split: OnceCell<Option<(Rc<Dwarf>, Rc<Unit>)>>,
}

/// Empty if the file has none of that name.
fn section(elf: &Elf, name: Option<&str>) -> Result<Reader, gimli::Error> {
    let bytes = name.and_then(|name| elf.section(name)).map_or(Section::Owned([].into()), |(_, bytes)| bytes);
    Ok(Reader::new(bytes, gimli::LittleEndian))
}

fn sections(elf: &Elf) -> impl FnMut(gimli::SectionId) -> Result<Reader, gimli::Error> {
    |id| section(elf, Some(id.name()))
}

/// For a unit that holds one type: its signature, and where the type is.
fn sole_type(header: &gimli::UnitHeader<Reader>) -> Option<(gimli::DebugTypeSignature, gimli::UnitOffset)> {
    match header.type_() {
        gimli::UnitType::Type { type_signature, type_offset }
        | gimli::UnitType::SplitType { type_signature, type_offset } => Some((type_signature, type_offset)),
        _ => None,
    }
}

impl Dwarf {
    pub(crate) fn load(elf: &Elf) -> Option<Rc<Dwarf>> {
        let supplement = separate::supplement(elf);
        let mut dwarf = gimli::Dwarf::load(sections(elf)).ok()?;
        if let Some(supplement) = &supplement {
            dwarf.load_sup(sections(supplement)).ok()?;
        }
        let supplement = supplement.and_then(|file| {
            Dwarf::new(gimli::Dwarf::load(sections(&file)).ok()?, None, Origin::whole(&file))
        });
        Dwarf::new(dwarf, supplement, Origin::whole(elf))
    }

    fn new(
        sections: gimli::Dwarf<Reader>,
        supplement: Option<Rc<Dwarf>>,
        origin: Origin,
    ) -> Option<Rc<Dwarf>> {
        let (mut headers, mut of_types) = (sections.units(), sections.type_units());
        let headers =
            std::iter::from_fn(|| headers.next().ok()?).chain(std::iter::from_fn(|| of_types.next().ok()?));
        let units: Vec<_> = headers.map(|header| (header, OnceCell::new())).collect();
        let types = units.iter().enumerate().filter_map(|(number, (header, _))| {
            sole_type(header).map(|(signature, offset)| (signature, (number, offset)))
        });
        let (signatures, (code, naming)) = (types.collect(), Default::default());
        (!units.is_empty())
            .then(|| Rc::new(Dwarf { sections, supplement, origin, units, signatures, code, naming }))
    }

    /// For a skeleton, the unit that it stands for.
    fn unit(self: &Rc<Dwarf>, number: usize) -> Option<Rc<Unit>> {
        let own = self.own_unit(number)?;
        let split =
            own.split.get_or_init(|| self.split_unit(&own.raw)).as_ref().map(|(_, unit)| unit.clone());
        split.or(Some(own))
    }

    fn own_unit(self: &Rc<Dwarf>, number: usize) -> Option<Rc<Unit>> {
        let (header, unit) = self.units.get(number)?;
        let parse = || {
            let mut raw = self.sections.unit(header.clone()).ok()?;
            self.origin.complete(&mut raw);
            // A type's unit refers to another's line table, only for the names of files.
            raw.line_program.take_if(|_| sole_type(header).is_some());
            let language = match raw.entries().next_dfs().ok()??.1.attr_value(dw::DW_AT_language) {
                Ok(Some(gimli::AttributeValue::Language(language))) => Some(language),
                _ => None,
            };
            Some(Rc::new(Unit {
                dwarf: Rc::downgrade(self),
                raw,
                language,
                lines: OnceCell::new(),
                contents: OnceCell::new(),
                split: OnceCell::new(),
            }))
        };
        unit.get_or_init(parse).clone()
    }

    pub fn has(self: &Rc<Dwarf>, entry: &Entry) -> bool {
        let whole = entry
            .unit
            .dwarf
            .upgrade()
            .and_then(|own| own.origin.parent())
            .unwrap_or(entry.unit.dwarf.clone());
        [self].into_iter().chain(&self.supplement).any(|dwarf| whole.as_ptr() == Rc::as_ptr(dwarf))
    }

    pub fn units(self: &Rc<Dwarf>) -> impl Iterator<Item = Rc<Unit>> {
        (0..self.units.len()).filter_map(|number| self.unit(number))
    }

    pub fn unit_at(self: &Rc<Dwarf>, address: FileAddress) -> Option<Rc<Unit>> {
        let code = self.code.get_or_init(|| {
            let of_unit = |number| {
                let ranges = self.own_unit(number).and_then(|unit| self.sections.unit_ranges(&unit.raw).ok());
                ranges.into_iter().flat_map(code_ranges).map(move |range| (range, number))
            };
            let mut code: Vec<_> = (0..self.units.len()).flat_map(of_unit).collect();
            code.sort_by_key(|(range, _)| range.start);
            code
        });
        let before = code.partition_point(|(range, _)| range.start <= address.0);
        code[..before]
            .last()
            .filter(|(range, _)| range.contains(&address.0))
            .and_then(|&(_, number)| self.unit(number))
    }

    fn entry_at(self: &Rc<Dwarf>, offset: gimli::DebugInfoOffset) -> Option<Entry> {
        let after = self.units.partition_point(|(header, _)| header.offset() <= offset.into());
        let unit = self.own_unit(after.checked_sub(1)?)?;
        Some(Entry { offset: offset.to_unit_offset(&unit.raw.header)?, unit })
    }

    fn type_with(self: &Rc<Dwarf>, signature: gimli::DebugTypeSignature) -> Option<Entry> {
        let &(number, offset) = self.signatures.get(&signature)?;
        Some(Entry { unit: self.own_unit(number)?, offset })
    }
}

/// The linker leaves the ranges of discarded functions at address 0.
fn code_ranges(mut ranges: gimli::RangeIter<Reader>) -> impl Iterator<Item = Range<u64>> {
    std::iter::from_fn(move || ranges.next().ok()?)
        .map(|range| range.begin..range.end)
        .filter(|range| range.start > 0 && !range.is_empty())
}

impl Unit {
    fn language_is(&self, name: &str) -> bool {
        self.language.and_then(|language| language.static_string()).is_some_and(|own| own.contains(name))
    }

    pub fn is_fortran(&self) -> bool {
        self.language_is("Fortran")
    }

    fn is_cpp(&self) -> bool {
        self.language_is("C_plus_plus")
    }

    /// The source file that was compiled, without its directory.
    pub fn name(&self) -> String {
        let path = self.raw.name.as_deref().map(String::from_utf8_lossy).unwrap_or_default();
        path.rsplit('/').next().unwrap_or_default().to_owned()
    }

    pub fn lines(&self) -> &LineTable {
        self.lines.get_or_init(|| LineTable::parse(self).unwrap_or_default())
    }

    pub fn contents(self: &Rc<Unit>) -> &Contents {
        self.contents.get_or_init(|| Contents::parse(self).unwrap_or_default())
    }

    /// The scopes around `address`, from its function inwards.
    pub fn scopes_at(self: &Rc<Unit>, address: FileAddress) -> Vec<Rc<Scope>> {
        let around = |scopes: &[Rc<Scope>]| scopes.iter().find(|scope| scope.contains(address.0)).cloned();
        std::iter::successors(around(&self.contents().functions), |scope| around(&scope.children)).collect()
    }

    /// The function at `address`, and then each one that is inlined there.
    pub fn functions_at(self: &Rc<Unit>, address: FileAddress) -> Vec<Rc<Scope>> {
        self.scopes_at(address).into_iter().filter(|scope| !scope.is_block).collect()
    }
}
