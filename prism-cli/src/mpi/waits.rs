//! Finds the ranks that can never go on.
//!
//! A rank can go on if it is computing, or if what it waits for is there or can come from a rank that can
//! go on. Whatever is not known counts as able to go on. The rest are stuck. Gates of "all" and "any" are
//! shared between ranks, so that a collective of n ranks has about n edges and not n squared.

use super::matching::{Job, Match};
use super::meetings::{Meetings, is_same};
use super::model::{Awaits, Call, Kind, Operation, Peer, Phase};
use prism_pset::{Pset, Rank};
use rustc_hash::FxHashMap;
use std::time::Duration;

/// Whether the MPI buffers a message, or lets a rank out of a collective early, is not recorded. So a rank
/// counts as waiting only when it has been seen to run for this long without finishing a call.
pub const STILLNESS: Duration = Duration::from_secs(1);
/// No MPI buffers more by default.
const NEVER_BUFFERED: u64 = 1 << 20;

type Node = usize;
const ABLE: Node = 0;

#[derive(Default)]
struct Graph {
    /// How many more of its inputs each node needs.
    needs: Vec<usize>,
    outputs: Vec<Vec<Node>>,
}

impl Graph {
    fn gate(&mut self, is_all: bool, inputs: &[Node]) -> Node {
        let node = self.needs.len();
        self.needs.push(if is_all { inputs.len() } else { 1 });
        self.outputs.push(Vec::new());
        inputs.iter().for_each(|&input| self.outputs[input].push(node));
        node
    }

    fn propagate(&mut self) {
        let mut able: Vec<Node> = (0..self.needs.len()).filter(|&node| self.needs[node] == 0).collect();
        while let Some(node) = able.pop() {
            for &output in &self.outputs[node] {
                able.extend((self.needs[output] == 1).then_some(output));
                self.needs[output] = self.needs[output].saturating_sub(1);
            }
        }
    }
}

/// Which others a rank cannot leave a collective without.
#[derive(PartialEq)]
enum Need {
    Everyone,
    Root,
    /// It depends on the algorithm and the counts.
    Someone,
}

fn need(collective: &Operation, rank: Rank, is_inter: bool) -> Need {
    let name = collective.site.routine.to_lowercase();
    let name = name.strip_prefix("mpi_i").or(name.strip_prefix("mpi_")).unwrap_or(&name);
    match (name, collective.peer == Peer::Rank(rank)) {
        _ if is_inter || collective.count == 0 => Need::Someone,
        ("barrier" | "allreduce" | "allgather" | "alltoall" | "comm_split", _)
        | ("reduce" | "gather", true) => Need::Everyone,
        ("bcast" | "scatter", false) => Need::Root,
        _ => Need::Someone,
    }
}

/// Whether the root of a collective has yet to come to it, or has called something else.
fn is_absent(job: &Job, root: Rank, collective: &Operation) -> bool {
    job.comm(root, collective.comm).is_some_and(|comm| {
        comm.entered < collective.sequence
            || comm
                .history
                .iter()
                .any(|call| call.sequence == collective.sequence && !is_same(call, collective))
    })
}

/// Whether no MPI could complete it without the peers that it is held to wait for.
fn must_wait(job: &Job, rank: Rank, operation: &Operation) -> bool {
    match operation.kind {
        Kind::Send => operation.is_synchronous || operation.bytes() >= NEVER_BUFFERED,
        Kind::Collective => {
            let is_inter = job.comm(rank, operation.comm).is_some_and(|comm| comm.is_inter);
            match (need(operation, rank, is_inter), operation.peer) {
                (Need::Root, Peer::Rank(root)) => is_absent(job, root, operation),
                (need, _) => need == Need::Everyone,
            }
        }
        Kind::Receive | Kind::Probe => true,
    }
}

/// Whether it cannot be what keeps a rank in a call for long: it is small, and matched by a peer that is moving messages too.
fn is_complete(job: &Job, rank: Rank, at: usize) -> bool {
    let operation = &job.snapshots[&rank].operations[at];
    let Peer::Rank(peer) = operation.peer else { return false };
    let moves_messages = |call: &Call| !call.site.routine.starts_with("MPI_File");
    operation.kind != Kind::Collective
        && operation.bytes() < NEVER_BUFFERED
        && job.of_operation(rank, at) == Match::Yes
        && job
            .snapshots
            .get(&peer)
            .is_some_and(|peer| peer.computes_at.is_none() && peer.calls.iter().all(moves_messages))
}

