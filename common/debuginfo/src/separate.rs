//! Finds debug information that is kept apart from its binary. A file counts only if it matches.

use crate::Elf;
use crate::elf::hex;
use object::Object;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const SYSTEM: &str = "/usr/lib/debug";

fn by_build_id(id: &str, also: Option<PathBuf>) -> Option<Elf> {
    let (head, tail) = id.split_at_checked(2)?;
    let paths = also.into_iter().chain([format!("{SYSTEM}/.build-id/{head}/{tail}.debug").into()]);
    paths.filter_map(|path| Elf::open(&path).ok()).find(|found| found.build_id().as_deref() == Some(id))
}

/// By build id, or by the name and checksum in `.gnu_debuglink`.
pub fn debug_file(binary: &Elf) -> Option<Elf> {
    binary.build_id().and_then(|id| by_build_id(&id, None)).or_else(|| {
        let (name, checksum) = binary.object()?.gnu_debuglink().ok()??;
        let directory = binary.path.parent()?;
        let mirrored = Path::new(SYSTEM).join(directory.strip_prefix("/").unwrap_or(directory));
        let paths = [directory.to_owned(), directory.join(".debug"), mirrored]
            .map(|path| path.join(OsStr::from_bytes(name)));
        paths
            .iter()
            .filter_map(|path| Elf::open(path).ok())
            .find(|found| crc32fast::hash(found.bytes()) == checksum)
    })
}

/// The file into which `dwz` moved what several debug files share.
pub fn supplement(debug_file: &Elf) -> Option<Elf> {
    let (name, id) = debug_file.object()?.gnu_debugaltlink().ok()??;
    let directory = debug_file.path.canonicalize().ok()?.with_file_name("");
    by_build_id(&hex(id), Some(directory.join(OsStr::from_bytes(name))))
}
