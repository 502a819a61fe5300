//! All that is specific to x86-64: where the loader says that variables are.

use crate::Elf;
use object::{Object, ObjectSymbol, ObjectSymbolTable};

/// The relocation by which a file's code learns a variable's address.
pub const ADDRESS_IN_SLOT: u32 = object::elf::R_X86_64_GLOB_DAT;

/// A word that the loader fills in.
#[derive(Clone, Copy)]
pub enum ThreadBlockSlot {
    /// With the library's place in each thread's table of blocks.
    ModuleNumber(u64),
    /// With how far from a thread's pointer the variable is that has `offset` in the block.
    Distance { slot: u64, offset: u64 },
}

impl Elf {
    /// For an executable: how far below a thread's pointer its thread-local variables begin.
    pub fn thread_block_size(&self) -> Option<u64> {
        use object::read::elf::ProgramHeader;
        let object::File::Elf64(elf) = self.object()? else { return None };
        let endian = elf.endian();
        let block =
            elf.elf_program_headers().iter().find(|header| header.p_type(endian) == object::elf::PT_TLS)?;
        let end = block.p_vaddr(endian).checked_add(block.p_memsz(endian))?;
        Some(end.checked_next_multiple_of(block.p_align(endian).max(1))? - block.p_vaddr(endian))
    }

    /// How the file's code finds its own thread-local variables, for a library.
    pub fn thread_block_slot(&self) -> Option<ThreadBlockSlot> {
        let object = self.object()?;
        object.dynamic_relocations()?.find_map(|(slot, relocation)| {
            let object::RelocationFlags::Elf { r_type } = relocation.flags() else { return None };
            let offset = || match relocation.target() {
                object::RelocationTarget::Symbol(index) => {
                    let symbol = object.dynamic_symbol_table()?.symbol_by_index(index).ok()?;
                    (!symbol.is_undefined()).then(|| symbol.address())
                }
                _ => Some(0),
            };
            match r_type {
                object::elf::R_X86_64_DTPMOD64 => offset().map(|_| ThreadBlockSlot::ModuleNumber(slot)),
                object::elf::R_X86_64_TPOFF64 => Some(ThreadBlockSlot::Distance {
                    slot,
                    offset: offset()?.wrapping_add_signed(relocation.addend()),
                }),
                _ => None,
            }
        })
    }
}
