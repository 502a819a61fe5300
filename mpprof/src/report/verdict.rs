//! A few sentences on what limits the job, on which ranks, and at which line.

use super::load::{Efficiency, LoadBalance};
use super::sites::Site;
use super::states::{Group, States};
use super::{Overview, in_words};
use prism_profile_query::Status;
use prism_pset::Pset;
use serde::Serialize;

/// An efficiency above this is not worth the user's attention.
const GOOD_ENOUGH: f64 = 0.9;
/// When every rank has been in one call for this many seconds, the job may be hung.
const LONG_WAIT: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Computation,
    LoadImbalance,
    Communication,
    FileIo,
    /// No time was recorded outside MPI, or every rank is stuck in a call.
    Waiting,
}

#[derive(Serialize)]
pub struct Verdict {
    pub limit: Limit,
    /// The ranks that the limit is about.
    pub ranks: Pset,
    pub sentences: Vec<String>,
}

pub fn reach(overview: &Overview, states: &States, load: &LoadBalance, sites: &[Site]) -> Verdict {
    let mut verdict = match (all_wait_since(states), load.efficiency, sites.first()) {
        (Some(seconds), ..) if seconds >= LONG_WAIT && overview.reaches_the_end => waiting(
            overview,
            format!(
                "No unfinished rank had left its MPI call for {seconds:.1} secs, which looks like a hang."
            ),
        ),
        (_, None, None) => waiting(overview, "No time and no call were recorded.".to_owned()),
        (_, None, Some(_)) => waiting(overview, "All of this time was spent in MPI.".to_owned()),
        (_, Some(efficiency), _) if efficiency.load_balance < efficiency.communication.min(GOOD_ENOUGH) => {
            imbalance(efficiency, load)
        }
        (_, Some(efficiency), Some(site)) if efficiency.communication < GOOD_ENOUGH => {
            communication(efficiency, site)
        }
        (_, Some(_), _) => Verdict {
            limit: Limit::Computation,
            ranks: overview.ranks.clone(),
            sentences: vec![format!(
                "The program's own code limits this job: the ranks spend {:.1}% of their time in MPI.",
                100.0 * overview.mpi_fraction
            )],
        },
    };
    verdict.sentences.extend(sites.first().map(costliest));
    let caveats = unfinished(states).into_iter().chain(partial(overview));
    verdict.sentences.splice(0..0, caveats);
    verdict
}

fn waiting(overview: &Overview, sentence: String) -> Verdict {
    Verdict { limit: Limit::Waiting, ranks: overview.ranks.clone(), sentences: vec![sentence] }
}

/// The shortest wait, if every rank that has not finished is or died in a call.
fn all_wait_since(states: &States) -> Option<f64> {
    let unfinished = states.groups.iter().filter(|group| group.status != Status::Finished);
    let waits: Option<Vec<f64>> = unfinished.map(|group| Some(group.call.as_ref()?.seconds.min)).collect();
    waits?.into_iter().reduce(f64::min)
}

fn imbalance(efficiency: Efficiency, load: &LoadBalance) -> Verdict {
    let (mean, max) = (efficiency.mean_seconds_outside_mpi, efficiency.max_seconds_outside_mpi);
    let busiest: Pset = load
        .ranks
        .iter()
        .filter(|rank| rank.outside_mpi() >= mean.midpoint(max))
        .map(|rank| rank.rank)
        .collect();
    let mean_in_mpi = load.ranks.iter().map(|rank| rank.mpi_seconds).sum::<f64>() / load.ranks.len() as f64;
    let others = if mean_in_mpi >= (max - mean) / 2.0 { "wait in MPI" } else { "end early" };
    let sentence = format!(
        "Load imbalance limits this job: the most work is on {}, with up to {max:.3} secs outside MPI against a mean of {mean:.3}, \
         and the others {others}. An even load could save {:.0}% of the run time.",
        in_words(&busiest),
        100.0 * (efficiency.communication - efficiency.parallel),
    );
    Verdict { limit: Limit::LoadImbalance, ranks: busiest, sentences: vec![sentence] }
}

fn communication(efficiency: Efficiency, costliest: &Site) -> Verdict {
    let (limit, name) = match costliest.routine.starts_with("MPI_File_") {
        true => (Limit::FileIo, "File I/O"),
        false => (Limit::Communication, "Communication"),
    };
    let percent = 100.0 * (1.0 - efficiency.communication);
    let sentence = format!(
        "{name} limits this job: even the rank that computes most loses {percent:.0}% of the run time to MPI."
    );
    Verdict { limit, ranks: costliest.slowest_ranks.clone(), sentences: vec![sentence] }
}

fn costliest(site: &Site) -> String {
    let (routine, place, percent) = (&site.routine, &site.place, 100.0 * site.share);
    format!(
        "The costliest call is {routine} at {place}, with {percent:.0}% of the time in MPI, most of it on {}.",
        in_words(&site.slowest_ranks)
    )
}

fn unfinished(states: &States) -> Option<String> {
    let describe = |groups: &[Group]| {
        let ranks =
            in_words(&Pset::union_of(&groups.iter().map(|group| group.ranks.clone()).collect::<Vec<_>>()));
        Some(match groups[0].status {
            Status::Aborted => format!("{ranks} called MPI_Abort"),
            Status::Killed => format!("{ranks} crashed or got killed"),
            Status::Exited => format!("{ranks} exited without MPI_Finalize"),
            Status::Running => format!("{ranks} still running"),
            Status::Snapshot => format!("{ranks} still running at the last snapshot"),
            Status::Incomplete => format!("{ranks} could not write the profile to the end"),
            Status::Finished => return None,
        })
    };
    let parts: Vec<String> =
        states.groups.chunk_by(|a, b| a.status == b.status).filter_map(describe).collect();
    (!parts.is_empty()).then(|| format!("This is not a complete run: {}.", parts.join("; ")))
}

fn partial(overview: &Overview) -> Option<String> {
    let is_partial = overview.ranks.len() < u64::from(overview.job_size);
    is_partial
        .then(|| format!("This covers only {} of {} ranks.", in_words(&overview.ranks), overview.job_size))
}
