//! Where a live file may be, and how to tell that its process is alive.

use nix::sys::statfs;
use std::fs::File;
use std::path::Path;

/// Whether counters may be mapped from a file in `directory`. Network file systems stall and go
/// stale. Copy-on-write ones need new space for each store, so a full disk would raise SIGBUS.
pub fn is_safe_to_map(directory: &Path) -> bool {
    const XFS: statfs::FsType = statfs::FsType(0x5846_5342);
    let safe = [statfs::EXT4_SUPER_MAGIC, XFS, statfs::TMPFS_MAGIC, statfs::OVERLAYFS_SUPER_MAGIC];
    statfs::statfs(directory).is_ok_and(|found| safe.contains(&found.filesystem_type()))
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
