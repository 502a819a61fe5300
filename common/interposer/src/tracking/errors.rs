//! Brings a fatal MPI error to a place where prism can stop the rank, before the MPI ends the job.
//!
//! Open MPI has such a place of its own. Elsewhere a handler of ours stands in for `MPI_ERRORS_ARE_FATAL`.

use super::Tracker;
use crate::arch::Place;
use crate::intercept::Call;
use prism_mpi_abi::{Abi, Handle, MatchingConstants, Mpi};
use prism_tracking::fixed;
use std::ffi::c_int;

/// [`prism_tracking::FATAL_ERROR`].
#[unsafe(no_mangle)]
#[inline(never)]
extern "C" fn prism_fatal_mpi_error(text: *const u8, length: usize) {
    std::hint::black_box((text, length));
}

unsafe extern "C-unwind" fn handle(comm: *mut Handle, code: *mut c_int) {
    let Some(tracker) = Tracker::active() else { std::process::abort() };
    let mpi = &tracker.mpi;
    // SAFETY: the MPI gives a handler its communicator and the error's code.
    unsafe {
        let text = mpi.error_text(*code).unwrap_or_default();
        tracker.with(|books| books.root.error = fixed(&text));
        std::hint::black_box(prism_fatal_mpi_error as extern "C" fn(_, _))(text.as_ptr(), text.len());
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            &[b"Fatal MPI error: ", &text[..], b"\n"].concat(),
        );
        mpi.abort(mpi.constants.handle_at(comm as usize, 0), mpi.error_class(*code).unwrap_or(1));
    }
}

/// Communicators inherit their handlers from the world's. MPICH uses that for `MPI_COMM_SELF` too, until it is given one.
///
/// # Safety
/// MPI is initialised.
pub unsafe fn install(mpi: &Mpi, constants: &MatchingConstants) -> Option<Handle> {
    // SAFETY: the caller's promise.
    unsafe {
        let handler = (mpi.abi != Abi::OpenMpi).then(|| mpi.make_error_handler(handle))??;
        if mpi.error_handler(mpi.constants.comm_world) == Some(constants.errors_are_fatal) {
            mpi.set_error_handler(mpi.constants.comm_world, handler);
        }
        Some(handler)
    }
}

/// The program must not see ours: it may compare the handle, or give it to a file or a window.
pub fn get(tracker: &Tracker, call: Call) -> c_int {
    let (mpi, code, place) = (&tracker.mpi, call.pass(), call.frame.get(Place::of_argument(1)));
    // SAFETY: the call has written a handle there, with a reference of its own.
    unsafe {
        if let Some(ours) =
            tracker.error_handler.filter(|&ours| code == 0 && mpi.constants.handle_at(place, 0) == ours)
        {
            mpi.free_error_handler(ours);
            mpi.constants.set_handle_at(place, tracker.constants.errors_are_fatal);
        }
    }
    code
}

pub fn set(tracker: &Tracker, call: Call) -> c_int {
    let place = Place::of_argument(1);
    let is_fatal = tracker.mpi.constants.handle(call.frame.get(place)) == tracker.constants.errors_are_fatal;
    tracker
        .error_handler
        .filter(|_| is_fatal)
        .into_iter()
        .for_each(|handler| call.frame.set(place, handler.0));
    call.pass()
}
