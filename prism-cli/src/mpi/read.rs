//! Reads a rank's records out of its memory. A crashed program may have overwritten them, so nothing in them is trusted.

use super::contents::contents;
use super::model::{
    Awaits, Call, Channel, Comm, Details, Entered, Kind, Operation, Peer, Phase, Route, Site, Snapshot, Tally,
};
use bytemuck::Pod;
use prism_engine::{Place, Stack, Target, is_asleep, is_mpi_helper};
use prism_pset::{Rank, ThreadNumber};
use prism_tracking::{self as raw, Head, Name, Root, Run, Table, doubt, flag, kind, phase, state};
use std::cell::RefCell;
use std::collections::HashMap;

const MOST_TABLE_BYTES: u64 = 1 << 28;
/// Of a pending operation's buffer.
const MOST_ELEMENTS: u64 = 32;

const NOT_PRELOADED: &str = "the job was not started by prism with MPI tracking, or is only now loading, so its MPI calls were not followed";
const DAMAGED: &str = "the program has overwritten the records of its MPI calls";

fn read<T: Pod>(target: &dyn Target, address: u64) -> Option<T> {
    let mut value = T::zeroed();
    target.read(address, bytemuck::bytes_of_mut(&mut value)).map(|()| value)
}

/// `None` unless MPI has started, with the tracking on.
pub fn head(target: &dyn Target) -> Option<Head> {
    read::<Head>(target, target.tracking_root()?)
        .filter(|head| head.magic == raw::MAGIC && head.phase != phase::OFF)
}

/// What the MPI has said of the error that is ending the process.
pub fn fatal_error(target: &dyn Target) -> Option<String> {
    let text = raw::text(&read::<Root>(target, target.tracking_root()?)?.error);
    let words: Vec<&str> = text.split_whitespace().collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// A communicator's record, with the runs of the ranks that its messages name.
struct Group {
    record: raw::Comm,
    peers: Vec<Run>,
}

impl Group {
    fn peer(&self, rank: i32) -> Peer {
        let mut rest = i64::from(rank);
        let in_job = self.peers.iter().find_map(|run| {
            rest -= i64::from(run.count);
            (rest < 0).then(|| i64::from(run.first) + (rest + i64::from(run.count)) * i64::from(run.stride))
        });
        match in_job.and_then(|in_job| u32::try_from(in_job).ok()) {
            _ if rank == raw::ANY => Peer::Any,
            Some(in_job) if rank >= 0 => Peer::Rank(Rank(in_job)),
            _ => Peer::Unknown,
        }
    }
}

pub struct Records<'a> {
    target: &'a dyn Target,
    root: Root,
    groups: HashMap<u64, Group>,
    datatypes: Vec<Name>,
    /// Naming a site reads debug information, which a process that is exiting should not wait for.
    names_sites: bool,
    sites: RefCell<HashMap<(u32, u64), Site>>,
}

impl<'a> Records<'a> {
    /// Fails with the reason why there are none.
    pub fn of(target: &'a dyn Target, names_sites: bool) -> Result<Records<'a>, &'static str> {
        let root: Root = read(target, target.tracking_root().ok_or(NOT_PRELOADED)?).ok_or(DAMAGED)?;
        match root.head {
            Head { magic, .. } if magic != raw::MAGIC => return Err(DAMAGED),
            Head { version, .. } if version != raw::VERSION => {
                return Err("its MPI calls were followed by a later version of prism");
            }
            Head { phase: phase::OFF, .. } => {
                return Err("it has not returned from MPI_Init, or it is profiled by mpprof and not tracked");
            }
            _ => {}
        }
        let mut records = Records {
            target,
            root,
            groups: HashMap::new(),
            datatypes: Vec::new(),
            names_sites,
            sites: RefCell::default(),
        };
        records.datatypes = records.table(root.datatypes)?;
        for record in records.table::<raw::Comm>(root.comms)? {
            let peers = records.table(if record.remote_members.length > 0 {
                record.remote_members
            } else {
                record.members
            })?;
            records.groups.insert(record.id, Group { record, peers });
        }
        Ok(records)
    }

