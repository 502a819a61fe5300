//! One ELF file, mapped.

use memmap2::Mmap;
use object::{Object, ObjectSection, ObjectSegment, ObjectSymbol, ObjectSymbolTable};
use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error("{}", .0.kind())]
    Io(#[from] std::io::Error),
    #[error("not a regular file")]
    NotRegular,
    #[error("not a whole ELF file ({0})")]
    Format(#[from] object::Error),
}

#[derive(Clone)]
pub struct Elf {
    pub path: PathBuf,
    contents: Section,
}

#[derive(Clone)]
pub struct Symbol {
    pub span: Range<u64>,
    pub name: String,
}

/// A variable that a file offers to the loader.
pub struct SharedVariable {
    pub symbol: Symbol,
    /// Where the loader stores the address of the copy that the file's own code uses.
    pub slot: Option<u64>,
}

impl Elf {
    pub fn open(path: &Path) -> Result<Elf, OpenError> {
        if !path.metadata()?.is_file() {
            return Err(OpenError::NotRegular);
        }
        // SAFETY: linkers replace a file and do not write into it, so a rebuild leaves these bytes alone.
        let map = unsafe { Mmap::map(&std::fs::File::open(path)?) }?;
        let span = 0..map.len();
        Elf::new(path, Section::Mapped(Arc::new(map), span))
    }

    /// For an image that is in no file, such as the kernel's vDSO.
    pub fn from_bytes(name: &Path, bytes: &[u8]) -> Result<Elf, OpenError> {
        Elf::new(name, Section::Owned(bytes.into()))
    }

    fn new(path: &Path, contents: Section) -> Result<Elf, OpenError> {
        object::File::parse(&*contents)?;
        Ok(Elf { path: path.to_owned(), contents })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.contents
    }

    pub fn object(&self) -> Option<object::File<'_>> {
        object::File::parse(self.bytes()).ok()
    }

    /// The address at which the file's first byte is loaded, before any bias.
    pub fn base(&self) -> u64 {
        let start = |object: object::File| {
            object.segments().map(|segment| segment.address().wrapping_sub(segment.file_range().0)).next()
        };
        self.object().and_then(start).unwrap_or(0)
    }

    /// Whether the loader has a part in starting it.
    pub fn is_dynamically_linked(&self) -> bool {
        use object::read::elf::ProgramHeader;
        let Some(object::File::Elf64(elf)) = self.object() else { return true };
        elf.elf_program_headers().iter().any(|header| header.p_type(elf.endian()) == object::elf::PT_INTERP)
    }

    /// The address of a symbol that the file defines for the dynamic loader.
    pub fn exported(&self, name: &str) -> Option<u64> {
        let object = self.object()?;
        let mut symbols = object.dynamic_symbols();
        symbols
            .find(|symbol| symbol.is_definition() && symbol.name_bytes() == Ok(name.as_bytes()))
            .map(|symbol| symbol.address())
    }

    /// By address.
    pub(crate) fn shared_variables(&self) -> Vec<SharedVariable> {
        let Some(object) = self.object() else { return Vec::new() };
        let slot =
            |(slot, relocation): (u64, object::Relocation)| match (relocation.target(), relocation.flags()) {
                (
                    object::RelocationTarget::Symbol(index),
                    object::RelocationFlags::Elf { r_type: crate::arch::ADDRESS_IN_SLOT },
                ) => Some((index, slot)),
                _ => None,
            };
        let slots: HashMap<_, _> =
            object.dynamic_relocations().into_iter().flatten().filter_map(slot).collect();
        let variables = object.dynamic_symbols().filter(|symbol| symbol.kind() == object::SymbolKind::Data);
        let mut found: Vec<_> = variables
            .filter_map(|symbol| {
                Some(SharedVariable {
                    slot: slots.get(&symbol.index()).copied(),
                    symbol: Symbol::defined(symbol)?,
                })
            })
            .collect();
        found.sort_by_key(|variable| variable.symbol.span.start);
        found
    }

    /// Whether it needs a symbol whose name, in lower case, begins so.
    pub fn imports(&self, start: &str) -> bool {
        let is_it = |name: &str| name.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start));
        self.object().is_some_and(|object| {
            object.dynamic_symbols().any(|symbol| symbol.is_undefined() && symbol.name().is_ok_and(is_it))
        })
    }

    /// The symbol whose address the loader stores at `slot`.
    pub fn import_at(&self, slot: u64) -> Option<String> {
        let object = self.object()?;
        let (_, relocation) = object.dynamic_relocations()?.find(|(address, _)| *address == slot)?;
        let object::RelocationTarget::Symbol(index) = relocation.target() else { return None };
        Some(object.dynamic_symbol_table()?.symbol_by_index(index).ok()?.name().ok()?.to_owned())
    }

    /// In hexadecimal.
    pub fn build_id(&self) -> Option<String> {
        Some(hex(self.object()?.build_id().ok()??))
    }

    /// The section's address, and its contents uncompressed.
    pub(crate) fn section(&self, name: &str) -> Option<(u64, Section)> {
        let object = self.object()?;
        let section = object.section_by_name(name)?;
        let contents = match (section.uncompressed_data().ok()?, &self.contents) {
            (Cow::Borrowed([]), _) => return None,
            (Cow::Borrowed(bytes), Section::Mapped(map, _)) => {
                let start = bytes.as_ptr() as usize - map.as_ptr() as usize;
                Section::Mapped(map.clone(), start..start + bytes.len())
            }
            (bytes, _) => Section::Owned(bytes.into()),
        };
        Some((section.address(), contents))
    }

    pub(crate) fn has_dwarf(&self) -> bool {
        self.object().is_some_and(|object| object.has_debug_symbols())
    }

    /// The functions in both symbol tables.
    pub(crate) fn functions(&self) -> Vec<Symbol> {
        let Some(object) = self.object() else { return Vec::new() };
        let symbols = object.symbols().chain(object.dynamic_symbols());
        symbols
            .filter(|symbol| symbol.kind() == object::SymbolKind::Text)
            .filter_map(Symbol::defined)
            .collect()
    }
}

impl Symbol {
    fn defined(symbol: object::Symbol) -> Option<Symbol> {
        (!symbol.is_undefined() && symbol.size() > 0).then_some(())?;
        let span = symbol.address()..symbol.address().checked_add(symbol.size())?;
        Some(Symbol { span, name: String::from_utf8_lossy(symbol.name_bytes().ok()?).into_owned() })
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Bytes that DWARF readers can share without borrowing.
#[derive(Clone, Debug)]
pub enum Section {
    Mapped(Arc<Mmap>, Range<usize>),
    Owned(Arc<[u8]>),
}

impl Deref for Section {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Section::Mapped(map, span) => &map[span.clone()],
            Section::Owned(bytes) => bytes,
        }
    }
}

// SAFETY: the bytes are behind an `Arc`, so they stay where they are when the value moves.
unsafe impl gimli::StableDeref for Section {}
// SAFETY: and a clone shares them.
unsafe impl gimli::CloneStableDeref for Section {}
