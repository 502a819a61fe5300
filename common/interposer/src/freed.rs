//! The communicators and datatypes that were freed last.
//!
//! One thread may free them while another is blocked in a call that uses them. That call ends as usual, but the
//! MPI can no longer be asked about its arguments.

use crate::arguments::Arguments;
use crate::routine::Param;
use prism_mpi_abi::Handle;
use std::sync::atomic::{AtomicUsize, Ordering};

const REMEMBERED: usize = 256;

pub struct Freed {
    count: AtomicUsize,
    handles: [AtomicUsize; REMEMBERED],
}

pub static FREED: Freed =
    Freed { count: AtomicUsize::new(0), handles: [const { AtomicUsize::new(0) }; REMEMBERED] };

impl Freed {
    /// Before the MPI frees it.
    pub fn add(&self, handle: Handle) {
        self.handles[self.count.fetch_add(1, Ordering::SeqCst) % REMEMBERED]
            .store(handle.0, Ordering::SeqCst);
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count.load(Ordering::Acquire)
    }

    /// Whether any of the call's handles has been freed since the count was `before`.
    #[cold]
    pub fn has_any_of(&self, arguments: Arguments, before: usize) -> bool {
        let own =
            [Param::Comm, Param::Type, Param::SendType, Param::RecvType].map(|name| arguments.handle(name));
        let mut later = (before..self.count()).rev().take(REMEMBERED);
        later.any(|at| own.contains(&Some(Handle(self.handles[at % REMEMBERED].load(Ordering::SeqCst)))))
    }
}
