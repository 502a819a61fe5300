//! The path of every intercepted call.

use crate::arch::Frame;
use crate::arguments::Arguments;
use crate::bytes::Accepted;
use crate::freed::FREED;
use crate::profiler::Profiler;
use crate::routine::{Export, Param, Role, Routine};
use crate::thread::{Outermost, Thread};
use crate::tracking::Tracker;
use crate::{life_cycle, sampling, targets};
use prism_mpi_abi::{LARGEST_STATUS, Mpi};
use prism_profile::write::SiteCell;
use std::ffi::c_int;

/// A call on its way to the MPI. As two words it travels in registers; a third would put it in memory, and stall its copies.
#[derive(Clone, Copy)]
pub struct Call {
    pub frame: Frame,
    pub export: Export,
}

impl Call {
    pub fn arguments(self, mpi: &Mpi) -> Arguments<'_> {
        Arguments { frame: self.frame, routine: self.export.routine(), mpi }
    }

    /// Forwards a call that does not count, out of the way of those that do.
    #[inline(never)]
    pub fn pass(self) -> c_int {
        self.forward()
    }

    #[inline(always)]
    pub fn forward(self) -> c_int {
        self.forward_as(self.export.routine())
    }

    /// `routine` is the call's own, for a caller that has it as a constant.
    #[inline(always)]
    pub fn forward_as(self, routine: &Routine) -> c_int {
        let Some(target) = targets::of(self.export, self.frame) else { return targets::missing(self.export) };
        // SAFETY: the target has the name that the program called, and gets the program's arguments.
        unsafe { self.frame.forward(target, routine.arity) }
    }
}

/// `C-unwind`, because an error handler may throw a C++ exception through the MPI and through here.
pub extern "C-unwind" fn intercept(frame: Frame, export: Export) -> c_int {
    if targets::of(export, frame).is_none() {
        return targets::missing(export);
    }
    let call = Call { frame, export };
    let routine = export.routine();
    if life_cycle::governs(routine.role) {
        return life_cycle::run(call);
    }
    let Some(profiler) = Profiler::active().filter(|_| routine.role != Role::Setting) else {
        return Tracker::active().map_or_else(|| call.pass(), |tracker| tracker.run(call));
    };
    let arguments = call.arguments(&profiler.mpi);
    if matches!(routine.role, Role::FreeComm | Role::FreeType) {
        forget_handle(profiler, arguments);
        if routine.role == Role::FreeType {
            return call.pass();
        }
    }
    let mut mark = 0;
    let Some(mut outermost) = Outermost::enter(&mut mark) else {
        return call.pass();
    };
    let Some((thread, site)) = outermost.locate(profiler, call) else {
        return call.pass();
    };
    if profiler.is_sampled {
        sampling::before_call(profiler, call);
    }
    let code = match routine.role {
        Role::Start | Role::CompleteAll | Role::CompleteAny | Role::CompleteSome | Role::FreeRequest => {
            call_on_requests(profiler, thread, site, call)
        }
        _ => single_operation(profiler, thread, site, call, arguments),
    };
    outermost.returned();
    code
}

/// Also for a nested call: libraries free their own communicators in attribute callbacks.
#[cold]
fn forget_handle(profiler: &Profiler, arguments: Arguments) {
    // SAFETY: the MPI is about to read the same handle.
    let [comm, datatype] =
        [Param::FreedComm, Param::FreedType].map(|name| unsafe { arguments.handle_at(name, 0) });
    comm.or(datatype).into_iter().for_each(|handle| FREED.add(handle));
    comm.into_iter().for_each(|comm| profiler.peers.forget(comm));
}

#[inline(always)]
fn single_operation(
    profiler: &Profiler,
    thread: &Thread,
    site: SiteCell,
    call: Call,
    arguments: Arguments,
) -> c_int {
    let mut status = [0; LARGEST_STATUS / 8];
    let receives = matches!(arguments.routine.role, Role::Receive | Role::SendReceive | Role::FileRead);
    if receives {
        arguments.insist_on_statuses(|| status.as_mut_ptr());
    }
    let frees = FREED.count();
    thread.slot.enter(site, profiler.clock.now(), !profiler.is_paused());
    let code = call.forward();
    let end = profiler.clock.now();

    let has_peer = !matches!(arguments.routine.role, Role::Timed | Role::Inquiry)
        && !arguments.is_proc_null(Param::Dest);
    if code == 0 && (has_peer || receives || arguments.has(Param::NewRequest)) {
        // SAFETY: the call has succeeded.
        unsafe { record_with_bytes(profiler, thread, site, end, call, frees) };
    } else {
        profiler.record(&thread.slot, site, end, 0, &[]);
    }
    code
}

/// # Safety
/// The call has just succeeded. So its arguments are valid, and it has written its request or status.
#[inline(never)]
unsafe fn record_with_bytes(
    profiler: &Profiler,
    thread: &Thread,
    site: SiteCell,
    end: u64,
    call: Call,
    frees: usize,
) {
    let (mpi, routine) = (&profiler.mpi, call.export.routine());
    let arguments = call.arguments(mpi);
    // SAFETY: the caller's promise.
    let (received, transfer) = unsafe {
        let accepted = Accepted::new(arguments);
        let peer = |comm, destination| {
            profiler.peers.rank_in_job(mpi, comm, destination, || life_cycle::world_group(mpi))
        };
        let is_stale = FREED.count() != frees && FREED.has_any_of(arguments, frees);
        let (transfer, arrival) = (if is_stale { None } else { accepted.transfer(peer) }, accepted.arrival());
        if let Some(request) = arguments.handle_at(Param::NewRequest, 0) {
            profiler.requests.made(request, routine.persistent, transfer, arrival);
            (0, transfer.filter(|_| !routine.persistent))
        } else {
            let arrived = arrival.zip(arguments.address(Param::Status));
            let (received, read) =
                arrived.map_or((0, None), |(arrival, status)| arrival.measure(mpi, status));
            (received, transfer.or(read))
        }
    };
    profiler.record(&thread.slot, site, end, received, transfer.as_slice());
}

#[inline(never)]
fn call_on_requests(profiler: &Profiler, thread: &mut Thread, site: SiteCell, call: Call) -> c_int {
    let arguments = call.arguments(&profiler.mpi);
    let mut batch = thread.batch.take().unwrap_or_default();
    profiler.requests.before(arguments, &mut batch);
    thread.slot.enter(site, profiler.clock.now(), !profiler.is_paused());
    let code = call.forward();
    let end = profiler.clock.now();
    profiler.requests.after(arguments, code, &mut batch);
    profiler.record(&thread.slot, site, end, batch.received, &batch.transfers);
    thread.batch = Some(batch);
    code
}
