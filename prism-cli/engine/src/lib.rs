//! Controls and inspects one process, or reads one core file.
//!
//! Both stand behind [`Target`], over which stacks and variables are read. Nothing here waits for
//! a process to do something: [`live::Process`] reacts to the statuses that its owner hands it, so
//! that one thread can serve all the ranks of a host. They share their binaries through a [`Catalog`].

mod arch;
mod core_file;
mod dwarf_expression;
mod frame;
mod image;
mod listing;
pub mod live;
mod modules;
mod mutexes;
mod origin;
mod stack;
mod variables;

pub use arch::{LONGEST_INSTRUCTION, Registers, disassemble, register_named, registers_from};
pub use core_file::Core;
pub use image::Image;
pub use listing::Instruction;
pub use modules::{Catalog, File, Module, Modules};
pub use mutexes::{Holder, Mutex, awaited_mutex, is_asleep, mutexes};
pub use origin::Origin;
pub use stack::{Place, Shown, Stack, is_mpi_helper};
pub use variables::{Browsed, FrameContext};

use prism_pset::ThreadNumber;
use std::rc::Rc;

/// A stopped process or a core file.
pub trait Target {
    /// Fills `bytes`, or fails.
    fn read(&self, address: u64, bytes: &mut [u8]) -> Option<()>;
    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), String>;
    fn threads(&self) -> Vec<ThreadNumber>;
    fn registers(&self, thread: ThreadNumber) -> Option<Registers>;
    /// The vector registers, as the processor saves them.
    fn vector_state(&self, thread: ThreadNumber) -> Option<Vec<u8>>;
    fn write_register(&self, thread: ThreadNumber, register: u16, bytes: &[u8]) -> Result<(), String>;
    fn modules(&self) -> Rc<Modules>;
    /// How many inlined functions deep the thread counts as being, where some begin at its very address.
    fn inline_depth(&self, thread: ThreadNumber) -> Option<usize>;

    /// By DWARF number, for the registers that are not among [`Registers`].
    fn vector_register(&self, thread: ThreadNumber, register: u16) -> Option<[u8; 16]> {
        arch::vector(&self.vector_state(thread)?, register, 16)?.try_into().ok()
    }

    /// Where the interposer's records of MPI calls begin.
    fn tracking_root(&self) -> Option<u64> {
        self.modules().iter().find_map(Module::tracking_root)
    }

    /// The instruction that the one at `pc` stands for, if that is a copy made to pass a breakpoint.
    fn undisplaced(&self, _pc: u64) -> Option<u64> {
        None
    }

    /// A thread's id in the kernel.
    fn kernel_id(&self, _thread: ThreadNumber) -> Option<i32> {
        None
    }

    fn read_word(&self, address: u64) -> Option<u64> {
        let mut bytes = [0; 8];
        self.read(address, &mut bytes).map(|()| u64::from_le_bytes(bytes))
    }
}
