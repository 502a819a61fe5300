//! All that is specific to x86-64.

mod instructions;
mod registers;

pub use instructions::*;
pub use registers::*;

pub const PAGE_SIZE: u64 = 4096;
/// The least size of glibc's record of a thread, which begins at the thread pointer.
pub const THREAD_RECORD: u64 = 2304;
/// In the header of an ELF file.
pub const MACHINE: u16 = object::elf::EM_X86_64;
/// The note, and the set of registers, that has all the vector registers.
pub const VECTOR_STATE: u32 = object::elf::NT_X86_XSTATE;
/// What a call instruction pushes.
pub const RETURN_ADDRESS_SIZE: u64 = 8;
