//! Describes a loaded file well enough that a report can find it, and tell it from a later build.

use crate::lock;
use prism_mpi_abi::loader::Object;
use prism_profile::Module;
use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Mutex;

/// By bias, name and build id. Reading the process's map for each new site would be slow.
static KNOWN: Mutex<Vec<(usize, CString, Module)>> = Mutex::new(Vec::new());

/// `address` is in `object`.
pub fn describe(object: &Object, address: usize) -> Module {
    let build_id: String =
        build_id(object).unwrap_or_default().iter().map(|byte| format!("{byte:02x}")).collect();
    let mut known = lock(&KNOWN);
    let same = |(bias, name, module): &&(usize, CString, Module)| {
        (*bias, name, &module.build_id) == (object.bias, &object.name, &build_id)
    };
    if let Some((_, _, module)) = known.iter().find(same) {
        return module.clone();
    }
    let mapped = mapped_path(address).unwrap_or_else(|| object.name.as_bytes().to_vec());
    // If another file has the name by now, its size and time must not pass for this one's.
    let replaced = mapped.strip_suffix(b" (deleted)");
    let path = PathBuf::from(OsStr::from_bytes(replaced.unwrap_or(&mapped)));
    let file = path.metadata().ok().filter(|_| replaced.is_none());
    let (file_size, modified) = file.map_or((0, 0), |file| Module::stamp(&file));
    let module = Module { path, build_id, file_size, modified };
    known.push((object.bias, object.name.clone(), module.clone()));
    module
}

/// The kernel's name for the file. The loader's can be relative to a directory that the program has left.
fn mapped_path(address: usize) -> Option<Vec<u8>> {
    std::fs::read("/proc/self/maps").ok()?.split(|&byte| byte == b'\n').find_map(|line| {
        let mut fields = line.splitn(6, |&byte| byte == b' ');
        let (start, end) = std::str::from_utf8(fields.next()?).ok()?.split_once('-')?;
        let span = usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?;
        Some(fields.nth(4).filter(|_| span.contains(&address))?.trim_ascii_start().to_vec())
    })
}

fn build_id(object: &Object) -> Option<&[u8]> {
    const NT_GNU_BUILD_ID: usize = 3;
    let segments = object.segments.iter().filter(|segment| segment.p_type == libc::PT_NOTE);
    segments.zip(object.spans(libc::PT_NOTE)).filter(|(_, (span, _))| object.contains(span.start)).find_map(
        |(segment, (span, _))| {
            // SAFETY: the notes lie in a loaded segment.
            let mut notes = unsafe { std::slice::from_raw_parts(span.start as *const u8, span.len()) };
            let alignment = if segment.p_align == 8 { 8 } else { 4 };
            loop {
                let field = |n: usize| {
                    Some(u32::from_ne_bytes(notes.get(4 * n..4 * n + 4)?.try_into().ok()?) as usize)
                };
                let (name_end, length, kind) = (12 + field(0)?, field(1)?, field(2)?);
                let start = name_end.next_multiple_of(alignment);
                if kind == NT_GNU_BUILD_ID && notes.get(12..name_end)? == b"GNU\0" {
                    return notes.get(start..start + length);
                }
                notes = notes.get((start + length).next_multiple_of(alignment)..)?;
            }
        },
    )
}
