//! Transfers by size, summed over the ranks.

use prism_profile::{SizeClass, Traffic};
use prism_profile_query::{Flow, RankProfile};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub struct Sizes {
    pub kind: &'static str,
    pub min_bytes: u64,
    pub max_bytes: u64,
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Default)]
pub struct Builder(BTreeMap<(Traffic, SizeClass), Flow>);

impl Builder {
    pub fn add(&mut self, profile: &RankProfile) {
        profile
            .sizes
            .iter()
            .for_each(|((_, traffic, class), flow)| *self.0.entry((*traffic, *class)).or_default() += *flow);
    }

    pub fn finish(self) -> Vec<Sizes> {
        let row = |((traffic, class), Flow { messages, bytes }): ((Traffic, SizeClass), Flow)| Sizes {
            kind: traffic.name(),
            min_bytes: class.smallest(),
            max_bytes: class.largest(),
            messages,
            bytes,
        };
        self.0.into_iter().map(row).collect()
    }
}
