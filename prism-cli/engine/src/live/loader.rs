//! Learns of the libraries that a process loads and unloads, from the dynamic loader's own hook.
//!
//! Open MPI loads a hundred plug-ins in each rank. Reading the process's map for each would double
//! a launch, so only the new end of the loader's list is read, and its own libraries are passed over.
//! Even the traps slow a launch much, so the hook is lifted during `MPI_Init` if nothing can be missed.

use super::Process;
use super::traps::Owner;
use crate::{Module, Registers, Target, arch};
use prism_mpi_abi::Part;
use std::collections::HashSet;
use std::os::unix::fs::FileExt;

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
    is_lifted: bool,
}

impl Process {
    pub(super) fn watch_loader(&mut self) {
        let find = || {
            let modules = self.modules();
            let loader = modules.at(self.auxiliary(libc::AT_BASE)?)?;
            let [hook, r_debug] = ["_dl_debug_state", "_r_debug"]
                .map(|name| Some(loader.address(loader.file.binary()?.elf.exported(name)?)));
            Some(Loader {
                hook: hook?,
                r_debug: r_debug?,
                last: None,
                known: HashSet::new(),
                is_lifted: false,
            })
        };
        if let Some(loader) = self.loader.is_none().then(find).flatten() {
            self.traps.plant(&self.memory, loader.hook, Owner::Loader);
            self.loader = Some(loader);
        }
    }

    pub(super) fn watch_init(&mut self, module: &Module) {
        if module.file.is_libmpi() {
            for address in
                ["PMPI_Init", "PMPI_Init_thread"].into_iter().filter_map(|name| module.file.exported(name))
            {
                self.traps.plant(&self.memory, module.address(address), Owner::InitEntry);
            }
        }
    }

    pub(super) fn is_hook_lifted(&self) -> bool {
        self.loader.as_ref().is_some_and(|loader| loader.is_lifted)
    }

    /// Another thread could load the user's code meanwhile, and a pending breakpoint may be meant for what the MPI loads.
    fn lift_hook(&mut self, registers: Registers) {
        self.traps.remove(&self.memory, |owner| *owner == Owner::InitEntry);
        let may_lift = self.threads.len() == 1 && !self.has_pending_breakpoints();
        let caller = registers.get(arch::SP).filter(|_| may_lift).and_then(|top| self.read_word(top));
        if let Some((loader, caller)) = self.loader.as_mut().zip(caller) {
            loader.is_lifted = true;
            self.traps.remove_at(&self.memory, loader.hook, Owner::Loader);
            self.traps.plant(&self.memory, caller, Owner::InitReturn);
        }
    }

    pub(super) fn restore_hook(&mut self) {
        if self.loader.take_if(|loader| loader.is_lifted).is_some() {
            self.traps.remove(&self.memory, |owner| *owner == Owner::InitReturn);
            self.update_breakpoints();
            self.watch_loader();
        }
    }

    pub(super) fn notice_libraries(&mut self, trap: u64, registers: Registers) {
        if self.traps.owners(trap).contains(&Owner::InitEntry) {
            self.lift_hook(registers);
        } else if self.traps.owners(trap).contains(&Owner::InitReturn) {
            self.restore_hook();
        }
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
            String::from_utf8_lossy(name[..length].split(|&byte| byte == 0).next().unwrap_or_default());
        matches!(Part::of(&path), Some(Part::PlugIn | Part::Support))
    }
}
