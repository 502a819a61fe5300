//! What it takes to follow messages to their receives: wildcards, statuses, members and names.

use crate::binding::call;
use crate::messaging::{AttributeCopier, AttributeDeleter, never_copy};
use crate::{Abi, Handle, Mpi};
use std::ffi::{CStr, c_char, c_int};

/// As [`crate::Constants`], and checked by the same test.
#[derive(Clone, Copy, Debug)]
pub struct MatchingConstants {
    pub any_source: c_int,
    pub any_tag: c_int,
    /// Of `MPI_SOURCE` in a status. `MPI_TAG` follows it.
    pub status_source_offset: usize,
    pub thread_serialized: c_int,
    pub comm_self: Handle,
    pub comm_null: Handle,
    pub request_null: Handle,
    pub errors_are_fatal: Handle,
    pub info_null: Handle,
}

impl MatchingConstants {
    pub fn of(abi: Abi, address_of: impl Fn(&CStr) -> Option<usize>) -> Option<MatchingConstants> {
        let (any_source, any_tag, status_source_offset, thread_serialized, handles) = match abi {
            Abi::Standard => (-1, -2, 0, 2048, [0x102, 0x100, 0x180, 0x141, 0x130]),
            Abi::Mpich => (-2, -1, 8, 2, [0x4400_0001, 0x0400_0000, 0x2c00_0000, 0x5400_0000, 0x1c00_0000]),
            Abi::OpenMpi => {
                let [own, null, request, fatal, info] = [
                    c"ompi_mpi_comm_self",
                    c"ompi_mpi_comm_null",
                    c"ompi_request_null",
                    c"ompi_mpi_errors_are_fatal",
                    c"ompi_mpi_info_null",
                ]
                .map(address_of);
                (-1, -1, 0, 2, [own?, null?, request?, fatal?, info?])
            }
        };
        let [comm_self, comm_null, request_null, errors_are_fatal, info_null] = handles.map(Handle);
        Some(MatchingConstants {
            any_source,
            any_tag,
            status_source_offset,
            thread_serialized,
            comm_self,
            comm_null,
            request_null,
            errors_are_fatal,
            info_null,
        })
    }
}

/// What an error handler for communicators is given.
pub type ErrorHandler = unsafe extern "C-unwind" fn(*mut Handle, *mut c_int);

/// Longer than any `MPI_MAX_OBJECT_NAME` or `MPI_MAX_ERROR_STRING`.
const LONGEST_TEXT: usize = 2048;

fn until_zero(mut text: Vec<u8>) -> Vec<u8> {
    text.truncate(text.iter().position(|&byte| byte == 0).unwrap_or(0));
    text
}

#[allow(clippy::missing_safety_doc, reason = "the one contract is on the type")]
impl Mpi {
    pub unsafe fn thread_level(&self) -> Option<c_int> {
        let mut level = 0;
        call!(self, c"PMPI_Query_thread"(&raw mut level => *mut c_int)).map(|()| level)
    }

    /// For each member of the communicator's own group, or of its `remote` one, its rank in `MPI_COMM_WORLD`. Negative for none.
    pub unsafe fn world_ranks(&self, comm: Handle, remote: bool) -> Option<Vec<c_int>> {
        let (mut group, mut size) = (Handle(0), 0);
        if remote {
            call!(self, c"PMPI_Comm_remote_group"(comm => Handle, &raw mut group => *mut Handle))?;
        } else {
            call!(self, c"PMPI_Comm_group"(comm => Handle, &raw mut group => *mut Handle))?;
        }
        call!(self, c"PMPI_Group_size"(group => Handle, &raw mut size => *mut c_int))?;
        // SAFETY: the caller's promise.
        let world = unsafe { self.peer_group(self.constants.comm_world) }?;
        let (own, mut ranks): (Vec<c_int>, _) = ((0..size).collect(), vec![-1; size as usize]);
        let is_done = call!(self, c"PMPI_Group_translate_ranks"(
            group => Handle, size => c_int, own.as_ptr() => *const c_int, world => Handle, ranks.as_mut_ptr() => *mut c_int
        ));
        // SAFETY: both were made above.
        [group, world].into_iter().for_each(|group| unsafe { self.free_group(group) });
        is_done.map(|()| ranks)
    }

