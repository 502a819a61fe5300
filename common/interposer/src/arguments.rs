//! Reads an intercepted call's arguments by name, in the types of the MPI that is there.

use crate::arch::Frame;
use crate::routine::{Param, Routine};
use prism_mpi_abi::{Handle, Mpi};
use std::ffi::c_int;

/// Every method gives `None` if the routine has no such parameter.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    pub frame: Frame,
    pub routine: &'static Routine,
    pub mpi: &'a Mpi,
}

impl Arguments<'_> {
    #[inline]
    pub fn has(self, parameter: Param) -> bool {
        self.routine.place(parameter).is_some()
    }

    #[inline]
    pub fn address(self, parameter: Param) -> Option<usize> {
        Some(self.frame.get(self.routine.place(parameter)?))
    }

    #[inline]
    pub fn int(self, parameter: Param) -> Option<c_int> {
        Some(self.address(parameter)? as c_int)
    }

    #[inline]
    pub fn handle(self, parameter: Param) -> Option<Handle> {
        Some(self.mpi.constants.handle(self.address(parameter)?))
    }

    #[inline]
    pub fn is_proc_null(self, parameter: Param) -> bool {
        self.int(parameter) == Some(self.mpi.constants.proc_null)
    }

    #[inline]
    pub fn count(self, parameter: Param) -> Option<i64> {
        let word = self.address(parameter)?;
        Some(if self.routine.large_counts { word as i64 } else { (word as c_int).into() })
    }

    /// # Safety
    /// Unless it is null, the argument points to more than `index` values of the type read.
    #[inline]
    pub unsafe fn int_at(self, parameter: Param, index: usize) -> Option<c_int> {
        let array = self.address(parameter).filter(|&array| array != 0)?;
        // SAFETY: the caller's promise.
        Some(unsafe { (array as *const c_int).add(index).read_unaligned() })
    }

    /// # Safety
    /// As for [`Arguments::int_at`].
    #[inline]
    pub unsafe fn count_at(self, parameter: Param, index: usize) -> Option<i64> {
        let array = self.address(parameter).filter(|&array| array != 0)?;
        // SAFETY: the caller's promise.
        unsafe {
            if self.routine.large_counts {
                Some((array as *const i64).add(index).read_unaligned())
            } else {
                self.int_at(parameter, index).map(i64::from)
            }
        }
    }

    /// # Safety
    /// As for [`Arguments::int_at`].
    #[inline]
    pub unsafe fn handle_at(self, parameter: Param, index: usize) -> Option<Handle> {
        let array = self.address(parameter).filter(|&array| array != 0)?;
        // SAFETY: the caller's promise.
        Some(unsafe { self.mpi.constants.handle_at(array, index) })
    }

    /// Gives the MPI `room` for statuses, if the program asked for none.
    #[inline]
    pub fn insist_on_statuses(self, room: impl FnOnce() -> *mut u64) {
        if let Some(place) = self.routine.place(Param::Status)
            && self.frame.get(place) == self.mpi.constants.status_ignore
        {
            self.frame.set(place, room() as usize);
        }
    }
}
