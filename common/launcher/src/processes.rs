//! This host's tree of processes, and the launchers in it.

use std::collections::BTreeMap;

pub fn parent_of(pid: i32) -> Option<i32> {
    // The name comes first, and may hold any bytes.
    let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
    let fields = stat.rsplit(|&byte| byte == b')').next()?;
    std::str::from_utf8(fields).ok()?.split_whitespace().nth(1)?.parse().ok()
}

pub fn all_processes() -> impl Iterator<Item = i32> {
    std::fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
}

/// Parents come before their children.
pub fn with_descendants(roots: Vec<i32>) -> Vec<i32> {
    let mut children: BTreeMap<i32, Vec<i32>> = BTreeMap::new();
    all_processes().for_each(|pid| children.entry(parent_of(pid).unwrap_or(0)).or_default().push(pid));
    let (mut found, mut next) = (roots, 0);
    while let Some(pid) = found.get(next) {
        found.extend(children.remove(pid).unwrap_or_default());
        next += 1;
    }
    found
}

pub fn has_mpi(pid: i32) -> bool {
    let maps = std::fs::read(format!("/proc/{pid}/maps")).unwrap_or_default();
    maps.windows(7).any(|bytes| bytes == b"/libmpi")
}

/// The name of its program, if the process is a launcher and has not ended.
pub fn launcher_name(pid: i32) -> Option<String> {
    let program = std::fs::read_link(format!("/proc/{pid}/exe")).ok()?;
    let name = program.file_name()?.to_str()?;
    let known = ["mpirun", "mpiexec", "orterun", "prterun", "srun"];
    known.iter().any(|known| name.starts_with(known)).then(|| name.to_owned())
}

/// The process itself, or the launcher that a script or a tool around it has started.
pub fn launcher_at(pid: i32) -> Option<(i32, String)> {
    let named = |pid: i32| Some((pid, launcher_name(pid)?));
    named(pid).or_else(|| (!has_mpi(pid)).then(|| with_descendants(vec![pid]).into_iter().find_map(named))?)
}
