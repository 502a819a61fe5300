//! Finds the ranks of a running job among this host's processes, without the launcher's help.

use super::sockets::connections;
use crate::protocol::Selector;
use prism_launcher::Environment;
use prism_launcher::processes::{all_processes, has_mpi, with_descendants};
use prism_pset::Rank;
use std::collections::BTreeMap;

pub fn environment(pid: i32) -> Environment {
    Environment(std::fs::read(format!("/proc/{pid}/environ")).unwrap_or_default())
}

/// One process for each rank. Scripts around a rank and commands below it have its variables too.
fn ranks_among(candidates: Vec<i32>) -> Vec<(Rank, i32)> {
    ranks_of_job(candidates, None)
}

/// `spawned` says which job, if not the one that the launcher began with.
fn ranks_of_job(candidates: Vec<i32>, spawned: Option<&String>) -> Vec<(Rank, i32)> {
    let network = |pid: &str| std::fs::read_link(format!("/proc/{pid}/ns/net")).ok();
    let here = network("self");
    let mut by_rank: BTreeMap<Rank, Vec<i32>> = BTreeMap::new();
    for pid in candidates.into_iter().filter(|&pid| pid != std::process::id() as i32) {
        let environment = environment(pid);
        // A process with another network is on another host, even if it can be seen from this one.
        if let Some(rank) = environment.rank().filter(|_| {
            environment.is_rank()
                && environment.spawned_job().as_ref() == spawned
                && network(&pid.to_string()).is_none_or(|own| Some(own) == here)
        }) {
            by_rank.entry(rank).or_default().push(pid);
        }
    }
    let choose = |pids: &[i32]| {
        *pids.iter().find(|&&pid| pids.len() == 1 || has_mpi(pid)).unwrap_or(&pids[pids.len() - 1])
    };
    by_rank.into_iter().map(|(rank, pids)| (rank, choose(&pids))).collect()
}

pub fn ranks_below(launcher: i32) -> Vec<(Rank, i32)> {
    ranks_among(with_descendants(vec![launcher]).split_off(1))
}

/// The ranks on this host of each job that has been spawned below a launcher.
pub fn spawned_below(launcher: i32) -> Vec<Vec<(Rank, i32)>> {
    let below = with_descendants(vec![launcher]).split_off(1);
    let jobs: std::collections::BTreeSet<String> =
        below.iter().filter_map(|&pid| environment(pid).spawned_job()).collect();
    jobs.iter().map(|job| ranks_of_job(below.clone(), Some(job))).collect()
}

pub fn select(selector: Selector) -> Vec<(Rank, i32)> {
    match selector {
        Selector::Processes(processes) => processes,
        Selector::Behind(launchers) => {
            let is_daemon =
                |&pid: &i32| connections(pid).iter().any(|&[own, far]| launchers.contains(&[far, own]));
            ranks_among(with_descendants(all_processes().filter(is_daemon).collect()))
        }
        Selector::SlurmStep { job, step } => {
            let is_in_step = |environment: Environment| {
                environment.get("SLURM_JOB_ID") == Some(&job)
                    && environment.get("SLURM_STEP_ID") == Some(&step)
            };
            ranks_among(all_processes().filter(|&pid| is_in_step(environment(pid))).collect())
        }
    }
}
