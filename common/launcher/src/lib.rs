//! What launchers tell the processes that they start, before MPI does: their rank, and their job.

mod job;
pub mod processes;

pub use job::{Launch, plain_name};

use prism_pset::Rank;

/// Slurm's comes last: `mpirun` inside an allocation leaves it set, and wrong, in every rank.
pub const RANK_VARIABLES: [&str; 9] = [
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "PMIX_RANK",
    "PMI_ID",
    "MV2_COMM_WORLD_RANK",
    "PALS_RANKID",
    "ALPS_APP_PE",
    "FLUX_TASK_RANK",
    "SLURM_PROCID",
];
const SIZE_VARIABLES: [&str; 5] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "FLUX_JOB_SIZE", "SLURM_STEP_NUM_TASKS"];

pub fn this_host() -> String {
    nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned()
}

/// A process's variables, as `/proc/PID/environ` has them.
pub struct Environment(pub Vec<u8>);

impl Environment {
    pub fn own() -> Environment {
        let pairs = std::env::vars_os().flat_map(|(name, value)| {
            [name.as_encoded_bytes(), b"=", value.as_encoded_bytes(), b"\0"].concat()
        });
        Environment(pairs.collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self
            .0
            .split(|&byte| byte == 0)
            .find_map(|pair| pair.strip_prefix(name.as_bytes())?.strip_prefix(b"="));
        std::str::from_utf8(value?).ok()
    }

    fn first<T: std::str::FromStr>(&self, names: &[&str]) -> Option<T> {
        names.iter().find_map(|name| self.get(name)?.parse().ok())
    }

    pub fn rank(&self) -> Option<Rank> {
        self.first(&RANK_VARIABLES)
    }

    pub fn size(&self) -> Option<u32> {
        self.first(&SIZE_VARIABLES)
    }

    /// Whether a launcher started the process. Slurm also gives a rank to a batch script, which is
    /// in no step, and to an interactive shell, which has a terminal of Slurm's.
    pub fn is_rank(&self) -> bool {
        let in_step = self.get("SLURM_STEP_ID").is_some() && self.get("SLURM_PTY_PORT").is_none();
        self.first::<Rank>(&RANK_VARIABLES[..RANK_VARIABLES.len() - usize::from(!in_step)]).is_some()
    }

    /// For a rank of a job that `MPI_Comm_spawn` started: what tells that job from others.
    pub fn spawned_job(&self) -> Option<String> {
        let is_spawned = self.get("OMPI_PARENT_PORT").is_some() || self.get("PMI_SPAWNED") == Some("1");
        is_spawned.then(|| {
            ["PMIX_NAMESPACE", "PMI_KVSNAME", "PMI_SIZE"]
                .iter()
                .find_map(|name| self.get(name))
                .unwrap_or_default()
                .to_owned()
        })
    }

    /// Whether the job is known to have ranks on other hosts.
    pub fn spans_hosts(&self) -> bool {
        match self.first::<u32>(&["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"]) {
            Some(here) => Some(here) < self.size(),
            None => self.first::<u32>(&["SLURM_STEP_NUM_NODES"]) > Some(1),
        }
    }
}
