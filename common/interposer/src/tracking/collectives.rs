//! Collectives, among which are most calls that make a communicator, a window or a file.

use super::{Tracked, spawn};
use crate::routine::Param;
use prism_tracking::{Operation, kind, state};
use std::ffi::c_int;

impl Tracked<'_> {
    pub(super) fn collective(self, spawns: bool) -> c_int {
        let (tracker, arguments) = (self.tracker, self.call.arguments(&self.tracker.mpi));
        let (has_request, root) = (arguments.has(Param::NewRequest), arguments.int(Param::Root));
        let count =
            arguments.count(Param::Count).or(arguments.count(Param::RecvCount)).unwrap_or(1).max(0) as u64;
        let mut operation = Operation {
            kind: kind::COLLECTIVE,
            routine: self.routine,
            site: self.site,
            count,
            ..Operation::default()
        };
        let is_root = tracker.with(|books| {
            self.enter(books, if has_request { state::PASSING } else { state::AWAITS_ALL });
            books.place_in(&mut operation, arguments.handle(Param::Comm).unwrap_or_default());
            let comm = books.comms.begin_collective(&mut operation, root);
            let is_root = root == Some(comm.own_rank) && comm.is_opaque == 0;
            books.threads[self.local.number].operations[0] = operation;
            is_root
        });
        // SAFETY: the MPI reads the same arguments at the root.
        let _commands = (spawns && is_root).then(|| unsafe { spawn::through_shim(tracker, self.call) });
        let code = self.call.pass();
        if code == 0 {
            self.made_comm(Some(&operation));
        }
        // SAFETY: the call has written it.
        let request = (code == 0).then(|| unsafe { arguments.handle_at(Param::NewRequest, 0) }).flatten();
        tracker.with(|books| {
            match request {
                // The others may or may not have made the same call.
                _ if code != 0 => books.comms.doubt(&operation),
                // Ranks may start persistent collectives in different orders, so those are not followed.
                Some(request) if arguments.routine.persistent => books.vacate(request),
                Some(request) => books.add_request(
                    request,
                    arguments.address(Param::NewRequest),
                    [operation, Operation::default()],
                ),
                None => {}
            }
            self.leave(books, true);
        });
        code
    }
}
