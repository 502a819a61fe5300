//! Finds the launcher that belongs to the MPI which a program links. With another, each rank would run alone.

use anyhow::{Context, Result};
use prism_debuginfo::Elf;
use prism_mpi_abi::Part;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn linked_mpi(program: &Path) -> Option<PathBuf> {
    let listing = Command::new("ldd").arg(program).stderr(Stdio::null()).output().ok()?.stdout;
    String::from_utf8_lossy(&listing).lines().find_map(|line| {
        let (name, found) = line.trim().split_once(" => ")?;
        let is_mpi = Part::of(name) == Some(Part::Core);
        Path::new(found.rsplit_once(" (")?.0).canonicalize().ok().filter(|_| is_mpi)
    })
}

/// The command that starts `count` ranks of `program`, up to the program itself.
pub fn launcher_for(program: &Path, count: u32, oversubscribe: bool) -> Result<Vec<String>> {
    let library = linked_mpi(program);
    let is_open_mpi = library
        .as_ref()
        .map(|path| Elf::open(path).is_ok_and(|elf| elf.exported("ompi_mpi_comm_self").is_some()));
    // Debian keeps several MPIs under one prefix, and tells their commands apart by a suffix.
    let own_name = is_open_mpi.map(|is_open_mpi| if is_open_mpi { "mpirun.openmpi" } else { "mpirun.mpich" });
    let names: Vec<&str> = own_name.into_iter().chain(["mpirun", "mpiexec"]).collect();
    let prefixes = library
        .iter()
        .flat_map(|library| library.ancestors().skip(2).take(3))
        .map(|prefix| prefix.join("bin"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = prefixes
        .chain(std::env::split_paths(&path))
        .flat_map(|directory| names.iter().map(move |name| directory.join(name)));
    let launcher = candidates
        .find(|launcher| launcher.is_file())
        .context("cannot find the program's mpirun; name it with --launcher")?;
    let more = (oversubscribe && is_open_mpi == Some(true)).then(|| "--oversubscribe".to_owned());
    Ok([launcher.to_string_lossy().into_owned(), "-np".to_owned(), count.to_string()]
        .into_iter()
        .chain(more)
        .collect())
}
