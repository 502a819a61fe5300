//! Keeps the pending operations of a rank in its memory, for prism. [`prism_tracking`] has the layout.
//!
//! It runs in place of the profile, not beside it.

mod blocking;
mod books;
mod collectives;
mod comms;
mod completion;
mod errors;
mod kinds;
pub mod life_cycle;
mod local;
mod messages;
mod requests;
mod spawn;

use crate::QuickMutex;
use crate::call_site::is_in_plug_in;
use crate::intercept::Call;
use crate::routine::Param;
use crate::thread::Outermost;
use books::Books;
use kinds::Kind;
pub use local::Local;
use prism_mpi_abi::loader::Object;
use prism_mpi_abi::{Handle, MatchingConstants, Mpi};
use prism_tracking::{Operation, phase, state};
use std::cell::UnsafeCell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering, compiler_fence};

pub struct Tracker {
    mpi: Mpi,
    constants: MatchingConstants,
    /// By routine.
    kinds: Vec<Kind>,
    /// A buffer may be on a graphics card, where the processor cannot read it.
    may_copy: bool,
    /// What stands in for `MPI_ERRORS_ARE_FATAL`.
    error_handler: Option<Handle>,
    /// A program that calls MPI from one thread alone need not pay for the lock.
    needs_lock: AtomicBool,
    lock: QuickMutex<()>,
    books: UnsafeCell<Books>,
}

static ACTIVE: AtomicPtr<Tracker> = AtomicPtr::new(std::ptr::null_mut());

const DEVICE_LIBRARIES: [&str; 4] = ["libcuda", "libamdhip", "libhsa-runtime", "libze_loader"];

/// One tracked call of one thread.
struct Tracked<'a> {
    tracker: &'a Tracker,
    local: &'a mut Local,
    call: Call,
    routine: u32,
    site: u64,
}

