//! The path of every intercepted call.

use crate::arch::Frame;
use crate::arguments::Arguments;
use crate::bytes::Accepted;
use crate::profiler::Profiler;
use crate::routine::{Export, Param, Role};
use crate::thread::{Outermost, Scratch};
use crate::{life_cycle, targets};
use std::ffi::c_int;

/// A call on its way to the MPI.
#[derive(Clone, Copy)]
pub struct Call {
    pub frame: Frame,
    pub export: Export,
    target: usize,
}

impl Call {
    #[inline]
    pub fn forward(self) -> c_int {
        // SAFETY: the target has the name that the program called, and gets the program's arguments.
        unsafe { self.frame.forward(self.target, self.export.routine().arity) }
    }
}

/// `C-unwind`, because an error handler may throw a C++ exception through the MPI and through here.
pub extern "C-unwind" fn intercept(frame: Frame, export: Export) -> c_int {
    let Some(target) = targets::of(export, frame) else {
        return targets::missing(export);
    };
    let call = Call { frame, export, target };
    let routine = export.routine();
    if life_cycle::governs(routine.role) {
        return life_cycle::run(call);
    }
    let Some(profiler) = Profiler::active() else {
        return call.forward();
    };
    let arguments = Arguments { frame, routine, mpi: &profiler.mpi };
    if routine.role == Role::FreeComm {
        forget_communicator(profiler, arguments);
    }
    let mut mark = 0;
    let Some(mut outermost) = Outermost::enter(&mut mark) else {
        return call.forward();
    };
    let Some((thread, site)) = outermost.locate(profiler, call) else {
        return call.forward();
    };

    let timed = !profiler.is_paused();
    thread.slot.enter(site, profiler.clock.now(), timed);
    let moves_nothing =
        matches!(routine.role, Role::Timed | Role::Inquiry) && !arguments.has(Param::NewRequest);
    if moves_nothing {
        let code = call.forward();
        profiler.record(&thread.slot, site, profiler.clock.now(), timed, None);
        outermost.returned();
        return code;
    }

    let mut scratch = thread.scratch.take().unwrap_or_default();
    before(profiler, arguments, &mut scratch);
    let code = call.forward();
    let end = profiler.clock.now();
    after(profiler, arguments, code, &mut scratch);
    profiler.record(&thread.slot, site, end, timed, Some(&scratch.moved));
    thread.scratch = Some(scratch);
    outermost.returned();
    code
}

/// Also for a nested call: libraries free their own communicators in attribute callbacks.
#[cold]
fn forget_communicator(profiler: &Profiler, arguments: Arguments) {
    // SAFETY: the MPI is about to read the same handle.
    if let Some(comm) = unsafe { arguments.handle_at(Param::FreedComm, 0) } {
        profiler.peers.forget(comm);
    }
}

fn takes_requests(role: Role) -> bool {
    matches!(
        role,
        Role::Start | Role::CompleteAll | Role::CompleteAny | Role::CompleteSome | Role::FreeRequest
    )
}

#[inline]
fn before(profiler: &Profiler, call: Arguments, scratch: &mut Scratch) {
    scratch.moved.transfers.clear();
    scratch.moved.received = 0;
    match call.routine.role {
        Role::Receive | Role::SendReceive | Role::FileRead => {
            call.insist_on_statuses(1, &mut scratch.statuses)
        }
        role if takes_requests(role) => {
            profiler.requests.before(call, &mut scratch.watched, &mut scratch.statuses)
        }
        _ => {}
    }
}

#[inline]
fn after(profiler: &Profiler, call: Arguments, code: c_int, scratch: &mut Scratch) {
    if takes_requests(call.routine.role) {
        return profiler.requests.after(call, code, &mut scratch.watched, &mut scratch.moved);
    }
    if code != 0 {
        return;
    }
    // SAFETY: the call has succeeded. So its arguments are valid, and it has written its request or status.
    unsafe {
        let accepted = Accepted::new(call);
        let transfer = accepted.transfer(|comm, destination| {
            profiler.peers.rank_in_job(call.mpi, comm, destination, || life_cycle::world_group(call.mpi))
        });
        if let Some(transfer) = transfer.filter(|_| !call.routine.persistent) {
            scratch.moved.transfers.push(transfer);
        }
        let arrival = accepted.arrival();
        if let Some(request) = call.handle_at(Param::NewRequest, 0) {
            profiler.requests.made(request, call.routine.persistent, transfer, arrival);
        } else if let Some((arrival, status)) = arrival.zip(call.address(Param::Status)) {
            scratch.moved.add_arrival(arrival, call, status);
        }
    }
}
