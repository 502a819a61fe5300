//! Point-to-point traffic between ranks, binned so that its size does not grow with the job.

use prism_profile::Traffic;
use prism_profile_query::{Flow, RankProfile};
use prism_pset::{Pset, Rank};
use serde::Serialize;

const MOST_BINS: usize = 64;

#[derive(Serialize)]
pub struct Connections {
    /// The ranks in each row and column.
    pub bins: Vec<Pset>,
    /// By receiver, then by sender. One more row has the receivers that the report leaves out.
    pub messages: Vec<Vec<u64>>,
    pub bytes: Vec<Vec<u64>>,
    /// These also count messages to other jobs.
    pub total_messages: u64,
    pub total_bytes: u64,
    pub average_message_bytes: Option<f64>,
}

pub struct Builder {
    /// Ascending.
    ranks: Vec<Rank>,
    ranks_per_bin: usize,
    flows: Vec<Vec<Flow>>,
    total: Flow,
}

impl Builder {
    pub fn new(ranks: Vec<Rank>) -> Builder {
        let ranks_per_bin = ranks.len().div_ceil(MOST_BINS);
        let bins = ranks.len().div_ceil(ranks_per_bin);
        Builder {
            ranks,
            ranks_per_bin,
            flows: vec![vec![Flow::default(); bins]; bins + 1],
            total: Flow::default(),
        }
    }

    fn bin(&self, rank: Rank) -> usize {
        self.ranks.binary_search(&rank).map_or(self.flows.len() - 1, |place| place / self.ranks_per_bin)
    }

    pub fn add(&mut self, profile: &RankProfile) {
        let sender = self.bin(profile.process.rank);
        for (&peer, &flow) in &profile.peers {
            let receiver = self.bin(peer);
            self.flows[receiver][sender] += flow;
        }
        let messages = profile.sizes.iter().filter(|((_, traffic, _), _)| *traffic == Traffic::PointToPoint);
        messages.for_each(|(_, flow)| self.total += *flow);
    }

    pub fn finish(self) -> Connections {
        let matrix =
            |of: fn(&Flow) -> u64| self.flows.iter().map(|row| row.iter().map(of).collect()).collect();
        let Flow { messages, bytes } = self.total;
        Connections {
            bins: self
                .ranks
                .chunks(self.ranks_per_bin)
                .map(|ranks| ranks.iter().copied().collect())
                .collect(),
            messages: matrix(|flow| flow.messages),
            bytes: matrix(|flow| flow.bytes),
            total_messages: messages,
            total_bytes: bytes,
            average_message_bytes: (messages > 0).then(|| bytes as f64 / messages as f64),
        }
    }
}
