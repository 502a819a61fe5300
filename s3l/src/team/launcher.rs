//! Which launcher started this process, and where its MPI is.

use prism_launcher::Environment;
use prism_launcher::processes::parent_of;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Family {
    OpenMpi,
    Mpich,
}

impl Family {
    fn libraries(self) -> &'static [&'static str] {
        match self {
            Family::OpenMpi => &["libmpi.so.40"],
            Family::Mpich => &[
                "libmpi.so.12",
                "libmpich.so.12",
                "libmpi_cray.so.12",
                "libmpi_gnu.so.12",
                "libmpi_abi.so.1",
                // MVAPICH 4.1.
                "libmpi.so.0",
            ],
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Family::OpenMpi => "Open MPI",
            Family::Mpich => "MPICH",
        }
    }
}

/// Whether a launcher started this process as a rank.
pub fn is_launched() -> bool {
    Environment::own().is_rank()
}

/// Whether this is the process that prints what is the same on all ranks, before there is a team.
pub fn speaks_for_job() -> bool {
    let environment = Environment::own();
    !environment.is_rank() || environment.rank().is_none_or(|rank| rank.0 == 0)
}

/// On the other ranks, gives the first time to print an error that all have found with no MPI to agree by.
/// The launcher ends the job as soon as any rank fails, which as a rule ends this wait too.
pub fn wait_for_speaker() {
    if !speaks_for_job() {
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
}

/// The processes above this one, nearest first, each with its program.
fn ancestors() -> impl Iterator<Item = (u32, PathBuf)> {
    let parent = std::os::unix::process::parent_id() as i32;
    std::iter::successors(Some(parent), |&process| parent_of(process)).take(64).filter_map(|process| {
        Some((process as u32, std::fs::read_link(format!("/proc/{process}/exe")).ok()?))
    })
}

fn is_launcher(program: &Path) -> bool {
    let name = program.file_name().unwrap_or_default().to_string_lossy();
    ["orte", "prte", "mpirun", "mpiexec", "hydra_", "pmi_proxy"].iter().any(|start| name.starts_with(start))
}

/// The process id of the topmost part of the launcher on this host.
pub fn launcher_process() -> Option<u32> {
    ancestors().filter(|(_, program)| is_launcher(program)).last().map(|(process, _)| process)
}

/// The family whose MPI alone can run under the launcher. A resource manager may serve either.
pub(super) fn required_family(environment: &Environment) -> Option<Family> {
    if environment.get("OMPI_COMM_WORLD_SIZE").is_some() {
        Some(Family::OpenMpi)
    } else {
        environment.get("MPI_LOCALNRANKS").map(|_| Family::Mpich)
    }
}

/// The libraries to try, best first: those installed with the launcher, then those on the loader's path.
pub(super) fn candidates(environment: &Environment) -> Vec<PathBuf> {
    // Under srun with no PMIx, Open MPI would end the process before anything could be said.
    let speaks_pmi = environment.get("PMIX_RANK").is_none();
    let families = match required_family(environment) {
        Some(family) => vec![family],
        None if speaks_pmi => vec![Family::Mpich, Family::OpenMpi],
        None => vec![Family::OpenMpi, Family::Mpich],
    };
    let names: Vec<&str> = families.into_iter().flat_map(Family::libraries).copied().collect();

    // Under srun, the MPI whose module is loaded is the one whose mpirun comes first on the path.
    let on_path = || {
        std::env::split_paths(&std::env::var_os("PATH")?)
            .find_map(|folder| folder.join("mpirun").canonicalize().ok())
    };
    let launcher =
        ancestors().map(|(_, program)| program).find(|program| is_launcher(program)).or_else(on_path);
    let mut paths = Vec::new();
    for prefix in launcher
        .iter()
        .flat_map(|program| program.ancestors().skip(2).take(2))
        .filter(|prefix| prefix.parent().is_some())
    {
        for name in &names {
            let folders = ["lib", "lib64", "lib/release", "lib/x86_64-linux-gnu"];
            paths.extend(
                folders
                    .map(|folder| prefix.join(folder).join(name))
                    .into_iter()
                    .filter(|path| path.is_file()),
            );
        }
    }
    paths.extend(names.into_iter().map(PathBuf::from));
    paths
}
