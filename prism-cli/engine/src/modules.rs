//! The executable and libraries in a process, and the files behind them.

use crate::Origin;
use prism_debuginfo::dwarf::Unit;
use prism_debuginfo::{Binary, Elf, FileAddress, Location, Resolved};
use prism_mpi_abi::Part;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct File {
    pub path: PathBuf,
    pub origin: Origin,
    /// Where its contents are to be read, if anywhere.
    readable_at: Option<PathBuf>,
    binary: OnceCell<Option<(Binary, u64)>>,
    resolved: RefCell<HashMap<Location, Rc<[Resolved]>>>,
    exports: RefCell<HashMap<&'static str, Option<u64>>>,
}

impl File {
    fn opened(&self) -> Option<&(Binary, u64)> {
        self.binary.get_or_init(|| Elf::open(self.readable_at.as_ref()?).ok().map(with_base)).as_ref()
    }

    pub fn name(&self) -> std::borrow::Cow<'_, str> {
        self.path.file_name().unwrap_or_default().to_string_lossy()
    }

    /// The MPI's own library, or one of its bindings.
    pub fn is_libmpi(&self) -> bool {
        matches!(Part::of(&self.name()), Some(Part::Core | Part::Binding))
    }

    pub fn is_interposer(&self) -> bool {
        self.origin == Origin::Mpi && self.name().starts_with("libprism_interposer")
    }

    pub fn binary(&self) -> Option<&Binary> {
        self.opened().map(|(binary, _)| binary)
    }

    /// The address of a symbol that it defines for the loader.
    pub fn exported(&self, name: &'static str) -> Option<u64> {
        *self.exports.borrow_mut().entry(name).or_insert_with(|| self.binary()?.elf.exported(name))
    }

    pub fn resolve(&self, location: &Location) -> Rc<[Resolved]> {
        let resolve = || match (self.origin, location) {
            (Origin::User, _) => Some(self.binary()?.resolve(location)),
            // A call passes through it to the library's own function of that name.
            _ if self.is_interposer() => None,
            (_, Location::Function(name)) => Some(self.binary()?.resolve_symbol(name)),
            (_, Location::Line(..)) => None,
        };
        self.resolved
            .borrow_mut()
            .entry(location.clone())
            .or_insert_with(|| resolve().unwrap_or_default().into())
            .clone()
    }
}

fn with_base(elf: Elf) -> (Binary, u64) {
    let base = elf.base();
    (Binary::new(elf), base)
}

/// Opens each file once, and only when it is needed, for all the processes that have it.
#[derive(Default)]
pub struct Catalog(RefCell<HashMap<(PathBuf, u64), Rc<File>>>);

impl Catalog {
    /// `identity` tells apart files that have had the same path.
    pub fn file(
        &self,
        path: &Path,
        identity: u64,
        readable_at: impl FnOnce() -> Option<PathBuf>,
    ) -> Rc<File> {
        let new = || File {
            path: path.to_owned(),
            origin: Origin::of(path),
            readable_at: readable_at(),
            binary: OnceCell::new(),
            resolved: RefCell::default(),
            exports: RefCell::default(),
        };
        self.0.borrow_mut().entry((path.to_owned(), identity)).or_insert_with(|| Rc::new(new())).clone()
    }

    /// The kernel's own library, which is in no file.
    pub(crate) fn vdso(&self, image: impl FnOnce() -> Option<Vec<u8>>) -> Rc<File> {
        let file = self.file(Path::new("[vdso]"), 0, || None);
        file.binary.get_or_init(|| Elf::from_bytes(&file.path, &image()?).ok().map(with_base));
        file
    }
}

#[derive(Clone)]
pub struct Module {
    /// It begins with the file's first byte.
    pub span: Range<u64>,
    pub file: Rc<File>,
}

impl Module {
    pub fn bias(&self) -> u64 {
        self.span.start.wrapping_sub(self.file.opened().map_or(0, |(_, base)| *base))
    }

    pub fn file_address(&self, address: u64) -> FileAddress {
        FileAddress(address.wrapping_sub(self.bias()))
    }

    pub(crate) fn tracking_root(&self) -> Option<u64> {
        Some(self.address(self.file.is_interposer().then(|| self.file.exported(prism_tracking::ROOT))??))
    }

    pub fn address(&self, in_file: u64) -> u64 {
        in_file.wrapping_add(self.bias())
    }

    /// The unit with the user's code at `address`.
    pub fn unit_at(&self, address: u64) -> Option<Rc<Unit>> {
        (self.file.origin == Origin::User)
            .then(|| self.file.binary()?.dwarf()?.unit_at(self.file_address(address)))?
    }
}

#[derive(Default)]
pub struct Modules {
    /// By address.
    list: Vec<Module>,
    /// An address in the executable.
    entry: u64,
}

/// One line of a process's map.
pub(crate) struct Mapping<'a> {
    pub span: Range<u64>,
    pub offset: u64,
    pub path: &'a Path,
    pub identity: u64,
    /// As `mmap` takes them.
    pub rights: i32,
}

impl Modules {
    /// `mappings` are in order of address. `open` gets the first of each file that has code.
    pub(crate) fn new(
        mappings: &[Mapping],
        entry: u64,
        mut open: impl FnMut(&Mapping) -> Rc<File>,
    ) -> Modules {
        let files = mappings.chunk_by(|a, b| {
            (a.path, a.identity) == (b.path, b.identity) && (b.offset > 0 || a.span.end == b.span.start)
        });
        let loaded = files.filter(|parts| {
            parts[0].offset == 0 && parts.iter().any(|part| part.rights & libc::PROT_EXEC != 0)
        });
        Modules {
            list: loaded
                .map(|parts| Module {
                    span: parts[0].span.start..parts[parts.len() - 1].span.end,
                    file: open(&parts[0]),
                })
                .collect(),
            entry,
        }
    }

    /// A program alone, at the addresses that its file has.
    pub(crate) fn of_file(file: Rc<File>) -> Modules {
        let entry = file.opened().map_or(0, |(_, base)| *base);
        Modules { list: vec![Module { span: entry..u64::MAX, file }], entry }
    }

    pub fn at(&self, address: u64) -> Option<&Module> {
        self.list[..self.list.partition_point(|module| module.span.start <= address)]
            .last()
            .filter(|module| module.span.contains(&address))
    }

    pub fn executable(&self) -> Option<&Module> {
        self.at(self.entry)
    }

    /// The executable first.
    pub fn iter(&self) -> impl Iterator<Item = &Module> {
        self.executable()
            .into_iter()
            .chain(self.list.iter().filter(|module| !module.span.contains(&self.entry)))
    }

    pub fn users(&self) -> impl Iterator<Item = &Module> {
        self.iter().filter(|module| module.file.origin == Origin::User)
    }
}

/// A value from a process's auxiliary vector.
pub(crate) fn auxiliary_value(vector: &[u8], key: u64) -> Option<u64> {
    let mut pairs = vector.as_chunks::<8>().0.chunks_exact(2);
    pairs.find(|pair| u64::from_le_bytes(pair[0]) == key).map(|pair| u64::from_le_bytes(pair[1]))
}
