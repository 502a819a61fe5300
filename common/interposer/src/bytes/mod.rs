//! How many bytes a call moves.
//!
//! All of this runs after the MPI has returned success, and reads only the arguments that the
//! standard says the MPI has read. That is what makes the handles and arrays safe to use.

mod collective;

use crate::arguments::Arguments;
use crate::routine::{Param, Role};
use prism_mpi_abi::{Abi, Handle, Mpi};
use prism_profile::Traffic;
use prism_pset::Rank;

/// Data that one call, or one start or completion of a request, moved.
#[derive(Clone, Copy)]
pub struct Transfer {
    pub traffic: Traffic,
    pub sent: u64,
    pub received: u64,
    /// The receiver of a message, if it is in this job.
    pub peer: Option<Rank>,
}

impl Transfer {
    pub fn new(traffic: Traffic, sent: u64, received: u64) -> Transfer {
        Transfer { traffic, sent, received, peer: None }
    }

    /// What it counts as among the sizes. A message counts there once, at its sender.
    pub fn size(&self) -> u64 {
        if self.sent > 0 { self.sent } else { self.received }
    }
}

/// Data whose size counts when the operation completes.
#[derive(Clone, Copy)]
pub enum Arrival {
    Message,
    /// The size of the buffer, where that stands for the size of the message.
    Buffer(u64),
    FileData,
}

/// An argument list that the MPI has accepted.
#[derive(Clone, Copy)]
pub struct Accepted<'a>(Arguments<'a>);

impl<'a> Accepted<'a> {
    /// # Safety
    /// The call has just returned `MPI_SUCCESS`.
    pub unsafe fn new(arguments: Arguments<'a>) -> Accepted<'a> {
        Accepted(arguments)
    }

    #[inline]
    fn bytes(self, count: i64, datatype: Handle) -> Option<u64> {
        // With no elements, MPIs let any datatype pass.
        if count <= 0 || datatype == self.0.mpi.constants.datatype_null {
            return Some(0);
        }
        // SAFETY: the MPI has used the datatype.
        Some(unsafe { self.0.mpi.type_size(datatype) }?.saturating_mul(count as u64))
    }

    #[inline]
    fn buffer(self, count: Param, datatype: Param) -> Option<u64> {
        self.bytes(self.0.count(count)?, self.0.handle(datatype)?)
    }

    #[inline]
    fn message(self) -> Option<u64> {
        let partitions = self.0.int(Param::Partitions).unwrap_or(1);
        Some(self.buffer(Param::Count, Param::Type)?.saturating_mul(partitions as u64))
    }

    /// What is known when the operation starts.
    #[inline]
    pub fn transfer(self, peer: impl FnOnce(Handle, i32) -> Option<Rank>) -> Option<Transfer> {
        let call = self.0;
        match call.routine.role {
            _ if call.is_proc_null(Param::Dest) => None,
            Role::Send | Role::SendReceive => {
                let peer = peer(call.handle(Param::Comm)?, call.int(Param::Dest)?);
                Some(Transfer { peer, ..Transfer::new(Traffic::PointToPoint, self.message()?, 0) })
            }
            Role::Collective(pattern) => self.collective(pattern),
            Role::OneSided | Role::Atomic => self.one_sided(),
            Role::FileWrite => Some(Transfer::new(Traffic::File, self.message()?, 0)),
            _ => None,
        }
    }

    fn one_sided(self) -> Option<Transfer> {
        let call = self.0;
        let only_fetches = call.handle(Param::Op) == Some(call.mpi.constants.no_op);
        let (sent, received) = if call.routine.role == Role::Atomic {
            let element = self.bytes(1, call.handle(Param::Type)?)?;
            // Compare-and-swap has no operation, and sends two elements.
            let elements_sent = if call.has(Param::Op) { u64::from(!only_fetches) } else { 2 };
            (elements_sent * element, element)
        } else {
            let sent = if only_fetches { None } else { self.buffer(Param::SendCount, Param::SendType) };
            (sent.unwrap_or(0), self.buffer(Param::RecvCount, Param::RecvType).unwrap_or(0))
        };
        Some(Transfer::new(Traffic::OneSided, sent, received))
    }

    /// What will be known when it completes.
    #[inline]
    pub fn arrival(self) -> Option<Arrival> {
        match self.0.routine.role {
            Role::Receive | Role::SendReceive if self.0.is_proc_null(Param::Source) => None,
            // The sender's partitions must fill it exactly.
            Role::Receive if self.0.has(Param::Partitions) => self.message().map(Arrival::Buffer),
            // MPICH leaves the status of `MPI_Isendrecv` as some earlier request left it.
            Role::SendReceive if self.0.has(Param::NewRequest) && self.0.mpi.abi != Abi::OpenMpi => {
                self.buffer(Param::RecvCount, Param::RecvType).or_else(|| self.message()).map(Arrival::Buffer)
            }
            Role::Receive | Role::SendReceive => Some(Arrival::Message),
            Role::FileRead => Some(Arrival::FileData),
            _ => None,
        }
    }
}

impl Arrival {
    /// The bytes of the message that arrived, or else the transfer that was made.
    ///
    /// # Safety
    /// `status` is the address of the status with which the operation completed without error.
    #[inline]
    pub unsafe fn measure(self, mpi: &Mpi, status: usize) -> (u64, Option<Transfer>) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Arrival::Message => (mpi.received_bytes(status).unwrap_or(0), None),
                Arrival::Buffer(bytes) => (bytes, None),
                Arrival::FileData => {
                    (0, mpi.status_bytes(status).map(|bytes| Transfer::new(Traffic::File, 0, bytes)))
                }
            }
        }
    }
}
