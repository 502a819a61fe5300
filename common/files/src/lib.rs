//! Files that are written whole or not at all, and read without blocking. None of it can harm a job that it runs in.

use nix::sys::resource::{Resource, getrlimit};
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

/// Writing past `ulimit -f` raises SIGXFSZ, which would kill the job; this makes it an error.
pub fn check_size_limit(length: usize) -> io::Result<()> {
    match getrlimit(Resource::RLIMIT_FSIZE) {
        Ok((limit, _)) if length as u64 > limit => Err(io::Error::from_raw_os_error(libc::EFBIG)),
        _ => Ok(()),
    }
}

pub fn random_number() -> u64 {
    std::hash::RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

/// How the name of a file begins until it is whole.
pub const TEMPORARY_PREFIX: &str = ".prism-tools.new.";

/// A whole file under a temporary name, which is removed unless it gets its real one.
pub struct Draft {
    path: PathBuf,
    file: File,
}

impl Draft {
    /// A draft of `target`, in the same directory.
    pub fn new(target: &Path, contents: &[u8]) -> io::Result<Draft> {
        check_size_limit(contents.len())?;
        let path = target.with_file_name(format!("{TEMPORARY_PREFIX}{:016x}", random_number()));
        let mut draft = Draft { file: File::create_new(&path)?, path };
        draft.file.write_all(contents)?;
        Ok(draft)
    }

    /// For contents that come bit by bit.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Waits until the contents are on disk. NFS may report a full disk only then.
    pub fn synced(self) -> io::Result<Draft> {
        self.file.sync_all()?;
        Ok(self)
    }

    pub fn replace(self, target: &Path) -> io::Result<()> {
        std::fs::rename(&self.path, target)
    }

    /// Fails with `AlreadyExists` if `target` does.
    pub fn create(self, target: &Path) -> io::Result<()> {
        match std::fs::hard_link(&self.path, target) {
            // Some file systems have no links. The name is claimed first, and is empty for a moment.
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                File::create_new(target)?;
                self.replace(target)
            }
            outcome => outcome,
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

/// Opens for reading, and refuses what could block or never end, such as a pipe or a device.
pub fn open_regular(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    match file.metadata()? {
        kind if kind.is_file() => Ok(file),
        kind if kind.is_dir() => Err(io::Error::from_raw_os_error(libc::EISDIR)),
        _ => Err(io::Error::other("not a regular file")),
    }
}

pub fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_regular(path)?.read_to_end(&mut bytes).map(|_| bytes)
}
