//! What executables and shared libraries say about their own code: symbols and source lines.
//!
//! It reads files and touches no process. A damaged or absent part of a file costs only the
//! answers that needed it.

mod elf;
mod fortran_calls;
mod lines;
mod names;
mod separate;

pub use elf::{Elf, OpenError};
pub use lines::{Binary, Frame};

/// An address as a file numbers it, before the loader has added its bias.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileAddress(pub u64);