/// The gates that the ranks of one communicator share.
struct Shared<'a> {
    meetings: Meetings<'a>,
    /// For each number of its slowest members: whether all can go on, and whether any can.
    slowest: Vec<[Node; 2]>,
    /// The same for the dissenters from a collective, by its sequence number and the first of them.
    dissenters: FxHashMap<(u64, Rank), [Node; 2]>,
}

struct Builder<'a> {
    job: &'a Job,
    graph: Graph,
    nodes: FxHashMap<Rank, Node>,
    shared: FxHashMap<u64, Shared<'a>>,
    /// By communicator: whether any member can yet send.
    senders: FxHashMap<u64, Node>,
}

impl Builder<'_> {
    fn of_member(&self, rank: Rank, comm: u64) -> Node {
        let is_known =
            self.job.comm(rank, comm).is_some_and(|comm| !comm.is_opaque) || self.job.gone.contains(rank);
        self.nodes.get(&rank).copied().filter(|_| is_known).unwrap_or(ABLE)
    }

    fn collective(&mut self, rank: Rank, operation: &Operation) -> Node {
        let (job, id) = (self.job, operation.comm);
        let Some(comm) = job.comm(rank, id).filter(|comm| !comm.is_opaque) else { return ABLE };
        // How far a rank came that has left no records is not known.
        let node = |builder: &Builder, member: Rank| {
            if job.gone.contains(member) { ABLE } else { builder.of_member(member, id) }
        };
        let mut shared = self.shared.remove(&id).unwrap_or_else(|| {
            let meetings = Meetings::of(job, rank, id);
            let mut slowest = vec![[ABLE, self.graph.gate(false, &[])]];
            for &(_, member) in &meetings.members {
                let ([all, any], next) = (slowest[slowest.len() - 1], node(self, member));
                slowest.push([self.graph.gate(true, &[all, next]), self.graph.gate(false, &[any, next])]);
            }
            Shared { meetings, slowest, dissenters: FxHashMap::default() }
        });
        let (missing, dissenters) =
            (shared.meetings.missing(operation.sequence).len(), shared.meetings.dissenters(operation));
        let mut absent = vec![shared.slowest[missing]];
        absent.extend(dissenters.first().map(|first| {
            *shared.dissenters.entry((operation.sequence, first.ranks[0])).or_insert_with(|| {
                let inputs: Vec<Node> = dissenters
                    .iter()
                    .flat_map(|party| &party.ranks)
                    .map(|&member| node(self, member))
                    .collect();
                [true, false].map(|is_all| self.graph.gate(is_all, &inputs))
            })
        }));
        let gate = match (need(operation, rank, comm.is_inter), operation.peer) {
            _ if shared.meetings.is_out_of_step || (missing == 0 && dissenters.is_empty()) => ABLE,
            (Need::Root, Peer::Rank(root)) if is_absent(job, root, operation) => node(self, root),
            (Need::Root | Need::Someone, _) if shared.meetings.is_neglected(operation.sequence) => ABLE,
            (need, _) => {
                let is_all = need == Need::Everyone;
                self.graph
                    .gate(is_all, &absent.iter().map(|gates| gates[usize::from(!is_all)]).collect::<Vec<_>>())
            }
        };
        self.shared.insert(id, shared);
        gate
    }

    fn operation(&mut self, rank: Rank, at: usize) -> Node {
        let (job, operation) = (self.job, &self.job.snapshots[&rank].operations[at]);
        match (operation.kind, operation.peer) {
            _ if operation.is_local => ABLE,
            (Kind::Collective, _) => self.collective(rank, operation),
            _ if job.of_operation(rank, at) != Match::No => ABLE,
            (_, Peer::Rank(peer)) => self.of_member(peer, operation.comm),
            (_, Peer::Unknown) => ABLE,
            (_, Peer::Any) => self.senders.get(&operation.comm).copied().unwrap_or_else(|| {
                let node = |member: Rank| {
                    if job.is_counted(member, operation.comm) || job.gone.contains(member) {
                        self.of_member(member, operation.comm)
                    } else {
                        ABLE
                    }
                };
                let inputs: Vec<Node> = job
                    .comm(rank, operation.comm)
                    .into_iter()
                    .flat_map(|comm| comm.ranks())
                    .map(node)
                    .collect();
                *self.senders.entry(operation.comm).insert_entry(self.graph.gate(false, &inputs)).get()
            }),
        }
    }
}

