//! `MPI_Send` and `MPI_Recv`, whose cost is added to the latency of every small message.
//!
//! Each gets code of its own, in which the places of its arguments are constants. What counts is the
//! time from the end of a receive to the start of the next send; the rest passes while a message is on its way.

use super::Tracker;
use crate::arguments::Arguments;
use crate::intercept::Call;
use crate::routine::{Param, ROUTINES, number_of};
use crate::thread::Outermost;
use prism_mpi_abi::LARGEST_STATUS;
use prism_tracking::{kind, state};
use std::ffi::c_int;

pub const SEND: usize = number_of("MPI_Send");
pub const RECEIVE: usize = number_of("MPI_Recv");
pub const LARGE_SEND: usize = number_of("MPI_Send_c");
pub const LARGE_RECEIVE: usize = number_of("MPI_Recv_c");

impl Tracker {
    #[inline(never)]
    pub(super) fn blocking<const ROUTINE: usize>(&self, call: Call) -> c_int {
        let mut mark = 0;
        let Some(_outermost) = Outermost::enter(&mut mark) else {
            return self.nested(call, self.kinds[ROUTINE]);
        };
        let Some(mut tracked) = self.track(call) else { return call.pass() };
        let arguments = Arguments { frame: call.frame, routine: &ROUTINES[ROUTINE], mpi: &self.mpi };
        let sends = arguments.has(Param::Dest);
        let (thread, slot) = (tracked.local.number, usize::from(!sends));
        let mut operation =
            if sends { tracked.outgoing(arguments, 0) } else { tracked.incoming(arguments, kind::RECEIVE) };
        let (mut status, has_peer) = ([0; LARGEST_STATUS / 8], operation.kind != kind::NONE);
        arguments.insist_on_statuses(|| status.as_mut_ptr());
        self.with(
            #[inline(always)]
            |books| {
                tracked.enter(books, state::AWAITS_ALL);
                if has_peer {
                    books.place_in(&mut operation, arguments.handle(Param::Comm).unwrap_or_default());
                    books.post(&mut operation, self.may_copy);
                    books.threads[thread].operations[slot] = operation;
                }
                if !sends {
                    books.prefetch_next_records();
                }
            },
        );
        let status = arguments.address(Param::Status).filter(|_| has_peer);
        let code = call.forward_as(arguments.routine);
        self.with(
            #[inline(always)]
            |books| {
                match status {
                    _ if code != 0 && has_peer => books.comms.doubt(&books.threads[thread].operations[slot]),
                    // SAFETY: a receive that has succeeded has written its status.
                    Some(status) => books.receive(&operation, unsafe { self.source_and_tag(status) }),
                    None => {}
                }
                tracked.leave(books, true);
            },
        );
        code
    }
}
