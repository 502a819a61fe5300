//! The message queues of a rank, as `mpimsgs` lists them.

use super::matching::{Job, Match};
use super::model::{Awaits, Kind, Operation, Peer, Route};
use prism_pset::{Pset, Rank};
use serde::Serialize;
use std::collections::BTreeMap;

/// Of one peer's unexpected messages, unless all are asked for.
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    Send,
    Recv,
    Urecv,
}

#[derive(Serialize)]
pub struct Message {
    queue: Queue,
    /// A rank of the job. `None` for any source, or for a process of another job.
    peer: Option<Rank>,
    peer_in_comm: Option<i32>,
    tag: Option<i32>,
    comm: String,
    bytes: u64,
    /// The datatype is too large for the record, and there are more bytes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_size_clipped: bool,
    count: u64,
    datatype: String,
    protocol: &'static str,
    routine: String,
    file: Option<String>,
    line: Option<u32>,
    /// The rank is inside the call that posted it.
    is_blocking: bool,
    /// `None` if that cannot be told.
    is_matched: Option<bool>,
    #[serde(flatten)]
    verbose: Option<Verbose>,
    #[serde(skip)]
    position: String,
}

#[derive(Serialize)]
struct Verbose {
    comm_size: u64,
    rank_in_comm: i32,
    members: Pset,
    buffer: u64,
    contents: Option<String>,
}

/// How many messages from one peer in one communicator no receive has taken.
#[derive(Serialize)]
pub struct Unexpected {
    peer: Rank,
    comm: String,
    count: u64,
    /// Of those, how many have no details.
    dropped: u64,
    /// False if a call failed, or a receive was freed or cancelled, so that the count may be off.
    is_exact: bool,
    /// Of those, how many a posted receive may have taken.
    maybe_matched: u64,
    messages: Vec<Message>,
}

#[derive(Serialize)]
pub struct Queues {
    pub rank: Rank,
    /// The blocking calls that its threads are in.
    calls: Vec<String>,
    posted: Vec<Message>,
    unexpected: Vec<Unexpected>,
    warnings: Vec<String>,
}

pub struct Lister<'a> {
    job: &'a Job,
    wanted: Option<Queue>,
    is_verbose: bool,
    by_receiver: BTreeMap<u32, Vec<&'a Route>>,
}

impl Lister<'_> {
    pub fn new(job: &Job, wanted: Option<Queue>, is_verbose: bool) -> Lister<'_> {
        let mut by_receiver: BTreeMap<u32, Vec<&Route>> = BTreeMap::new();
        job.transit.keys().for_each(|route| by_receiver.entry(route.to).or_default().push(route));
        by_receiver.values_mut().for_each(|routes| routes.sort_by_key(|route| route.from));
        Lister { job, wanted, is_verbose, by_receiver }
    }

    fn message(
        &self,
        rank: Rank,
        queue: Queue,
        operation: &Operation,
        peer: Peer,
        verdict: Match,
    ) -> Message {
        let host = |rank: Rank| self.job.snapshots.get(&rank).map(|snapshot| &snapshot.host);
        let (comm, other) = (
            self.job.comm(rank, operation.comm),
            if let Peer::Rank(peer) = peer { Some(peer) } else { None },
        );
        let (file, line) = operation.site.place.source.clone().unzip();
        let verbose = comm.filter(|_| self.is_verbose).map(|comm| Verbose {
            comm_size: comm.size(),
            rank_in_comm: comm.own_rank,
            members: comm.member_set(),
            buffer: if queue == Queue::Urecv { 0 } else { operation.buffer },
            contents: operation.contents.clone(),
        });
        Message {
            queue,
            peer: other,
            peer_in_comm: match (queue, other) {
                (Queue::Urecv, Some(sender)) => {
                    self.job.comm(sender, operation.comm).map(|comm| comm.own_rank)
                }
                _ => Some(operation.peer_in_comm).filter(|_| peer != Peer::Any),
            },
            tag: operation.tag,
            comm: comm.map_or("a communicator that was freed".to_owned(), |comm| comm.title()),
            bytes: operation.bytes(),
            is_size_clipped: operation.element_size == u64::from(u32::MAX),
            count: operation.count,
            datatype: if operation.datatype.is_empty() {
                "of a derived type".to_owned()
            } else {
                operation.datatype.clone()
            },
            protocol: match other.and_then(host) {
                _ if other == Some(rank) => "self",
                None => "protocol unknown",
                theirs if theirs == host(rank) => "same node",
                Some(_) => "other node",
            },
            routine: operation.site.routine.clone(),
            file,
            line,
            is_blocking: operation.is_blocking,
            is_matched: Some(verdict == Match::Yes).filter(|_| verdict != Match::Maybe),
            verbose,
            position: operation.site.position(),
        }
    }

    fn unexpected(&self, rank: Rank, route: &Route) -> Option<Unexpected> {
        let (job, transit, peer) = (self.job, &self.job.transit[route], Rank(route.from));
        let left: Vec<_> = transit
            .known
            .iter()
            .map(|message| (message, job.of_message(route, message)))
            .filter(|(_, verdict)| *verdict != Match::Yes)
            .collect();
        let latest = &left[if self.is_verbose { 0 } else { left.len().saturating_sub(MOST_LISTED) }..];
        let unexpected = Unexpected {
            peer,
            comm: job.comm(rank, route.comm)?.title(),
            count: left.len() as u64 + transit.dropped(),
            dropped: transit.dropped(),
            is_exact: [rank, peer].iter().all(|&end| job.is_counted(end, route.comm))
                && !transit.is_miscounted(),
            maybe_matched: left.iter().filter(|(_, verdict)| *verdict == Match::Maybe).count() as u64,
            messages: latest
                .iter()
                .map(|(message, verdict)| {
                    self.message(rank, Queue::Urecv, message, Peer::Rank(peer), *verdict)
                })
                .collect(),
        };
        (unexpected.count > 0).then_some(unexpected)
    }

    pub fn of(&self, rank: Rank) -> Queues {
        let (snapshot, is_wanted) =
            (&self.job.snapshots[&rank], |queue| self.wanted.is_none_or(|wanted| wanted == queue));
        let posted = snapshot.operations.iter().enumerate().filter_map(|(at, operation)| {
            let queue = [(Kind::Send, Queue::Send), (Kind::Receive, Queue::Recv)]
                .into_iter()
                .find(|known| known.0 == operation.kind)?
                .1;
            is_wanted(queue).then(|| {
                self.message(rank, queue, operation, operation.peer, self.job.of_operation(rank, at))
            })
        });
        let routes = self.by_receiver.get(&rank.0).filter(|_| is_wanted(Queue::Urecv));
        let blocking = snapshot.calls.iter().filter(|call| call.awaits != Awaits::Polling);
        let has_opaque = is_wanted(Queue::Urecv) && snapshot.comms.iter().any(|comm| comm.is_opaque);
        let warnings = [
            snapshot
                .is_torn
                .then(|| "it was stopped in the middle of recording a call, which may be missing".to_owned()),
            (snapshot.dropped_operations > 0)
                .then(|| format!("the records of {} requests were dropped", snapshot.dropped_operations)),
            has_opaque.then(|| {
                "unexpected messages are not known on communicators that reach other jobs".to_owned()
            }),
        ];
        Queues {
            rank,
            calls: blocking
                .map(|call| format!("{} at {}", call.site.routine, call.site.position()))
                .collect(),
            posted: posted.collect(),
            unexpected: routes
                .into_iter()
                .flatten()
                .filter_map(|route| self.unexpected(rank, route))
                .collect(),
            warnings: warnings.into_iter().flatten().collect(),
        }
    }
}

