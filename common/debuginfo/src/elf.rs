//! One ELF file, mapped.

use memmap2::Mmap;
use object::{Object, ObjectSection, ObjectSymbol};
use std::borrow::Cow;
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

pub struct Elf {
    pub path: PathBuf,
    map: Arc<Mmap>,
}

pub(crate) struct Symbol {
    pub span: Range<u64>,
    pub name: String,
}

impl Elf {
    pub fn open(path: &Path) -> Result<Elf, OpenError> {
        if !path.metadata()?.is_file() {
            return Err(OpenError::NotRegular);
        }
        // SAFETY: linkers replace a file and do not write into it, so a rebuild leaves these bytes alone.
        let map = unsafe { Mmap::map(&std::fs::File::open(path)?) }?;
        object::File::parse(&*map)?;
        Ok(Elf { path: path.to_owned(), map: Arc::new(map) })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.map
    }

    pub(crate) fn object(&self) -> Option<object::File<'_>> {
        object::File::parse(self.bytes()).ok()
    }

    /// In hexadecimal.
    pub fn build_id(&self) -> Option<String> {
        Some(hex(self.object()?.build_id().ok()??))
    }

    /// The section's contents, uncompressed.
    pub(crate) fn section(&self, name: &str) -> Option<Section> {
        Some(match self.object()?.section_by_name(name)?.uncompressed_data().ok()? {
            Cow::Borrowed([]) => return None,
            Cow::Borrowed(bytes) => {
                let start = bytes.as_ptr() as usize - self.map.as_ptr() as usize;
                Section::Mapped(self.map.clone(), start..start + bytes.len())
            }
            Cow::Owned(bytes) => Section::Owned(bytes.into()),
        })
    }

    pub(crate) fn has_dwarf(&self) -> bool {
        self.object().is_some_and(|object| object.has_debug_symbols())
    }

    /// The functions in both symbol tables.
    pub(crate) fn functions(&self) -> Vec<Symbol> {
        let Some(object) = self.object() else { return Vec::new() };
        let symbols = object.symbols().chain(object.dynamic_symbols());
        let defined = symbols.filter(|symbol| {
            symbol.kind() == object::SymbolKind::Text && !symbol.is_undefined() && symbol.size() > 0
        });
        let named = defined.filter_map(|symbol| {
            let span = symbol.address()..symbol.address().checked_add(symbol.size())?;
            Some(Symbol { span, name: String::from_utf8_lossy(symbol.name_bytes().ok()?).into_owned() })
        });
        named.collect()
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Bytes that DWARF readers can share without borrowing.
#[derive(Clone, Debug)]
pub(crate) enum Section {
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
