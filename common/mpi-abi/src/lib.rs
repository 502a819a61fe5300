//! Binds at run time to whichever MPI is in the process. Nothing here links an MPI or needs `mpi.h`.
//!
//! Three binary interfaces cover the MPIs in use. They differ in the width of handles, the layout
//! of a status and the values of constants, and agree on how arguments are passed: every handle
//! fits one integer register.

mod binding;
mod constants;
mod files;
pub mod loader;
mod matching;
mod messaging;
mod queries;

pub use constants::{Abi, Constants, LARGEST_STATUS};
pub use files::Part;
pub use loader::Library;
pub use matching::MatchingConstants;
pub use messaging::{AttributeDeleter, Envelope, Messaging};
pub use queries::{BindError, Mpi, Neighbours};

/// Any MPI handle, widened to a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Handle(pub usize);