impl Tracker {
    #[inline]
    pub fn active() -> Option<&'static Tracker> {
        // SAFETY: it is null, or was leaked by `start`.
        unsafe { ACTIVE.load(Ordering::Acquire).as_ref() }
    }

    /// No MPI function may be called meanwhile. A reader that stops the process here sees that it has.
    #[inline(always)]
    fn with<T>(&self, work: impl FnOnce(&mut Books) -> T) -> T {
        let _guard = self.needs_lock.load(Ordering::Relaxed).then(|| self.lock.lock());
        // SAFETY: the lock is held, or the MPI's own rules keep other threads out.
        let books = unsafe { &mut *self.books.get() };
        let mark = |books: &mut Books, is_busy| {
            compiler_fence(Ordering::SeqCst);
            // SAFETY: it is a reference.
            unsafe { std::ptr::write_volatile(&mut books.root.head.is_busy, is_busy) };
            compiler_fence(Ordering::SeqCst);
        };
        mark(books, 1);
        let result = work(books);
        mark(books, 0);
        result
    }

    /// # Safety
    /// `MPI_Init` has just succeeded.
    unsafe fn start(mpi: Mpi) -> Option<()> {
        let constants = MatchingConstants::of(mpi.abi, |name| mpi.library.variable(name))?;
        let world = mpi.constants.comm_world;
        // SAFETY: the caller's promise.
        let (rank, size, level, error_handler) = unsafe {
            mpi.call_in_finalize(constants.comm_self, life_cycle::after_the_programs_callbacks)?;
            (
                mpi.comm_rank(world)?,
                mpi.comm_size(world)?,
                mpi.thread_level()?,
                errors::install(&mpi, &constants),
            )
        };
        let has_threads = level > constants.thread_serialized;
        let is_for_devices = |object: &Object| {
            DEVICE_LIBRARIES.iter().any(|name| object.name.to_string_lossy().contains(name))
        };
        let mut books = Books::new(rank as u32, has_threads);
        books.add_predefined(world, constants.comm_self, size as u32);
        books.root.head.phase = phase::ACTIVE;
        let tracker = Tracker {
            mpi,
            constants,
            kinds: kinds::of_all_routines(),
            may_copy: !Object::all().iter().any(is_for_devices),
            error_handler,
            needs_lock: has_threads.into(),
            lock: QuickMutex::new(()),
            books: books.into(),
        };
        ACTIVE.store(Box::leak(Box::new(tracker)), Ordering::Release);
        Some(())
    }

    #[inline(always)]
    fn track<'a>(&'a self, call: Call) -> Option<Tracked<'a>> {
        let local = Local::of_this_thread(self);
        let site = local.site(&self.mpi, call)?;
        Some(Tracked { tracker: self, local, call, routine: call.export.number() as u32 / 2, site })
    }

    /// What a callback of the program sends or joins has no record, while its peers' calls may have.
    /// The MPI's own calls, and a wrapper's call of the routine that it wraps, are part of the outer call.
    #[cold]
    fn nested(&self, call: Call, kind: Kind) -> c_int {
        let kind = match kind {
            Kind::Message { .. } | Kind::Probe { takes: true } => prism_tracking::kind::SEND,
            Kind::Collective { .. } => prism_tracking::kind::COLLECTIVE,
            _ => return call.pass(),
        };
        // The cheapest test comes first: the books may have a lock, and finding a plug-in asks the loader.
        if !self.mpi.library.object.contains(call.frame.caller().pc)
            && let Some((comm, thread)) =
                call.arguments(&self.mpi).handle(Param::Comm).zip(Local::number_of_this_thread())
            && self.with(|books| books.threads[thread].routine) != call.export.number() as u32 / 2
            && !is_in_plug_in(call.frame.caller().pc)
        {
            self.with(|books| {
                let mut operation = Operation { kind, ..Operation::default() };
                books.place_in(&mut operation, comm);
                books.comms.doubt(&operation);
            });
        }
        call.pass()
    }

    #[inline(never)]
    pub fn run(&self, call: Call) -> c_int {
        use blocking::{LARGE_RECEIVE, LARGE_SEND, RECEIVE, SEND};
        match call.export.number() / 2 {
            SEND => self.blocking::<SEND>(call),
            RECEIVE => self.blocking::<RECEIVE>(call),
            LARGE_SEND => self.blocking::<LARGE_SEND>(call),
            LARGE_RECEIVE => self.blocking::<LARGE_RECEIVE>(call),
            _ => self.by_kind(call),
        }
    }

    #[inline(never)]
    fn by_kind(&self, call: Call) -> c_int {
        let kind = self.kinds[call.export.number() / 2];
        // Libraries free their own communicators in callbacks, so these count when they are nested too.
        match kind {
            Kind::Ignored => return call.pass(),
            Kind::FreeComm => self.free_comm(call),
            Kind::NameComm => return self.name_comm(call),
            Kind::SetErrorHandler => return errors::set(self, call),
            Kind::GetErrorHandler => return errors::get(self, call),
            _ => {}
        }
        let mut mark = 0;
        let Some(_outermost) = Outermost::enter(&mut mark) else { return self.nested(call, kind) };
        let Some(tracked) = self.track(call) else { return call.pass() };
        match kind {
            Kind::Message { flags } => tracked.message(flags),
            Kind::Probe { takes } => tracked.probe(takes),
            Kind::Collective { spawns } => tracked.collective(spawns),
            Kind::Start => tracked.start(),
            Kind::Complete => tracked.complete(),
            Kind::GiveUp { cancels } => tracked.give_up(cancels),
            _ => tracked.other(kind == Kind::Poll),
        }
    }
}

impl Tracked<'_> {
    /// A call of which nothing is known but where it is.
    fn other(self, is_poll: bool) -> c_int {
        let arguments = self.call.arguments(&self.tracker.mpi);
        self.tracker.with(|books| self.enter(books, if is_poll { state::POLLING } else { state::UNKNOWN }));
        let code = self.call.pass();
        // SAFETY: the call has succeeded, and so has written its results.
        let (flag, request) = (code == 0)
            .then(|| unsafe { (arguments.int_at(Param::Flag, 0), arguments.handle_at(Param::NewRequest, 0)) })
            .unzip();
        if code == 0 {
            self.made_comm(None);
        }
        self.tracker.with(|books| {
            request.flatten().into_iter().for_each(|request| books.vacate(request));
            self.leave(books, flag.flatten() != Some(0));
        });
        code
    }

    #[inline(always)]
    fn enter(&self, books: &mut Books, state: u32) {
        books.enter(self.local.number, state, self.routine, self.site);
    }

    #[inline(always)]
    fn leave(&self, books: &mut Books, is_progress: bool) {
        books.leave(self.local.number, is_progress);
    }
}
