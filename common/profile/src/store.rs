//! Files that are made without harm to the job that makes them.

use nix::sys::resource::{Resource, getrlimit};
use nix::sys::statfs;
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Writing past `ulimit -f` raises SIGXFSZ, which would kill the job; this makes it an error.
pub(crate) fn check_size_limit(length: usize) -> io::Result<()> {
    match getrlimit(Resource::RLIMIT_FSIZE) {
        Ok((limit, _)) if length as u64 > limit => Err(io::Error::from_raw_os_error(libc::EFBIG)),
        _ => Ok(()),
    }
}

/// Whether counters may be mapped from a file in `directory`. Network file systems stall and go
/// stale. Copy-on-write ones need new space for each store, so a full disk would raise SIGBUS.
pub fn is_safe_to_map(directory: &Path) -> bool {
    const XFS: statfs::FsType = statfs::FsType(0x5846_5342);
    let safe = [statfs::EXT4_SUPER_MAGIC, XFS, statfs::TMPFS_MAGIC, statfs::OVERLAYFS_SUPER_MAGIC];
    statfs::statfs(directory).is_ok_and(|found| safe.contains(&found.filesystem_type()))
}

pub fn random_number() -> u64 {
    std::hash::RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

/// How the name of a file begins until it is whole.
pub const TEMPORARY_PREFIX: &str = ".mpprof.new.";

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

fn whole_file_lock() -> libc::flock {
    libc::flock { l_type: libc::F_WRLCK as _, l_whence: libc::SEEK_SET as _, l_start: 0, l_len: 0, l_pid: 0 }
}

/// A process locks its live file, and the kernel lets go when it dies. A forked child does not
/// inherit this kind of lock.
pub(crate) fn lock(file: &File) {
    let _ = nix::fcntl::fcntl(file, nix::fcntl::F_SETLK(&whole_file_lock()));
}

pub(crate) fn is_locked(file: &File) -> bool {
    let mut lock = whole_file_lock();
    nix::fcntl::fcntl(file, nix::fcntl::F_OFD_GETLK(&mut lock)).is_ok() && lock.l_type != libc::F_UNLCK as _
}

/// Opens for reading, and refuses what could block or never end, such as a pipe or a device.
pub(crate) fn open_regular(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    match file.metadata()? {
        kind if kind.is_file() => Ok(file),
        kind if kind.is_dir() => Err(io::Error::from_raw_os_error(libc::EISDIR)),
        _ => Err(io::Error::other("not a regular file")),
    }
}