pub struct Verdict {
    pub stuck: Pset,
    /// The operations of those ranks that can never complete, by their places.
    pub hopeless: FxHashMap<Rank, Vec<usize>>,
    /// Nothing that the MPI might do by itself would free one of them.
    pub is_certain: bool,
}

/// Unless it `trusts_the_moment`, only a rank that is still can be stuck.
pub fn judge(job: &Job, trusts_the_moment: bool) -> Verdict {
    let mut builder = Builder {
        job,
        graph: Graph::default(),
        nodes: FxHashMap::default(),
        shared: FxHashMap::default(),
        senders: FxHashMap::default(),
    };
    builder.graph.gate(true, &[]);
    builder.nodes = job
        .snapshots
        .keys()
        .copied()
        .chain(job.gone.iter())
        .map(|rank| (rank, builder.graph.gate(false, &[])))
        .collect();
    let mut awaited = Vec::new();
    for (&rank, snapshot) in job.snapshots.iter().filter(|(rank, _)| !job.has_finished(**rank)) {
        let mut inputs = vec![Vec::new(); snapshot.calls.len()];
        for (number, (call, inputs)) in snapshot.calls.iter().zip(&mut inputs).enumerate() {
            let own = (0..snapshot.operations.len())
                .filter(|&at| snapshot.operations[at].awaited_by == Some(number));
            let own: Vec<(usize, Node)> = own.map(|at| (at, builder.operation(rank, at))).collect();
            // That the rank is still shows only that something holds it. What may be complete is blamed when nothing else can be.
            // With its limit raised, an MPI buffers even a large send; so that is not blamed beside a receive that has no message.
            let lacks_message =
                own.iter().any(|&(at, node)| snapshot.operations[at].kind == Kind::Receive && node != ABLE);
            let (mut doubtful, rest): (Vec<_>, Vec<_>) = own.into_iter().partition(|&(at, node)| {
                let operation = &snapshot.operations[at];
                let may_be_buffered =
                    lacks_message && operation.kind == Kind::Send && !operation.is_synchronous;
                call.awaits == Awaits::All
                    && node != ABLE
                    && (may_be_buffered || !must_wait(job, rank, operation))
            });
            if call.has_unknown || !rest.iter().all(|&(at, _)| is_complete(job, rank, at)) {
                doubtful.clear();
            }
            inputs.extend(rest.iter().map(|&(_, node)| node));
            let suspects: Vec<Node> = doubtful.iter().map(|&(_, node)| node).collect();
            inputs.extend((!suspects.is_empty()).then(|| builder.graph.gate(false, &suspects)));
            awaited.extend(rest.into_iter().chain(doubtful).map(|(at, node)| (rank, at, node)));
        }
        let is_free =
            snapshot.computes_at.is_some() || snapshot.is_torn || !(snapshot.is_still || trusts_the_moment);
        let gate = |(call, inputs): (&Call, &Vec<Node>)| match call.awaits {
            Awaits::All | Awaits::Any if !inputs.is_empty() => {
                builder.graph.gate(call.awaits == Awaits::All, inputs)
            }
            _ => ABLE,
        };
        let ways: Vec<Node> =
            snapshot.calls.iter().zip(&inputs).map(gate).chain(is_free.then_some(ABLE)).collect();
        ways.into_iter().for_each(|way| builder.graph.outputs[way].push(builder.nodes[&rank]));
    }
    builder.graph.propagate();

    let is_stuck = |node: Node| builder.graph.needs[node] > 0;
    let (mut hopeless, mut is_certain): (FxHashMap<Rank, Vec<usize>>, _) = (FxHashMap::default(), true);
    for (rank, at, _) in
        awaited.into_iter().filter(|&(rank, _, node)| is_stuck(node) && is_stuck(builder.nodes[&rank]))
    {
        let operation = &job.snapshots[&rank].operations[at];
        is_certain &= must_wait(job, rank, operation);
        hopeless.entry(rank).or_default().push(at);
    }
    // `MPI_Finalize` waits for all the others.
    let finalizing = job
        .snapshots
        .iter()
        .filter(|(_, snapshot)| snapshot.phase == Phase::Finalizing && !hopeless.is_empty());
    Verdict {
        stuck: hopeless.keys().chain(finalizing.map(|(rank, _)| rank)).copied().collect(),
        hopeless,
        is_certain,
    }
}
