//! The library that is preloaded into MPI ranks, to count their calls for `mpprof` or to follow them for `prism`.
//!
//! It lives in other people's programs, which shapes all of it:
//!
//! - It must not change a result. Arguments pass through as raw words, whatever the MPI; they
//!   are interpreted only after the MPI has accepted them; and it never communicates.
//! - It exports `MPI_X` and `PMPI_X`, because Fortran bindings call either. A guard in each thread
//!   keeps a call that passes through both, or that the MPI makes itself, from counting again.
//! - It lands in launchers, shells and Python too. Until MPI starts it opens no file, starts no
//!   thread and catches no signal, unless the process is to be sampled.
//! - It calls no MPI function while it holds a lock of its own.

mod arch;
mod arguments;
mod bytes;
mod call_site;
mod clock;
mod freed;
mod intercept;
mod life_cycle;
mod module;
mod open_mpi;
mod peers;
mod profiler;
mod requests;
mod retract;
mod routine;
mod sampling;
mod setup;
mod storage;
mod targets;
mod thread;
mod tracking;
mod unwind;
mod usage;
mod warning;

use nix::sys::signal::{SigSet, SigmaskHow};
use std::ffi::{c_char, c_int};
use std::thread::JoinHandle;

#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn(c_int, *const *const c_char) = on_load;

extern "C" fn on_load(_: c_int, _: *const *const c_char) {
    targets::bind_if_linked();
    open_mpi::prepare_if_launcher();
    storage::note_working_directory();
    setup::export_rank();
    sampling::on_load();
}

/// For the locks that every call takes. They are seldom contended, and taking and releasing one
/// costs one locked instruction where a `Mutex` costs two.
type QuickMutex<T> = spin::mutex::SpinMutex<T, spin::relax::Yield>;

/// No lock here guards a state that a panic could leave half changed.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Starts a thread that inherits a full mask, so that the program's signals never go to it.
fn spawn_unsignalled<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Option<JoinHandle<T>> {
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK).ok()?;
    let thread = std::thread::Builder::new().name("mpprof".into()).stack_size(256 << 10).spawn(work);
    let _ = mask.thread_set_mask();
    thread.ok()
}

/// AddressSanitizer refuses to start if any library is preloaded before it, lest that one replace
/// `malloc`. This one does not. `ASAN_OPTIONS` and a program's own defaults still come first.
#[unsafe(no_mangle)]
extern "C" fn __asan_default_options() -> *const c_char {
    c"verify_asan_link_order=0".as_ptr()
}

/// ThreadSanitizer sees this library's copies and not its locks, and would call them races.
#[unsafe(no_mangle)]
extern "C" fn __tsan_default_suppressions() -> *const c_char {
    c"race:libprism_interposer.so\n".as_ptr()
}
