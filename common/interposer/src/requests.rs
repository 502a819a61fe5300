//! Follows the requests whose bytes count at a later call: receives, and persistent ones.

use crate::QuickMutex;
use crate::arguments::Arguments;
use crate::bytes::{Arrival, Transfer};
use crate::routine::{Param, Role};
use prism_mpi_abi::Handle;
use rustc_hash::FxHashMap;
use std::ffi::c_int;

#[derive(Clone, Copy)]
struct Request {
    /// Once the MPI frees a handle, another thread can get it and list it anew before the first
    /// has struck it off. This tells the two apart.
    serial: u64,
    at_each_start: Option<Transfer>,
    arrival: Option<Arrival>,
    active: bool,
}

/// A followed request among the arguments of a call, as it was before the call.
#[derive(Clone, Copy)]
struct Watched {
    place: usize,
    handle: Handle,
    request: Request,
}

/// One call on a list of requests. Its buffers are reused from call to call.
#[derive(Default)]
pub struct Batch {
    watched: Vec<Watched>,
    statuses: Vec<u64>,
    /// The bytes of the messages that arrived.
    pub received: u64,
    pub transfers: Vec<Transfer>,
}

#[derive(Default)]
struct Table {
    requests: FxHashMap<Handle, Request>,
    serial: u64,
}

#[derive(Default)]
pub struct Requests(QuickMutex<Table>);

fn request_count(call: Arguments) -> usize {
    call.int(Param::InCount).unwrap_or(1).max(0) as usize
}

impl Requests {
    /// Notes a request that the MPI has just made. Even one with nothing to follow must displace
    /// what had its handle before, in case that completed unseen inside a callback.
    pub fn made(
        &self,
        handle: Handle,
        persistent: bool,
        transfer: Option<Transfer>,
        arrival: Option<Arrival>,
    ) {
        let mut table = self.0.lock();
        let at_each_start = transfer.filter(|_| persistent);
        if at_each_start.is_none() && arrival.is_none() {
            table.requests.remove(&handle);
            return;
        }
        table.serial += 1;
        let request = Request { serial: table.serial, at_each_start, arrival, active: !persistent };
        table.requests.insert(handle, request);
    }

    /// Before a call that starts, completes or frees requests: lists the followed ones among them,
    /// and makes sure of the statuses that will tell what arrived.
    pub fn before(&self, call: Arguments, batch: &mut Batch) {
        let Batch { watched, statuses, received, transfers } = batch;
        watched.clear();
        transfers.clear();
        *received = 0;
        let table = self.0.lock();
        if table.requests.is_empty() {
            return;
        }
        watched.extend((0..request_count(call)).filter_map(|place| {
            // SAFETY: the MPI is about to read the same handles.
            let handle = unsafe { call.handle_at(Param::Requests, place) }?;
            Some(Watched { place, handle, request: *table.requests.get(&handle)? })
        }));
        drop(table);
        if watched.iter().any(|watched| watched.request.arrival.is_some()) {
            let count = if call.routine.role == Role::CompleteAny { 1 } else { request_count(call) };
            call.insist_on_statuses(|| {
                statuses.clear();
                statuses.resize((count * call.mpi.constants.status_size).div_ceil(8), 0);
                statuses.as_mut_ptr()
            });
        }
    }

    /// After that call has returned `code`.
    pub fn after(&self, call: Arguments, code: c_int, batch: &mut Batch) {
        if batch.watched.is_empty() {
            return;
        }
        match call.routine.role {
            Role::Start if code == 0 => batch.watched.iter_mut().for_each(|watched| {
                watched.request.active = true;
                batch.transfers.extend(watched.request.at_each_start);
            }),
            Role::CompleteAll | Role::CompleteAny | Role::CompleteSome => count_arrivals(call, code, batch),
            _ => {}
        }
        let mut table = self.0.lock();
        for Watched { place, handle, request } in &batch.watched {
            let Some(listed) =
                table.requests.get_mut(handle).filter(|listed| listed.serial == request.serial)
            else {
                continue;
            };
            listed.active = request.active;
            // SAFETY: the same handle was read before the call.
            if unsafe { call.handle_at(Param::Requests, *place) } != Some(*handle) {
                table.requests.remove(handle);
            }
        }
    }
}

fn count_arrivals(call: Arguments, code: c_int, batch: &mut Batch) {
    let Batch { watched, received, transfers, .. } = batch;
    let constants = &call.mpi.constants;
    // SAFETY: the code is the MPI's own.
    let each_has_its_own_error =
        code != 0 && unsafe { call.mpi.error_class(code) } == Some(constants.err_in_status);
    if code != 0 && !each_has_its_own_error {
        return;
    }
    // SAFETY: the call has written its results, and the indices are within what it says it wrote.
    let result = |parameter, index| unsafe { call.int_at(parameter, index) };
    let statuses = call.address(Param::Status).unwrap_or(constants.status_ignore);
    let mut complete = |watched: &mut Watched, status_number: usize| {
        let Some(arrival) = watched.request.arrival.filter(|_| watched.request.active) else { return };
        let status = statuses + status_number * constants.status_size;
        // SAFETY: `before` saw to it that there are statuses, and this one belongs to the request.
        unsafe {
            if !each_has_its_own_error
                || ((status + constants.status_error_offset) as *const c_int).read() == 0
            {
                let (bytes, transfer) = arrival.measure(call.mpi, status);
                *received += bytes;
                transfers.extend(transfer);
                watched.request.active = false;
            }
        }
    };
    if result(Param::Flag, 0) == Some(0) && !each_has_its_own_error {
        return;
    }
    if call.routine.role == Role::CompleteAll {
        return watched.iter_mut().for_each(|watched| complete(watched, watched.place));
    }
    // `MPI_UNDEFINED` is negative, as a count and as an index, and so matches nothing.
    for status_number in 0..result(Param::OutCount, 0).unwrap_or(1).max(0) as usize {
        let place = result(Param::Index, status_number).map_or(usize::MAX, |place| place as usize);
        if let Ok(found) = watched.binary_search_by_key(&place, |watched| watched.place) {
            complete(&mut watched[found], status_number);
        }
    }
}
