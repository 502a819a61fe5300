//! What each thread keeps for itself: its record's number, and what it has learnt of sites and datatypes.

use super::Tracker;
use crate::call_site::CallSites;
use crate::intercept::Call;
use crate::thread::tracked;
use prism_mpi_abi::{Abi, Handle, Mpi};
use std::sync::atomic::Ordering;

const RECENT_TYPES: usize = 16;

#[derive(Clone, Copy, Default)]
pub struct Datatype {
    pub number: u32,
    pub size: u32,
    pub is_predefined: bool,
}

pub struct Local {
    pub number: usize,
    /// A call's requests as they were before it, and room for its statuses.
    pub requests: Vec<Handle>,
    pub statuses: Vec<u64>,
    sites: CallSites<u64>,
    /// By a few bits of the handle.
    types: [(Handle, Datatype); RECENT_TYPES],
}

/// Gives the thread's record back. A call after that, from an `atexit` handler, gets a new one.
struct Retirement;

impl Drop for Retirement {
    fn drop(&mut self) {
        let local = tracked().replace(std::ptr::null_mut());
        if let Some(tracker) = Tracker::active().filter(|_| !local.is_null()) {
            // SAFETY: it is the box that `adopt` made, and the thread is in no call.
            let local = unsafe { Box::from_raw(local) };
            tracker.with(|books| books.retire_thread(local.number));
        }
    }
}

thread_local! {
    static RETIREMENT: Retirement = const { Retirement };
}

#[cold]
fn adopt(tracker: &Tracker) -> *mut Local {
    let id = nix::unistd::gettid().as_raw();
    if id != std::process::id() as i32 {
        tracker.needs_lock.store(true, Ordering::SeqCst);
        let _ = RETIREMENT.try_with(|_| ());
    }
    let (requests, statuses, sites, types) = Default::default();
    let local = Box::into_raw(Box::new(Local {
        number: tracker.with(|books| books.add_thread(id)),
        requests,
        statuses,
        sites,
        types,
    }));
    tracked().set(local);
    local
}

impl Local {
    /// Only for the thread's outermost call.
    #[inline(always)]
    pub fn of_this_thread<'a>(tracker: &Tracker) -> &'a mut Local {
        let local = tracked().get();
        // SAFETY: it is this thread's own until the thread ends, and only one call at a time uses it.
        unsafe { &mut *(if local.is_null() { adopt(tracker) } else { local }) }
    }

    /// For a nested call.
    pub fn number_of_this_thread() -> Option<usize> {
        let local = tracked().get();
        // SAFETY: it is this thread's own, and the number never changes.
        (!local.is_null()).then(|| unsafe { (*local).number })
    }

    /// `None` if the MPI is calling itself.
    #[inline(always)]
    pub fn site(&mut self, mpi: &Mpi, call: Call) -> Option<u64> {
        self.sites.find(mpi, call, |_, _, address| Some(address as u64))
    }

    #[inline(always)]
    pub fn datatype(&mut self, tracker: &Tracker, handle: Handle) -> Datatype {
        let known = &mut self.types[(handle.0 ^ handle.0 >> 9) % RECENT_TYPES];
        if known.0 != handle || !known.1.is_predefined {
            *known = (handle, describe(tracker, handle, Some(known.1).filter(|_| known.0 == handle)));
        }
        known.1
    }
}

/// The handle of a derived type may since have been given to another, so `before` counts only if the size is the same.
#[inline(never)]
fn describe(tracker: &Tracker, handle: Handle, before: Option<Datatype>) -> Datatype {
    let mpi = &tracker.mpi;
    // The call has not been checked yet, and a bad handle must be its error and not ours.
    let is_datatype = mpi.abi != Abi::Mpich || (handle.0 >> 26 & 0xf == 3 && handle.0 >> 30 != 0);
    if handle.0 == 0 || handle == mpi.constants.datatype_null || !is_datatype {
        return Datatype::default();
    }
    // SAFETY: the MPI is about to use the same handle.
    let size = unsafe { mpi.type_size(handle) }.unwrap_or(0).min(u32::MAX.into()) as u32;
    if let Some(before) = before.filter(|before| before.size == size && before.number == 0) {
        return before;
    }
    // SAFETY: as above.
    let (name, is_predefined) = unsafe { mpi.datatype_name(handle) }.unwrap_or_default();
    Datatype { number: tracker.with(|books| books.datatype_number(&name)), size, is_predefined }
}
