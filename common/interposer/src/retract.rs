//! Takes back the exports that the MPI in the process does not have.
//!
//! Programs such as mpi4py test a weak reference to `MPI_Send_c`, or look the name up, to learn
//! what their MPI can do. Which MPI it is cannot be known before it loads, and by then the loader
//! may have bound such references to this library. So they are set back to null, and the names
//! are struck from this library's symbol table for the look-ups still to come.

use crate::arch;
use prism_mpi_abi::loader::Object;
use std::ffi::{CString, c_void};

pub fn exports(this_library: &Object, names: &[CString]) {
    let Some(scope) = this_library.scope() else { return };
    let mut addresses: Vec<usize> = names.iter().filter_map(|name| scope.find(name)).collect();
    addresses.sort_unstable();
    if addresses.is_empty() {
        return;
    }
    for &address in &addresses {
        if let Some(symbol) = symbol_table_entry(address) {
            // SAFETY: the entry is this library's. The loader passes over a symbol whose value is 0.
            unsafe { clear(this_library, symbol + std::mem::offset_of!(libc::Elf64_Sym, st_value)) };
        }
    }
    for object in Object::all() {
        for reference in weak_references(&object) {
            // SAFETY: the loader wrote the word, and null is what it would have written without this library.
            unsafe {
                if addresses.binary_search(&(reference as *const usize).read_unaligned()).is_ok() {
                    clear(&object, reference);
                }
            }
        }
    }
}

fn symbol_table_entry(address: usize) -> Option<usize> {
    const RTLD_DL_SYMENT: i32 = 1;
    let mut entry: *mut c_void = std::ptr::null_mut();
    // SAFETY: both results are plain pointers that `dladdr1` may write.
    let found = unsafe {
        libc::dladdr1(address as *const c_void, &mut std::mem::zeroed(), &mut entry, RTLD_DL_SYMENT)
    };
    (found != 0 && !entry.is_null()).then_some(entry as usize)
}

/// The addresses of the words in `object` that hold the address of a weak symbol.
fn weak_references(object: &Object) -> Vec<usize> {
    const DT_SYMTAB: usize = 6;
    const DT_RELA: usize = 7;
    const DT_RELASZ: usize = 8;
    const STB_WEAK: u8 = 2;
    let Some((dynamic, _)) = object.spans(libc::PT_DYNAMIC).next() else { return Vec::new() };
    // SAFETY: the dynamic section is loaded, and is pairs of a tag and a value.
    let entries =
        unsafe { std::slice::from_raw_parts(dynamic.start as *const [usize; 2], dynamic.len() / 16) };
    let value = |tag| {
        entries.iter().take_while(|entry| entry[0] != 0).find(|entry| entry[0] == tag).map(|entry| entry[1])
    };
    // The loader adds the bias to these addresses only where it can write the section.
    let table = |tag| {
        value(tag)
            .map(|address| if object.contains(address) { address } else { address.wrapping_add(object.bias) })
    };
    let (Some(symbols), Some(relocations), Some(size)) = (table(DT_SYMTAB), table(DT_RELA), value(DT_RELASZ))
    else {
        return Vec::new();
    };
    // SAFETY: the loader has read these same relocations: a place, a symbol with a kind, and an addend.
    let relocations = unsafe { std::slice::from_raw_parts(relocations as *const [usize; 3], size / 24) };
    let is_weak = |symbol: usize| {
        // SAFETY: a relocation's symbol is in the table.
        unsafe { (*(symbols as *const libc::Elf64_Sym).add(symbol)).st_info >> 4 == STB_WEAK }
    };
    let weak = relocations
        .iter()
        .filter(|[_, info, _]| arch::ADDRESS_RELOCATIONS.contains(&(*info as u32)) && is_weak(info >> 32));
    weak.map(|[place, _, _]| object.bias.wrapping_add(*place)).collect()
}

/// Zeroes the word at `address`, even if the loader has made it read-only.
///
/// # Safety
/// The word is in `object`, and may be zero.
unsafe fn clear(object: &Object, address: usize) {
    let Some((_, flags)) = object.spans(libc::PT_LOAD).find(|(span, _)| span.contains(&address)) else {
        return;
    };
    let page = address / arch::PAGE_SIZE * arch::PAGE_SIZE;
    // Of the span that is read-only after relocation, a last partial page stays writable.
    let sealed = object
        .spans(libc::PT_GNU_RELRO)
        .any(|(span, _)| span.start < page + arch::PAGE_SIZE && page + arch::PAGE_SIZE <= span.end);
    let allow = |flag: u32, protection: i32| if flags & flag != 0 { protection } else { 0 };
    let protection = libc::PROT_READ
        | allow(libc::PF_X, libc::PROT_EXEC)
        | if sealed { 0 } else { allow(libc::PF_W, libc::PROT_WRITE) };
    // SAFETY: the caller's promise; and the page keeps every right that it had.
    unsafe {
        if address.is_multiple_of(8)
            && libc::mprotect(page as *mut c_void, arch::PAGE_SIZE, protection | libc::PROT_WRITE) == 0
        {
            (address as *mut usize).write_volatile(0);
            libc::mprotect(page as *mut c_void, arch::PAGE_SIZE, protection);
        }
    }
}
