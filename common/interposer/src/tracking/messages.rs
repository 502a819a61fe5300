//! Sends, receives and probes.

use super::{Tracked, Tracker};
use crate::arguments::Arguments;
use crate::routine::Param;
use prism_mpi_abi::LARGEST_STATUS;
use prism_tracking::{ANY, Operation, flag, kind, state};
use std::ffi::c_int;

impl Tracker {
    /// # Safety
    /// The MPI has written the status.
    #[inline(always)]
    pub(super) unsafe fn source_and_tag(&self, status: usize) -> [i32; 2] {
        let source = (status + self.constants.status_source_offset) as *const i32;
        // One load of both would have to wait until the MPI's two stores had left the processor's queue.
        // SAFETY: the caller's promise.
        unsafe { [source.read_volatile(), source.add(1).read_volatile()] }
    }
}

impl Tracked<'_> {
    /// `parameters` are the buffer, the count, the datatype, the peer and the tag. Of each pair, a routine has one.
    #[inline(always)]
    fn operation(
        &mut self,
        arguments: Arguments,
        kind: u16,
        flags: u16,
        parameters: [[Param; 2]; 5],
    ) -> Operation {
        let own = |number: usize| {
            if arguments.has(parameters[number][0]) { parameters[number][0] } else { parameters[number][1] }
        };
        let (buffer, count, datatype, peer, tag) = (own(0), own(1), own(2), own(3), own(4));
        let Some(peer) = arguments.int(peer).filter(|&peer| peer != arguments.mpi.constants.proc_null) else {
            return Operation::default();
        };
        let (constants, tag) = (&self.tracker.constants, arguments.int(tag).unwrap_or(0));
        let count = arguments.count(count).unwrap_or(0).max(0) as u64;
        let datatype = arguments
            .handle(datatype)
            .map(|handle| self.local.datatype(self.tracker, handle))
            .unwrap_or_default();
        let idle = if arguments.routine.persistent { flag::IS_PERSISTENT | flag::IS_IDLE } else { 0 };
        Operation {
            kind,
            flags: flags | idle | if datatype.is_predefined { flag::IS_PLAIN } else { 0 },
            routine: self.routine,
            peer: if peer == constants.any_source { ANY } else { peer },
            tag: if tag == constants.any_tag { ANY } else { tag },
            datatype: datatype.number,
            element_size: datatype.size,
            count,
            buffer: arguments.address(buffer).unwrap_or(0) as u64,
            site: self.site,
            ..Operation::default()
        }
    }

    #[inline(always)]
    pub(super) fn incoming(&mut self, arguments: Arguments, kind: u16) -> Operation {
        use Param::*;
        self.operation(
            arguments,
            kind,
            0,
            [[RecvBuf, Buf], [RecvCount, Count], [RecvType, Type], [Source; 2], [RecvTag, Tag]],
        )
    }

    #[inline(always)]
    pub(super) fn outgoing(&mut self, arguments: Arguments, flags: u16) -> Operation {
        use Param::*;
        self.operation(
            arguments,
            kind::SEND,
            flags,
            [[SendBuf, Buf], [Count; 2], [Type; 2], [Dest; 2], [SendTag, Tag]],
        )
    }

    pub(super) fn message(mut self, flags: u16) -> c_int {
        use Param::*;
        let (tracker, arguments) = (self.tracker, self.call.arguments(&self.tracker.mpi));
        let mut operations = [self.outgoing(arguments, flags), self.incoming(arguments, kind::RECEIVE)];
        let mut status = [0; LARGEST_STATUS / 8];
        arguments.insist_on_statuses(|| status.as_mut_ptr());
        let has_request = arguments.has(NewRequest);
        tracker.with(|books| {
            self.enter(books, if has_request { state::PASSING } else { state::AWAITS_ALL });
            for (number, operation) in
                operations.iter_mut().enumerate().filter(|(_, operation)| operation.kind != kind::NONE)
            {
                books.place_in(operation, arguments.handle(Comm).unwrap_or_default());
                if !arguments.routine.persistent {
                    books.post(operation, tracker.may_copy);
                }
                books.threads[self.local.number].operations[number] = *operation;
            }
        });
        let code = self.call.forward();
        tracker.with(|books| {
            // SAFETY: a call that has succeeded has written its request or its status.
            unsafe {
                if code != 0 {
                    operations
                        .iter()
                        .filter(|operation| operation.kind != kind::NONE)
                        .for_each(|operation| books.comms.doubt(operation));
                } else if let Some(request) = arguments.handle_at(NewRequest, 0) {
                    books.add_request(request, arguments.address(NewRequest), operations);
                } else if let Some(status) =
                    arguments.address(Status).filter(|_| operations[1].kind != kind::NONE)
                {
                    books.receive(&operations[1], tracker.source_and_tag(status));
                }
            }
            self.leave(books, true);
        });
        code
    }

    pub(super) fn probe(mut self, takes: bool) -> c_int {
        let (tracker, arguments) = (self.tracker, self.call.arguments(&self.tracker.mpi));
        let (mut operation, mut status) = (self.incoming(arguments, kind::PROBE), [0; LARGEST_STATUS / 8]);
        arguments.insist_on_statuses(|| status.as_mut_ptr());
        tracker.with(|books| {
            self.enter(books, if arguments.has(Param::Flag) { state::POLLING } else { state::AWAITS_ALL });
            books.place_in(&mut operation, arguments.handle(Param::Comm).unwrap_or_default());
            books.threads[self.local.number].operations[0] = operation;
        });
        let code = self.call.pass();
        // SAFETY: the call has succeeded, and so has written its flag.
        let is_found = code == 0 && unsafe { arguments.int_at(Param::Flag, 0) } != Some(0);
        tracker.with(|books| {
            if let Some(status) =
                arguments.address(Param::Status).filter(|_| takes && is_found && operation.kind != kind::NONE)
            {
                // SAFETY: there is a message, so there is a status.
                books.receive(&operation, unsafe { tracker.source_and_tag(status) });
            }
            self.leave(books, is_found);
        });
        code
    }
}
