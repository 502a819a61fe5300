//! Carries the interposer inside a tool, and puts it where ranks can load it.
//!
//! `LD_PRELOAD` splits on spaces and colons and has no quoting, and neither has Open MPI's command
//! for starting ranks. So a file whose path is not plain, or that was never installed, gets a
//! stand-in in the user's cache directory, which on a cluster every host sees.

use anyhow::{Context, Result, anyhow, ensure};
use nix::sys::statvfs::{FsFlags, statvfs};
use prism_files::Draft;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

pub static INTERPOSER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/interposer.so"));
const FILE_NAME: &str = "libprism_interposer.so";

fn is_plain(path: &Path) -> bool {
    let plain = |c: char| c.is_alphanumeric() || "/._-+@".contains(c);
    path.is_absolute() && path.to_str().is_some_and(|text| text.chars().all(plain))
}

fn is_interposer(path: &Path) -> bool {
    std::fs::read(path).is_ok_and(|found| found == INTERPOSER)
}

fn this_tool() -> Result<PathBuf> {
    std::env::current_exe().context("cannot find this tool's own file")
}

/// A plain path to the interposer that this tool was built with.
pub fn interposer() -> Result<PathBuf> {
    let installed = this_tool()?.ancestors().nth(2).map(|prefix| prefix.join("lib").join(FILE_NAME));
    if let Some(installed) = installed.filter(|path| is_plain(path) && is_interposer(path)) {
        return Ok(installed);
    }
    in_cache(INTERPOSER, put_in)
}

/// All hosts of a job may come here at once. A whole copy is never replaced, since some rank may
/// have loaded it: a debugger could then not read it, and over NFS neither could the rank.
fn put_in(directory: &Path) -> Result<PathBuf> {
    let path = directory.join(FILE_NAME);
    let draft = || Draft::new(&path, INTERPOSER)?.synced();
    if !is_interposer(&path) && draft()?.create(&path).is_err() && !is_interposer(&path) {
        draft()?.replace(&path)?;
    }
    Ok(path)
}

/// A plain path to the running tool.
pub fn tool() -> Result<PathBuf> {
    let tool = this_tool()?;
    if is_plain(&tool) {
        return Ok(tool);
    }
    in_cache(tool.as_os_str().as_bytes(), |directory| {
        let link = directory.join(tool.file_name().unwrap_or_default());
        match std::os::unix::fs::symlink(&tool, &link) {
            Err(_) if link.read_link().is_ok_and(|found| found == tool) => Ok(link),
            outcome => Ok(outcome.map(|()| link)?),
        }
    })
}

/// Runs `place` in the first cache directory where it works. `contents` names the subdirectory,
/// so that one version never replaces a file that another version's job is using.
fn in_cache(contents: &[u8], place: impl Fn(&Path) -> Result<PathBuf>) -> Result<PathBuf> {
    let user = nix::unistd::geteuid().as_raw();
    let under = |variable, rest| Some(Path::new(&std::env::var_os(variable)?).join(rest));
    let own =
        [under("XDG_CACHE_HOME", "prism-tools"), under("HOME", ".cache/prism-tools")].into_iter().flatten();
    let public =
        ["/tmp", "/var/tmp"].map(|directory| Path::new(directory).join(format!("prism-tools-{user}")));
    let attempt = |cache: &Path| {
        ensure!(is_plain(cache), "LD_PRELOAD cannot hold this path");
        let create = |path: &Path| std::fs::DirBuilder::new().recursive(true).mode(0o700).create(path);
        create(cache)?;
        let [link, found] = [cache.symlink_metadata()?, cache.metadata()?];
        ensure!(
            link.uid() == user && found.uid() == user && found.mode() & 0o022 == 0,
            "other users can change it"
        );
        ensure!(!statvfs(cache)?.flags().contains(FsFlags::ST_NOEXEC), "it is mounted noexec");
        let directory =
            cache.join(format!("{}-{:08x}", env!("CARGO_PKG_VERSION"), crc32fast::hash(contents)));
        create(&directory)?;
        place(&directory)
    };
    let mut causes = Vec::new();
    for cache in own.chain(public) {
        match attempt(&cache) {
            Ok(path) => return Ok(path),
            Err(error) => causes.push(format!("{}: {error}", cache.display())),
        }
    }
    Err(anyhow!(
        "no place for the profiling library ({}); set XDG_CACHE_HOME to a directory that all hosts see",
        causes.join("; ")
    ))
}

/// The value of `LD_PRELOAD` that adds `interposer` to `others`. It comes last, because sanitizers
/// insist on coming first. Any other copy of it is dropped, or each would count every call.
pub fn added_to(others: &OsStr, interposer: &Path) -> OsString {
    let entries = others.as_bytes().split(|byte| b" :".contains(byte));
    let mut entries: Vec<&[u8]> =
        entries.filter(|entry| !entry.is_empty() && !entry.ends_with(FILE_NAME.as_bytes())).collect();
    entries.push(interposer.as_os_str().as_bytes());
    OsString::from_vec(entries.join(&b':'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hosts_that_come_at_once_get_one_file() {
        let directory = tempfile::tempdir().unwrap();
        let start = std::sync::Barrier::new(8);
        let load = || {
            start.wait();
            std::fs::File::open(put_in(directory.path()).unwrap()).unwrap()
        };
        let loaded =
            std::thread::scope(|scope| [(); 8].map(|()| scope.spawn(load)).map(|host| host.join().unwrap()));
        let stayed = directory.path().join(FILE_NAME).metadata().unwrap().ino();
        assert_eq!(loaded.each_ref().map(|file| file.metadata().unwrap().ino()), [stayed; 8]);
        assert_eq!(directory.path().read_dir().unwrap().count(), 1);
    }
}
