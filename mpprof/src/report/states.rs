//! What has become of the ranks, and which calls the unfinished ones are in.

use prism_profile_query::{CallSite, Place, RankProfile, Status};
use prism_pset::{Pset, Rank};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct States {
    /// The worst first.
    pub groups: Vec<Group>,
    /// The ranks that are known only from a snapshot.
    pub snapshots: Option<Snapshots>,
}

/// Ranks in the same state and call. One with several threads in MPI is in several groups.
#[derive(Serialize)]
pub struct Group {
    pub status: Status,
    pub ranks: Pset,
    /// `None` outside MPI.
    pub call: Option<Call>,
}

#[derive(Serialize)]
pub struct Call {
    pub routine: String,
    #[serde(flatten)]
    pub place: Place,
    /// How long the ranks had been in it when last seen.
    pub seconds: Extremes,
}

#[derive(Serialize)]
pub struct Snapshots {
    pub ranks: Pset,
    /// In seconds.
    pub age: Extremes,
    /// Whether the hosts may have later counts.
    pub recoverable: bool,
}

#[derive(Clone, Copy, Serialize)]
pub struct Extremes {
    pub min: f64,
    pub max: f64,
}

/// Ranks, each with some seconds.
type Members = Vec<(Rank, f64)>;

fn fold(members: Members) -> (Pset, Extremes) {
    let values = members.iter().map(|&(_, value)| value);
    let extremes =
        Extremes { min: values.clone().fold(f64::INFINITY, f64::min), max: values.fold(0.0, f64::max) };
    (members.into_iter().map(|(rank, _)| rank).collect(), extremes)
}

impl States {
    pub fn all_finished(&self) -> bool {
        self.groups.iter().all(|group| group.status == Status::Finished)
    }
}

#[derive(Default)]
pub struct Builder {
    groups: BTreeMap<(Status, Option<CallSite>), Members>,
    ages: Members,
    recoverable: bool,
}

impl Builder {
    pub fn add(&mut self, profile: &RankProfile) {
        let rank = profile.process.rank;
        let mut join =
            |site, seconds| self.groups.entry((profile.status, site)).or_default().push((rank, seconds));
        profile.open_calls.iter().for_each(|call| join(Some(call.site.clone()), call.seconds));
        if profile.open_calls.is_empty() {
            join(None, 0.0);
        }
        self.ages.extend(profile.snapshot_age.map(|age| (rank, age)));
        self.recoverable |= profile.has_unpublished;
    }

    pub fn finish(self) -> States {
        let groups = self.groups.into_iter().map(|((status, site), members)| {
            let (ranks, seconds) = fold(members);
            let call = site.map(|site| Call {
                routine: site.routine.to_string(),
                place: (*site.place).clone(),
                seconds,
            });
            Group { status, ranks, call }
        });
        let mut groups: Vec<Group> = groups.collect();
        // The few ranks that are somewhere else than the many are the likely cause.
        groups.sort_by_key(|group| (group.status, group.ranks.len(), group.ranks.iter().next()));
        let (ranks, age) = fold(self.ages);
        States {
            groups,
            snapshots: (!ranks.is_empty()).then_some(Snapshots { ranks, age, recoverable: self.recoverable }),
        }
    }
}
