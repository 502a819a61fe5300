//! Learns of the libraries that a process loads and unloads, from the dynamic loader's own hook.
//!
//! Open MPI loads a hundred plug-ins in each rank. Reading the process's map for each would double
//! a launch, so only the new end of the loader's list is read, and its own libraries are passed over.

use super::Process;
use super::traps::Owner;
use crate::{Origin, Target};
use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Offsets in `struct r_debug` and `struct link_map`, and the values of `r_state`.
const FIRST_OBJECT: u64 = 8;
const STATE: u64 = 24;
const NAME: u64 = 8;
const NEXT: u64 = 24;
const CONSISTENT: u32 = 0;
const DELETING: u32 = 2;

pub struct Loader {
    hook: u64,
    r_debug: u64,
    /// The last object in the list, unless it may have been freed.
    last: Option<u64>,
    /// The addresses of the objects that are not the MPI's.
    known: HashSet<u64>,
}

impl Process {
    pub(super) fn watch_loader(&mut self) {
        let find = || {
            let modules = self.modules();
            let loader = modules.at(self.auxiliary(libc::AT_BASE)?)?;
            let [hook, r_debug] = ["_dl_debug_state", "_r_debug"]
                .map(|name| Some(loader.address(loader.file.binary()?.elf.exported(name)?)));
            Some(Loader { hook: hook?, r_debug: r_debug?, last: None, known: HashSet::new() })
        };
        if let Some(loader) = self.loader.is_none().then(find).flatten() {
            self.traps.plant(&self.memory, loader.hook, Owner::Loader);
            self.loader = Some(loader);
        }
    }

    pub(super) fn notice_libraries(&mut self, trap: u64) {
        let Some(mut loader) = self.loader.take_if(|loader| loader.hook == trap) else { return };
        self.modules.take();
        let matters = match self.read_word(loader.r_debug + STATE).map(|state| state as u32) {
            Some(CONSISTENT) => self.list_has_changed(&mut loader),
            state => {
                loader.last = loader.last.filter(|_| state != Some(DELETING));
                false
            }
        };
        self.loader = Some(loader);
        if matters {
            self.update_breakpoints();
        }
    }

    fn list_has_changed(&self, loader: &mut Loader) -> bool {
        let start = self.read_word(loader.last.map_or(loader.r_debug + FIRST_OBJECT, |last| last + NEXT));
        let objects = std::iter::successors(start, |&object| self.read_word(object + NEXT))
            .take_while(|&object| object != 0)
            .take(1 << 16);
        let was_whole_list = loader.last.is_none();
        let mut others = HashSet::new();
        for object in objects {
            loader.last = Some(object);
            if loader.known.contains(&object) || !self.is_mpi_plug_in(object) {
                others.insert(object);
            }
        }
        if !was_whole_list {
            others.extend(&loader.known);
        }
        std::mem::replace(&mut loader.known, others) != loader.known
    }

    fn is_mpi_plug_in(&self, object: u64) -> bool {
        let mut name = [0; 256];
        let length = self
            .read_word(object + NAME)
            .and_then(|address| self.memory.read_at(&mut name, address).ok())
            .unwrap_or(0);
        let path =
            Path::new(OsStr::from_bytes(name[..length].split(|&byte| byte == 0).next().unwrap_or_default()));
        Origin::of(path) == Origin::Mpi && !path.to_string_lossy().contains("/libmpi")
    }
}
