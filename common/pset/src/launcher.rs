//! Which rank a process is, as its launcher says before MPI starts.

use crate::Rank;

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

/// This process's rank, if a launcher started it.
pub fn rank() -> Option<Rank> {
    RANK_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}