    /// Its name, and whether it is predefined.
    pub unsafe fn datatype_name(&self, datatype: Handle) -> Option<(Vec<u8>, bool)> {
        let (mut name, mut length) = (vec![0; LONGEST_TEXT], 0);
        call!(self, c"PMPI_Type_get_name"(datatype => Handle, name.as_mut_ptr() => *mut u8, &raw mut length => *mut c_int))?;
        let name = until_zero(name);
        // A program may give its own type such a name. Only the form for large counts can describe every type.
        let (mut large, mut small, mut combiner) = ([0i64; 4], [0; 3], 0);
        let ([a, b, c, d], [e, f, g]) = (large.each_mut(), small.each_mut());
        let is_predefined = name.starts_with(b"MPI_")
            && call!(self, c"PMPI_Type_get_envelope_c"(
                datatype => Handle, a => &mut i64, b => &mut i64, c => &mut i64, d => &mut i64, &mut combiner => &mut c_int
            ))
            .or_else(|| call!(self, c"PMPI_Type_get_envelope"(
                datatype => Handle, e => &mut c_int, f => &mut c_int, g => &mut c_int, &mut combiner => &mut c_int
            )))
            .is_some()
            && (large, small) == Default::default();
        Some((name, is_predefined))
    }

    pub unsafe fn info_has(&self, info: Handle, key: &CStr) -> Option<bool> {
        let mut has = 0;
        call!(self, c"PMPI_Info_get_valuelen"(info => Handle, key.as_ptr() => *const c_char, &mut 0 => &mut c_int, &mut has => &mut c_int))
            .map(|()| has != 0)
    }

    pub unsafe fn error_text(&self, code: c_int) -> Option<Vec<u8>> {
        let (mut text, mut length) = (vec![0u8; LONGEST_TEXT], 0);
        call!(self, c"PMPI_Error_string"(code => c_int, text.as_mut_ptr().cast() => *mut c_char, &raw mut length => *mut c_int))?;
        Some(until_zero(text))
    }

    pub unsafe fn make_error_handler(&self, function: ErrorHandler) -> Option<Handle> {
        let mut handler = Handle(0);
        call!(self, c"PMPI_Comm_create_errhandler"(function => ErrorHandler, &raw mut handler => *mut Handle))
            .map(|()| handler)
    }

    pub unsafe fn error_handler(&self, comm: Handle) -> Option<Handle> {
        let mut handler = Handle(0);
        call!(self, c"PMPI_Comm_get_errhandler"(comm => Handle, &raw mut handler => *mut Handle))
            .map(|()| handler)
    }

    pub unsafe fn set_error_handler(&self, comm: Handle, handler: Handle) -> Option<()> {
        call!(self, c"PMPI_Comm_set_errhandler"(comm => Handle, handler => Handle))
    }

    pub unsafe fn free_error_handler(&self, mut handler: Handle) -> Option<()> {
        call!(self, c"PMPI_Errhandler_free"(&raw mut handler => *mut Handle))
    }

    pub unsafe fn abort(&self, comm: Handle, code: c_int) -> Option<()> {
        call!(self, c"PMPI_Abort"(comm => Handle, code => c_int))
    }

    /// Has `MPI_Finalize` call `last`, after the callbacks of all attributes that `MPI_COMM_SELF` gets from now on.
    pub unsafe fn call_in_finalize(&self, comm_self: Handle, last: AttributeDeleter) -> Option<()> {
        let mut key = 0;
        call!(self, c"PMPI_Comm_create_keyval"(
            never_copy => AttributeCopier, last => AttributeDeleter, &raw mut key => *mut c_int, 0 => usize
        ))?;
        call!(self, c"PMPI_Comm_set_attr"(comm_self => Handle, key => c_int, 0 => usize))
    }
}
