//! The records themselves, and the upkeep of the root that leads prism to them.

use super::comms::Comms;
use super::requests::Requests;
use crate::routine::ROUTINES;
use bytemuck::Zeroable;
use prism_tracking::{
    FIRST_BYTES, Head, MAGIC, Name, Operation, REMEMBERED, Receipt, Root, Sent, Table, Thread, VERSION,
    fixed, flag, kind, state,
};
use std::cell::UnsafeCell;

const MOST_DATATYPES: usize = 1024;

#[repr(transparent)]
struct Exported(UnsafeCell<Root>);

// SAFETY: only the one `Books` refers to it.
unsafe impl Sync for Exported {}

/// [`prism_tracking::ROOT`].
#[unsafe(export_name = "prism_mpi_tracking")]
static ROOT: Exported = Exported(UnsafeCell::new(Root {
    head: Head { magic: MAGIC, version: VERSION, phase: 0, is_busy: 0, waiting: 0, progress: 0, polls: 0 },
    // SAFETY: the structure is plain integers.
    ..unsafe { std::mem::zeroed() }
}));

pub struct Books {
    pub root: &'static mut Root,
    pub threads: Vec<Thread>,
    pub operations: Vec<Operation>,
    pub requests: Requests,
    pub comms: Comms,
    sends: Vec<Sent>,
    receipts: Vec<Receipt>,
    /// How many of each there have been, and how many receives have been posted.
    counts: [u64; 3],
    datatypes: Vec<Name>,
}

/// Whether a thread in that state is in a call that can wait.
fn can_wait(state: u32) -> bool {
    matches!(state, state::AWAITS_ALL | state::AWAITS_ANY | state::UNKNOWN)
}

impl Books {
    /// May be called only once.
    pub fn new(rank: u32, has_threads: bool) -> Books {
        // SAFETY: this is the only reference that is ever made.
        let root = unsafe { &mut *ROOT.0.get() };
        let (sends, receipts) = (vec![Sent::zeroed(); REMEMBERED], vec![Receipt::zeroed(); REMEMBERED]);
        let routines: Vec<Name> = ROUTINES.iter().map(|routine| fixed(routine.name.as_bytes())).collect();
        (root.rank, root.has_threads) = (rank, has_threads.into());
        (root.sends, root.receipts, root.routines) =
            (Table::of(&sends), Table::of(&receipts), Table::of(routines.leak()));
        root.host = fixed(prism_launcher::this_host().as_bytes());
        let (threads, operations, requests, comms, counts) = Default::default();
        Books {
            root,
            threads,
            operations,
            requests,
            comms,
            sends,
            receipts,
            counts,
            datatypes: vec![fixed(b"")],
        }
    }

    pub fn add_thread(&mut self, id: i32) -> usize {
        let number = self.threads.iter().position(|thread| thread.id == 0).unwrap_or(self.threads.len());
        self.threads.resize(self.threads.len().max(number + 1), Thread::zeroed());
        self.threads[number].id = id;
        self.root.threads = Table::of(&self.threads);
        number
    }

    pub fn retire_thread(&mut self, number: usize) {
        self.abandon(number);
        self.threads[number] = Thread::zeroed();
    }

    pub fn datatype_number(&mut self, name: &[u8]) -> u32 {
        let name = fixed(name);
        if !self.datatypes.contains(&name) && self.datatypes.len() < MOST_DATATYPES {
            self.datatypes.push(name);
            self.root.datatypes = Table::of(&self.datatypes);
        }
        self.datatypes.iter().position(|known| *known == name).unwrap_or(0) as u32
    }

    #[inline(always)]
    pub fn enter(&mut self, number: usize, state: u32, routine: u32, site: u64) {
        if !matches!(self.threads[number].state, state::OUTSIDE | state::POLLING) {
            self.abandon(number);
        }
        let thread = &mut self.threads[number];
        (thread.state, thread.routine, thread.site, thread.unknown_requests) = (state, routine, site, 0);
        self.root.head.waiting += u32::from(can_wait(state));
    }

    #[inline(always)]
    pub fn leave(&mut self, number: usize, is_progress: bool) {
        let (thread, head) = (&mut self.threads[number], &mut self.root.head);
        head.waiting -= u32::from(can_wait(thread.state));
        thread.state = if is_progress { state::OUTSIDE } else { state::POLLING };
        thread.operations.iter_mut().for_each(|operation| operation.kind = kind::NONE);
        *(if is_progress { &mut head.progress } else { &mut head.polls }) += 1;
    }

    /// An error handler has left the thread's last call, by an exception or a jump.
    #[cold]
    fn abandon(&mut self, number: usize) {
        let awaited =
            self.operations.iter_mut().filter(|operation| operation.awaited_by as usize == number + 1);
        for operation in awaited
            .chain(&mut self.threads[number].operations)
            .filter(|operation| operation.kind != kind::NONE)
        {
            operation.awaited_by = 0;
            self.comms.doubt(operation);
        }
        self.leave(number, true);
    }

    /// Numbers and counts an operation that the MPI is about to get.
    #[inline(always)]
    pub fn post(&mut self, operation: &mut Operation, may_copy: bool) {
        if operation.kind != kind::SEND {
            self.counts[2] += 1;
            operation.sequence = self.counts[2];
            return;
        }
        operation.sequence = self
            .comms
            .channel(operation, operation.peer)
            .map_or(0, |channel| channel.sent.add(operation.tag));
        let sent = &mut self.sends[self.counts[0] as usize % REMEMBERED];
        self.counts[0] += 1;
        sent.operation = *operation;
        if may_copy
            && operation.flags & flag::IS_PLAIN != 0
            && operation.buffer >= crate::arch::PAGE_SIZE as u64
        {
            let length =
                operation.count.saturating_mul(operation.element_size.into()).min(FIRST_BYTES as u64);
            // SAFETY: the MPI is about to read the same bytes.
            unsafe {
                std::ptr::copy_nonoverlapping(
                    operation.buffer as *const u8,
                    sent.first_bytes.as_mut_ptr(),
                    length as usize,
                )
            };
        } else {
            sent.operation.buffer = 0;
        }
    }

    /// The rings are larger than the nearest cache, and the MPI's own stores would queue behind a miss.
    #[inline(always)]
    pub fn prefetch_next_records(&self) {
        crate::arch::prefetch(&self.sends[self.counts[0] as usize % REMEMBERED]);
        crate::arch::prefetch(&self.receipts[self.counts[1] as usize % REMEMBERED]);
    }

    /// Counts the message that a receive has got.
    #[inline(always)]
    pub fn receive(&mut self, operation: &Operation, [peer, tag]: [i32; 2]) {
        let sequence = self.comms.channel(operation, peer).map_or(0, |channel| channel.received.add(tag));
        self.receipts[self.counts[1] as usize % REMEMBERED] =
            Receipt { comm_id: operation.comm_id, sequence, peer, tag };
        self.counts[1] += 1;
    }
}
