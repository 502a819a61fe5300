//! What each binary interface's `mpi.h` says. A test compares all of it with the real headers.

use crate::Handle;
use std::ffi::{CStr, c_int};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    /// The one that MPI 5.0 defines.
    Standard,
    OpenMpi,
    /// Shared by Intel MPI, MVAPICH and Cray MPICH.
    Mpich,
}

/// In bytes, among all the interfaces.
pub const LARGEST_STATUS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Constants {
    /// Of every handle but a file's.
    pub handle_size: usize,
    pub status_size: usize,
    /// Of `MPI_ERROR` in a status.
    pub status_error_offset: usize,
    /// `MPI_STATUS_IGNORE` and `MPI_STATUSES_IGNORE`.
    pub status_ignore: usize,
    pub in_place: usize,
    pub proc_null: c_int,
    pub root: c_int,
    pub err_in_status: c_int,
    pub cart: c_int,
    pub graph: c_int,
    pub comm_world: Handle,
    pub byte: Handle,
    pub datatype_null: Handle,
    pub no_op: Handle,
}

impl Constants {
    /// Open MPI's predefined handles are the addresses of its objects, which `address_of` finds.
    pub fn of(abi: Abi, address_of: impl Fn(&CStr) -> Option<usize>) -> Option<Constants> {
        Some(match abi {
            Abi::Standard => Constants {
                handle_size: 8,
                status_size: LARGEST_STATUS,
                status_error_offset: 8,
                status_ignore: 0,
                in_place: 1,
                proc_null: -3,
                root: -4,
                err_in_status: 19,
                cart: 211,
                graph: 212,
                comm_world: Handle(0x101),
                byte: Handle(0x247),
                datatype_null: Handle(0x200),
                no_op: Handle(0x3d),
            },
            Abi::OpenMpi => Constants {
                handle_size: 8,
                status_size: 24,
                status_error_offset: 8,
                status_ignore: 0,
                in_place: 1,
                proc_null: -2,
                root: -4,
                err_in_status: 18,
                cart: 1,
                graph: 2,
                comm_world: Handle(address_of(c"ompi_mpi_comm_world")?),
                byte: Handle(address_of(c"ompi_mpi_byte")?),
                datatype_null: Handle(address_of(c"ompi_mpi_datatype_null")?),
                no_op: Handle(address_of(c"ompi_mpi_op_no_op")?),
            },
            Abi::Mpich => Constants {
                handle_size: 4,
                status_size: 20,
                status_error_offset: 16,
                status_ignore: 1,
                in_place: usize::MAX,
                proc_null: -1,
                root: -3,
                err_in_status: 17,
                cart: 2,
                graph: 1,
                comm_world: Handle(0x4400_0000),
                byte: Handle(0x4c00_010d),
                datatype_null: Handle(0x0c00_0000),
                no_op: Handle(0x5800_000e),
            },
        })
    }

    /// The handle in an argument word. Above a narrow handle, the register holds anything.
    #[inline]
    pub fn handle(&self, word: usize) -> Handle {
        Handle(if self.handle_size == 4 { word as u32 as usize } else { word })
    }

    /// # Safety
    /// `array` is the address of more than `index` handles.
    #[inline]
    pub unsafe fn handle_at(&self, array: usize, index: usize) -> Handle {
        // SAFETY: the caller's promise.
        Handle(unsafe {
            match self.handle_size {
                4 => (array as *const u32).add(index).read_unaligned() as usize,
                _ => (array as *const usize).add(index).read_unaligned(),
            }
        })
    }

    /// # Safety
    /// `place` is the address of a handle.
    pub unsafe fn set_handle_at(&self, place: usize, handle: Handle) {
        // SAFETY: the caller's promise.
        unsafe { (place as *mut u8).copy_from(handle.0.to_le_bytes().as_ptr(), self.handle_size) }
    }
}
