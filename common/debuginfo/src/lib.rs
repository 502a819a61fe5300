//! What executables and shared libraries say about their own code: symbols, source lines, scopes,
//! types, and how to unwind.
//!
//! It reads files and touches no process. Nothing is parsed until it is asked for, and then one
//! compilation unit at a time. A damaged or absent part of a file costs only the answers that needed it.

mod activations;
mod arch;
mod binary;
pub mod dwarf;
mod elf;
mod fortran_calls;
mod names;
mod places;
mod separate;
mod unwind;

pub use activations::Activation;
pub use arch::ThreadBlockSlot;
pub use binary::{Binary, Frame};
pub use elf::{Elf, OpenError, SharedVariable, Symbol};
pub use names::matches as name_matches;
pub use places::{Location, Resolved};
pub use unwind::{CfaRule, RegisterRule, UnwindRow};

/// An address as a file numbers it, before the loader has added its bias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileAddress(pub u64);

/// Reads a section, and keeps it alive.
pub type Reader = gimli::EndianReader<gimli::LittleEndian, elf::Section>;
