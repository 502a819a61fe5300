//! The cost of each call site.

use super::routines::{Spreads, Tallies};
use super::share;
use prism_profile_query::{CallSite, Place, RankProfile};
use prism_pset::{Pset, Rank};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct Site {
    pub routine: String,
    #[serde(flatten)]
    pub place: Place,
    /// Those that called from here.
    pub ranks: Pset,
    /// Those that spent at least half as long here as the one that spent longest.
    pub slowest_ranks: Pset,
    /// Of all time in MPI calls.
    pub share: f64,
    #[serde(flatten)]
    pub spreads: Spreads,
}

#[derive(Default)]
pub struct Builder {
    sites: BTreeMap<CallSite, (Tallies, Vec<(Rank, f32)>)>,
    seconds: f64,
}

impl Builder {
    pub fn add(&mut self, profile: &RankProfile) {
        for (site, tally) in &profile.sites {
            let (tallies, times) = self.sites.entry(site.clone()).or_default();
            tallies.add(tally);
            times.push((profile.process.rank, tally.seconds as f32));
            self.seconds += tally.seconds;
        }
    }

    /// The costliest first.
    pub fn finish(self, all_ranks: usize) -> Vec<Site> {
        let sites = self.sites.into_iter().map(|(site, (tallies, times))| {
            let spreads = tallies.over(all_ranks);
            let from = |least: f64| {
                times
                    .iter()
                    .filter(|(_, seconds)| f64::from(*seconds) >= least)
                    .map(|&(rank, _)| rank)
                    .collect()
            };
            Site {
                routine: site.routine.to_string(),
                place: (*site.place).clone(),
                ranks: from(0.0),
                slowest_ranks: from(spreads.seconds.max / 2.0),
                share: share(spreads.seconds.total, self.seconds),
                spreads,
            }
        });
        let mut sites: Vec<Site> = sites.collect();
        sites.sort_by(|a, b| b.share.total_cmp(&a.share));
        sites
    }
}
