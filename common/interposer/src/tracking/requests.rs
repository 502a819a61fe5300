//! Operations that have requests, from their start to their completion.

use super::books::Books;
use prism_mpi_abi::Handle;
use prism_tracking::{ANY, MOST_OPERATIONS, Operation, Table, flag, kind};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Of the sends that share a handle, so many are looked at for the one that is meant.
const MOST_SEARCHED: usize = 64;

#[derive(Clone, Copy)]
struct Request {
    /// The places of its send and its receive.
    operations: [Option<u32>; 2],
    /// Where the program was given the handle.
    address: usize,
}

#[derive(Default)]
pub struct Requests {
    by_handle: FxHashMap<Handle, Request>,
    /// An MPI gives one and the same handle to all the sends that it has finished at once. These are the later ones.
    sharing: FxHashMap<Handle, VecDeque<Request>>,
    /// Those that the MPI has completed and given out again, before the threads that awaited them could say so.
    /// Each is in `by_handle` under its [`alias`].
    displaced: Vec<(u32, Handle)>,
    free: Vec<u32>,
}

/// No handle has these bits.
fn alias(handle: Handle, awaited_by: u32) -> Handle {
    Handle(handle.0 ^ (awaited_by as usize) << 48)
}

impl Requests {
    fn release(&mut self, request: Request, operations: &mut [Operation]) {
        for place in request.operations.into_iter().flatten() {
            operations[place as usize].kind = kind::NONE;
            self.free.push(place);
        }
    }

    /// Drops the record of the handle that the program keeps at `address`.
    pub fn forget(&mut self, handle: Handle, address: usize, operations: &mut [Operation]) {
        self.remove(handle, address).into_iter().for_each(|request| self.release(request, operations));
    }

    /// Puts the aliases of those that were displaced into a thread's `handles`, and returns them.
    #[inline]
    pub fn reclaim(&mut self, awaited_by: u32, handles: &mut [Handle]) -> Vec<Handle> {
        if self.displaced.is_empty() {
            return Vec::new();
        }
        let own = self.displaced.extract_if(.., |displaced| displaced.0 == awaited_by);
        let rename = |(_, old)| {
            let new = alias(old, awaited_by);
            handles.iter_mut().filter(|handle| **handle == old).for_each(|handle| *handle = new);
            new
        };
        own.map(rename).collect()
    }

    fn remove(&mut self, handle: Handle, address: usize) -> Option<Request> {
        let first = self.by_handle.remove(&handle)?;
        let Some(later) = self.sharing.get_mut(&handle).filter(|later| !later.is_empty()) else {
            return Some(first);
        };
        later.push_front(first);
        let meant = later.remove(
            later.iter().take(MOST_SEARCHED).position(|request| request.address == address).unwrap_or(0),
        );
        self.by_handle.extend(later.pop_front().map(|next| (handle, next)));
        meant
    }

    pub fn places(&self, handle: Handle) -> Option<impl Iterator<Item = usize> + use<>> {
        Some(self.by_handle.get(&handle)?.operations.into_iter().flatten().map(|place| place as usize))
    }
}

impl Books {
    /// The MPI has given `handle` to a new request.
    pub fn vacate(&mut self, handle: Handle) {
        for sharer in self.requests.sharing.remove(&handle).into_iter().flatten() {
            self.requests.release(sharer, &mut self.operations);
        }
        let place = self.requests.places(handle).and_then(|places| places.last());
        match place.map(|place| &self.operations[place]) {
            Some(&Operation { awaited_by: thread @ 1.., .. }) => {
                let request = self.requests.remove(handle, 0);
                self.requests.by_handle.extend(request.map(|request| (alias(handle, thread), request)));
                return self.requests.displaced.push((thread, handle));
            }
            // It was completed where that could not be seen.
            Some(earlier) if earlier.kind == kind::RECEIVE => self.comms.doubt(earlier),
            _ => {}
        }
        self.requests.forget(handle, 0, &mut self.operations);
    }

    pub fn add_request(&mut self, handle: Handle, address: Option<usize>, mut operations: [Operation; 2]) {
        let is_send = |operation: &Operation| {
            operation.kind == kind::SEND && operation.flags & flag::IS_PERSISTENT == 0
        };
        // Its peer is `MPI_PROC_NULL`. It is recorded all the same, so as not to pass for one that can keep a call waiting.
        let is_empty = operations.iter().all(|new| new.kind == kind::NONE);
        let earlier = self
            .requests
            .places(handle)
            .and_then(|mut places| places.next())
            .map(|place| &mut self.operations[place]);
        let is_shared = match earlier {
            Some(earlier)
                if is_send(earlier)
                    && (is_send(&operations[0]) || is_empty)
                    && (earlier.awaited_by == 0
                        || self.requests.sharing.get(&handle).is_some_and(|later| !later.is_empty())) =>
            {
                earlier.flags |= flag::IS_LOCAL;
                operations[0].flags |= flag::IS_LOCAL;
                true
            }
            Some(_) => {
                self.vacate(handle);
                false
            }
            None => false,
        };
        let places = operations.map(|operation| {
            (operation.kind != kind::NONE).then_some(())?;
            if self.requests.free.is_empty() && self.operations.len() < MOST_OPERATIONS {
                self.requests.free.push(self.operations.len() as u32);
                self.operations.push(Operation::default());
                self.root.operations = Table::of(&self.operations);
            }
            let Some(place) = self.requests.free.pop() else {
                self.root.dropped_operations += 1;
                self.comms.doubt(&operation);
                return None;
            };
            self.operations[place as usize] = operation;
            Some(place)
        });
        let request = Request { operations: places, address: address.unwrap_or(0) };
        match places {
            [None, None] if is_shared || !is_empty => {}
            _ if is_shared => self.requests.sharing.entry(handle).or_default().push_back(request),
            _ => _ = self.requests.by_handle.insert(handle, request),
        }
    }

    /// `message` is the source and the tag in the request's status, if that can be believed.
    pub fn complete(
        &mut self,
        handle: Handle,
        address: usize,
        message: Option<[i32; 2]>,
        was_cancelled: bool,
    ) {
        let mut is_persistent = false;
        for place in self.requests.places(handle).into_iter().flatten() {
            let operation = self.operations[place];
            is_persistent = operation.flags & flag::IS_PERSISTENT != 0;
            // MPICH gives no status for `MPI_Isendrecv`, so the status is needed only for wildcards.
            let named = Some([operation.peer, operation.tag]).filter(|named| !named.contains(&ANY));
            let is_both = self.requests.places(handle).is_some_and(|places| places.count() == 2);
            match (operation.kind, message) {
                _ if operation.flags & flag::IS_IDLE != 0 => {}
                (_, None) => self.comms.doubt(&operation),
                (kind::SEND, _) if was_cancelled => self.comms.doubt(&operation),
                (kind::RECEIVE, Some(message)) if !was_cancelled => {
                    match named.or(Some(message).filter(|_| !is_both)) {
                        Some(message) => self.receive(&operation, message),
                        None => self.comms.doubt(&operation),
                    }
                }
                _ => {}
            }
            if is_persistent {
                self.operations[place].flags = operation.flags & !flag::IS_CANCELLED | flag::IS_IDLE;
            }
        }
        if !is_persistent {
            self.requests.forget(handle, address, &mut self.operations);
        }
    }
}