impl Message {
    fn lines(&self, indent: &str) -> Vec<String> {
        let Message { comm, bytes, count, datatype, protocol, routine, position, .. } = self;
        let peer = match (self.peer, self.peer_in_comm) {
            (Some(peer), Some(in_comm)) if peer.0 as i32 != in_comm => format!("{peer} (its {in_comm})"),
            (Some(peer), _) => peer.to_string(),
            (None, Some(in_comm)) => format!("its member {in_comm}"),
            (None, None) => "any source".to_owned(),
        };
        let tag = self.tag.map_or("any tag".to_owned(), |tag| format!("tag {tag}"));
        let head = match self.queue {
            Queue::Send => format!("send to {peer}, {tag}, on {comm}"),
            Queue::Recv => format!("recv from {peer}, {tag}, on {comm}"),
            Queue::Urecv => tag,
        };
        let matched = if self.is_matched == Some(true) { "; matched" } else { "" };
        let least = if self.is_size_clipped { "at least " } else { "" };
        let mut lines = vec![format!(
            "{indent}{head}: {least}{bytes} bytes, {count} {datatype}, {protocol}; {routine} at {position}{matched}"
        )];
        if let Some(Verbose { comm_size, rank_in_comm, members, buffer, contents }) = &self.verbose {
            let buffer = if *buffer == 0 { String::new() } else { format!("; buffer at {buffer:#x}") };
            lines.push(format!("{indent}    rank {rank_in_comm} of {comm_size} in the communicator, which has {members}{buffer}"));
            lines.push(format!(
                "{indent}    contents: {}",
                contents.as_deref().unwrap_or("not shown for this type or buffer")
            ));
        }
        lines
    }
}

impl Queues {
    /// Without the rank's label.
    pub fn lines(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.calls.iter().map(|call| format!("in {call}")).collect();
        lines.extend(self.posted.iter().flat_map(|message| message.lines("")));
        for Unexpected { peer, comm, count, dropped, is_exact, maybe_matched, messages } in &self.unexpected {
            let unlisted = count - dropped - messages.len() as u64;
            let parts = [
                Some(format!(
                    "urecv from {peer} on {comm}: {count} message{}",
                    if *count == 1 { "" } else { "s" }
                )),
                (!is_exact).then(|| {
                    "the count may be off, since a call failed or a request was given up".to_owned()
                }),
                (*maybe_matched > 0)
                    .then(|| format!("a posted receive may have taken some of {maybe_matched}")),
                (*dropped > 0).then(|| format!("the details of {dropped} were dropped")),
                (unlisted > 0).then(|| format!("verbose lists {unlisted} more")),
            ];
            lines.push(parts.into_iter().flatten().collect::<Vec<_>>().join("; "));
            lines.extend(messages.iter().flat_map(|message| message.lines("    ")));
        }
        if self.posted.is_empty() && self.unexpected.is_empty() {
            lines.push("no messages".to_owned());
        }
        lines.into_iter().chain(self.warnings.iter().cloned()).collect()
    }
}