    fn table<T: Pod>(&self, table: Table) -> Result<Vec<T>, &'static str> {
        let fault = if self.root.head.is_busy != 0 {
            "it was stopped in the middle of recording a call; let it run and ask again"
        } else {
            DAMAGED
        };
        table
            .length
            .checked_mul(size_of::<T>() as u64)
            .filter(|&bytes| bytes <= MOST_TABLE_BYTES)
            .ok_or(fault)?;
        let mut items = vec![T::zeroed(); table.length as usize];
        (items.is_empty() || self.target.read(table.address, bytemuck::cast_slice_mut(&mut items)).is_some())
            .then_some(items)
            .ok_or(fault)
    }

    fn site(&self, routine: u32, address: u64) -> Site {
        let name = || {
            let name = read::<Name>(
                self.target,
                self.root.routines.address.wrapping_add(u64::from(routine) * size_of::<Name>() as u64),
            );
            let routine = name.map(|name| raw::text(&name)).unwrap_or_default();
            // Bindings choose the form for large counts by themselves.
            let routine = routine.strip_suffix("_c").unwrap_or(&routine).to_owned();
            let place = if self.names_sites && address != 0 {
                Place::of_call(self.target, address, &routine)
            } else {
                Place::default()
            };
            Site { routine, place }
        };
        self.sites.borrow_mut().entry((routine, address)).or_insert_with(name).clone()
    }

    fn peer(&self, comm: u64, rank: i32) -> Peer {
        self.groups.get(&comm).map_or(Peer::Unknown, |group| group.peer(rank))
    }

    /// `first_bytes` are those that were kept; without them the buffer is read.
    fn operation(&self, record: &raw::Operation, first_bytes: Option<&[u8]>) -> Option<Operation> {
        let kinds = [
            (kind::SEND, Kind::Send),
            (kind::RECEIVE, Kind::Receive),
            (kind::PROBE, Kind::Probe),
            (kind::COLLECTIVE, Kind::Collective),
        ];
        let kind = kinds
            .into_iter()
            .find(|known| known.0 == record.kind)
            .filter(|_| record.flags & flag::IS_IDLE == 0)?
            .1;
        let datatype =
            self.datatypes.get(record.datatype as usize).map(|name| raw::text(name)).unwrap_or_default();
        let size = record.element_size as usize;
        let shown = (record.flags & flag::IS_PLAIN != 0 && record.buffer != 0 && (1..=32).contains(&size))
            .then(|| {
                let mut bytes = vec![0; record.count.min(MOST_ELEMENTS) as usize * size];
                match first_bytes {
                    Some(kept) => bytes = kept[..bytes.len().min(kept.len())].into(),
                    None => self.target.read(record.buffer, &mut bytes)?,
                }
                contents(&datatype, size, &bytes, record.count)
            });
        Some(Operation {
            kind,
            site: self.site(record.routine, record.site),
            comm: record.comm_id,
            peer: self.peer(record.comm_id, record.peer),
            peer_in_comm: record.peer,
            tag: Some(record.tag).filter(|&tag| tag != raw::ANY),
            count: record.count,
            element_size: size as u64,
            contents: shown.flatten(),
            datatype,
            buffer: record.buffer,
            sequence: record.sequence,
            is_local: record.flags & (flag::IS_LOCAL | flag::IS_CANCELLED) != 0,
            is_synchronous: record.flags & flag::IS_SYNCHRONOUS != 0,
            awaited_by: None,
            is_blocking: false,
        })
    }

    fn comm(&self, group: &Group) -> Result<Comm, &'static str> {
        let record = &group.record;
        let tally = |raw::Tally { count, tags }| Tally { count, tags };
        let channel = |channel: raw::Channel| match group.peer(channel.peer as i32) {
            Peer::Rank(peer) => {
                Some(Channel { peer: peer.0, sent: tally(channel.sent), received: tally(channel.received) })
            }
            _ => None,
        };
        let entered = |sequence: u64| {
            let raw::Entered { routine, root, site } = record.history[sequence as usize % raw::HISTORY];
            Entered { sequence, site: self.site(routine, site), root }
        };
        let runs = [self.table::<Run>(record.members)?, self.table(record.remote_members)?].concat();
        if runs.iter().map(|run| u64::from(run.count)).sum::<u64>() > 1 << 26 {
            return Err(DAMAGED);
        }
        Ok(Comm {
            id: record.id,
            name: raw::text(&record.name),
            made_by: self.site(record.routine, record.site),
            is_opaque: record.is_opaque != 0,
            is_unsure: record.doubts & doubt::MESSAGES != 0,
            is_out_of_step: record.doubts & doubt::COLLECTIVES != 0,
            is_inter: record.remote_members.length > 0,
            own_rank: record.own_rank,
            members: runs.iter().map(|run| (run.first, run.stride, run.count)).collect(),
            channels: self.table(record.channels)?.into_iter().filter_map(channel).collect(),
            entered: record.entered,
            history: (record.entered.saturating_sub(raw::HISTORY as u64)..record.entered)
                .map(|before| entered(before + 1))
                .collect(),
        })
    }

    /// Where a thread is that is in none of the `waiting` ones' calls, and that can still make one.
    fn free_thread(&self, records: &[raw::Thread], waiting: &[i32]) -> Option<Place> {
        let (target, is_caller) = (self.target, |id| records.iter().any(|record| Some(record.id) == id));
        let has_threads = self.root.has_threads != 0 || records.len() > 1;
        let is_free = |&thread: &ThreadNumber| match target.kernel_id(thread) {
            Some(id) if waiting.contains(&id) => false,
            id if waiting.is_empty() => is_caller(id) || records.is_empty(),
            // One that is asleep with no time limit can be woken only by another.
            _ => has_threads && is_mpi_helper(target, thread) != Some(true) && !is_asleep(target, thread),
        };
        let thread =
            target.threads().into_iter().find(is_free).or(waiting.is_empty().then_some(ThreadNumber(1)))?;
        let stack = if self.names_sites { Stack::of(target, thread) } else { Stack(Vec::new()) };
        Some(stack.0.get(stack.first_with_source()).map(|shown| shown.place.clone()).unwrap_or_default())
    }

    /// Of a process that is running, the stacks cannot be had. `is_polling` says that it has been seen to test and test again.
    pub fn snapshot(&self, is_stopped: bool, is_polling: bool) -> Result<Snapshot, &'static str> {
        let phases = [(phase::FINALIZING, Phase::Finalizing), (phase::FINALIZED, Phase::Finalized)];
        let mut snapshot = Snapshot {
            host: raw::text(&self.root.host),
            phase: phases
                .into_iter()
                .find(|known| known.0 == self.root.head.phase)
                .map_or(Phase::Active, |known| known.1),
            is_torn: self.root.head.is_busy != 0,
            dropped_operations: self.root.dropped_operations,
            comms: self.groups.values().map(|group| self.comm(group)).collect::<Result<_, _>>()?,
            ..Snapshot::default()
        };
        // An error handler can leave a call unseen, and a signal handler or a callback is not waiting.
        let is_in_mpi = |id: i32| {
            let thread =
                self.target.threads().into_iter().find(|&thread| self.target.kernel_id(thread) == Some(id));
            !is_stopped || thread.is_some_and(|thread| Stack::of(self.target, thread).is_in_mpi())
        };
        let (threads, mut calls_by_thread, mut waiting) =
            (self.table::<raw::Thread>(self.root.threads)?, HashMap::new(), Vec::new());
        for (number, thread) in (1..).zip(&threads) {
            let awaits = match thread.state {
                state::POLLING if is_polling || (is_stopped && is_in_mpi(thread.id)) => Awaits::Polling,
                state::AWAITS_ANY if thread.unknown_requests > 0 => Awaits::Unknown,
                state::AWAITS_ANY => Awaits::Any,
                state::AWAITS_ALL => Awaits::All,
                state::UNKNOWN => Awaits::Unknown,
                _ => continue,
            };
            if awaits != Awaits::Polling && !is_in_mpi(thread.id) {
                continue;
            }
            let awaited_by = Some(snapshot.calls.len());
            let own = thread.operations.iter().filter_map(|record| self.operation(record, None));
            snapshot.operations.extend(own.map(|operation| Operation {
                awaited_by,
                is_blocking: true,
                ..operation
            }));
            snapshot.calls.push(Call {
                site: self.site(thread.routine, thread.site),
                awaits,
                has_unknown: thread.unknown_requests > 0,
            });
            calls_by_thread.insert(number, awaited_by);
            waiting.push(thread.id);
        }
        for record in self.table::<raw::Operation>(self.root.operations)? {
            let awaited_by = calls_by_thread.get(&record.awaited_by).copied().flatten();
            snapshot
                .operations
                .extend(self.operation(&record, None).map(|operation| Operation { awaited_by, ..operation }));
        }
        snapshot.operations.sort_by_key(|operation| (operation.kind, operation.comm, operation.sequence));
        snapshot.computes_at = self.free_thread(&threads, &waiting);
        Ok(snapshot)
    }

    /// `wanted` has, for each route, the sequence number after which its messages matter.
    pub fn details(&self, wanted: &HashMap<Route, u64>) -> Result<Details, &'static str> {
        let own = self.root.rank;
        let route = |comm: u64, peer: i32, is_sent: bool, sequence: u64| {
            let Peer::Rank(Rank(peer)) = self.peer(comm, peer) else { return None };
            let route = if is_sent {
                Route { comm, from: own, to: peer }
            } else {
                Route { comm, from: peer, to: own }
            };
            wanted.get(&route).filter(|&&after| sequence > after).map(|_| route)
        };
        let sent = |raw::Sent { operation, first_bytes }: &raw::Sent| {
            Some((
                route(operation.comm_id, operation.peer, true, operation.sequence)?,
                self.operation(operation, Some(first_bytes))?,
            ))
        };
        let received = |receipt: &raw::Receipt| {
            Some((
                route(receipt.comm_id, receipt.peer, false, receipt.sequence)?,
                receipt.sequence,
                receipt.tag,
            ))
        };
        Ok(Details {
            sent: self.table(self.root.sends)?.iter().filter_map(sent).collect(),
            received: self.table(self.root.receipts)?.iter().filter_map(received).collect(),
        })
    }
}
