//! Turns a destination in any communicator into a rank of the job.

use crate::QuickMutex;
use prism_mpi_abi::{Handle, Mpi};
use prism_pset::Rank;
use rustc_hash::FxHashMap;
use std::ffi::c_int;

/// Only the peers that are really sent to are looked up, so nothing here grows with the job.
#[derive(Default)]
pub struct Peers {
    /// `None` stands for a process of another job.
    known: QuickMutex<FxHashMap<Handle, FxHashMap<c_int, Option<Rank>>>>,
}

impl Peers {
    /// # Safety
    /// The MPI has just accepted a message to `destination` in `comm`, and `world` gives a new
    /// handle to the job's group.
    #[inline]
    pub unsafe fn rank_in_job(
        &self,
        mpi: &Mpi,
        comm: Handle,
        destination: c_int,
        world: impl FnOnce() -> Option<Handle>,
    ) -> Option<Rank> {
        if comm == mpi.constants.comm_world {
            return Some(Rank(destination as u32));
        }
        if let Some(&rank) = self.known.lock().get(&comm).and_then(|ranks| ranks.get(&destination)) {
            return rank;
        }
        let world = world()?;
        // SAFETY: the caller's promise.
        let rank = unsafe {
            let group = mpi.peer_group(comm);
            let rank = group.and_then(|group| mpi.translate_rank(group, destination, world));
            group.into_iter().chain([world]).for_each(|group| mpi.free_group(group));
            rank.map(Rank)
        };
        self.known.lock().entry(comm).or_default().insert(destination, rank);
        rank
    }

    /// The MPI will give this handle to another communicator.
    pub fn forget(&self, comm: Handle) {
        self.known.lock().remove(&comm);
    }
}
