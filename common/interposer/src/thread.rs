//! What each thread keeps: whether it is already inside MPI, its slot in the profile, its caches.

use crate::arch;
use crate::call_site::CallSites;
use crate::intercept::Call;
use crate::profiler::Profiler;
use crate::requests::Batch;
use crate::{lock, tracking};
use prism_profile::write::{SiteCell, ThreadSlot};
use std::cell::Cell;
use std::ffi::c_void;
use std::marker::PhantomData;
use std::sync::{Mutex, OnceLock};

pub struct Thread {
    pub slot: ThreadSlot,
    /// Out on loan during a call. A call that never returns here keeps it, and the next gets a new one.
    pub batch: Option<Box<Batch>>,
    sites: CallSites<SiteCell>,
}

/// It starts as zeros, and has no destructor: Rust would run that before `atexit` handlers, which
/// may still call MPI.
#[repr(C)]
struct Local {
    /// The mark of the outermost call in progress, or null.
    mark: Cell<*const usize>,
    thread: Cell<*mut Thread>,
    tracked: Cell<*mut tracking::Local>,
}

/// A `Local` is not `Sync`, so the reference cannot leave the thread or outlive it.
#[inline(always)]
fn local() -> &'static Local {
    // SAFETY: the words are this thread's, and nothing else uses them.
    unsafe { &*arch::thread_words().cast::<Local>() }
}

/// Null until the thread's first tracked call.
#[inline(always)]
pub fn tracked() -> &'static Cell<*mut tracking::Local> {
    &local().tracked
}

/// The states of threads that have ended. Reusing them keeps the file from growing with every thread.
static RETIRED: Mutex<Vec<Thread>> = Mutex::new(Vec::new());

const MARK: usize = 0x6d70_7072_6f66_2121;

/// This thread's one call that no other intercepted call encloses.
pub struct Outermost<'mark> {
    /// Whether the thread's slot may still show the call.
    shown: bool,
    _mark: PhantomData<&'mark mut *mut usize>,
}

impl<'mark> Outermost<'mark> {
    /// `None` in a nested call. `mark` is a word on the caller's stack.
    #[inline(always)]
    pub fn enter(mark: &'mark mut usize) -> Option<Outermost<'mark>> {
        let (mark, outer): (*mut usize, _) = (mark, local().mark.get());
        if !outer.is_null() && is_inside(outer, mark) {
            return None;
        }
        // SAFETY: it was a reference a moment ago.
        unsafe { mark.write_volatile(MARK) };
        local().mark.set(mark);
        Some(Outermost { shown: false, _mark: PhantomData })
    }

    /// This thread's state, and the site that the call counts for. `None` if it does not count.
    #[inline(always)]
    pub fn locate(&mut self, profiler: &Profiler, call: Call) -> Option<(&mut Thread, SiteCell)> {
        if local().thread.get().is_null() {
            local().thread.set(adopt(profiler)?);
        }
        // SAFETY: the state is this thread's own until it ends, and only its outermost call uses it.
        let thread = unsafe { &mut *local().thread.get() };
        let site = thread.sites.find(&profiler.mpi, call, |name, object, address| {
            let (module, address) = match object {
                Some(object) => (
                    crate::module::describe(object, address.wrapping_sub(1)),
                    address.wrapping_sub(object.bias),
                ),
                None => (Default::default(), address),
            };
            profiler.write(|writer| writer.site(name, &module, address as u64))
        })?;
        self.shown = true;
        Some((thread, site))
    }

    /// The call came back in the ordinary way, and its slot has been dealt with.
    #[inline]
    pub fn returned(mut self) {
        self.shown = false;
    }
}

impl Drop for Outermost<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.shown {
            abandon();
        }
        local().mark.set(std::ptr::null());
    }
}

/// An exception is passing through, and the thread is no longer in its call.
#[cold]
fn abandon() {
    // SAFETY: as in `locate`.
    if let Some((thread, profiler)) = unsafe { local().thread.get().as_ref() }.zip(Profiler::active()) {
        thread.slot.leave(profiler.clock.now());
    }
}

/// Whether the call that left `outer` is still in progress. An error handler may have left it by
/// `longjmp`; then the stack has since been cut back past the mark, or has overwritten it.
#[inline(never)]
fn is_inside(outer: *const usize, here: *const usize) -> bool {
    if here < outer {
        // SAFETY: the word is on this thread's stack.
        return unsafe { outer.read_volatile() } == MARK;
    }
    let mut signal_stack = libc::stack_t { ss_sp: std::ptr::null_mut(), ss_flags: 0, ss_size: 0 };
    // SAFETY: only asks.
    unsafe { libc::sigaltstack(std::ptr::null(), &mut signal_stack) };
    here != outer && signal_stack.ss_flags & libc::SS_ONSTACK != 0
}

#[cold]
fn adopt(profiler: &Profiler) -> Option<*mut Thread> {
    unsafe extern "C" fn retire(thread: *mut c_void) {
        local().thread.set(std::ptr::null_mut());
        // SAFETY: the key holds the box made below, and its thread is done with it.
        let thread = unsafe { Box::from_raw(thread.cast::<Thread>()) };
        if Profiler::active().is_some() {
            lock(&RETIRED).push(*thread);
        }
    }
    static KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` can be written.
        (unsafe { libc::pthread_key_create(&mut key, Some(retire)) } == 0).then_some(key)
    });

    let retired = lock(&RETIRED).pop();
    let fresh = || {
        Some(Thread {
            slot: profiler.write(|writer| writer.add_thread())?,
            batch: None,
            sites: CallSites::default(),
        })
    };
    let thread = Box::into_raw(Box::new(retired.or_else(fresh)?));
    if let Some(key) = *key {
        // SAFETY: the key was made above.
        unsafe { libc::pthread_setspecific(key, thread.cast()) };
    }
    Some(thread)
}
