//! How each routine is tracked.

use crate::routine::{Param, ROUTINES, Role, Routine};
use prism_tracking::flag;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Ignored,
    /// A send, a receive or both, with the flags of the send.
    Message {
        flags: u16,
    },
    /// If it `takes` the message, no receive can match that any more.
    Probe {
        takes: bool,
    },
    Collective {
        spawns: bool,
    },
    Start,
    Complete,
    /// Frees or cancels a request.
    GiveUp {
        cancels: bool,
    },
    FreeComm,
    NameComm,
    SetErrorHandler,
    GetErrorHandler,
    /// Asks whether something has happened, and changes nothing.
    Poll,
    Other,
}

fn of(routine: &Routine) -> Kind {
    let (name, has) = (routine.name.to_lowercase(), |parameter| routine.place(parameter).is_some());
    match routine.role {
        Role::Inquiry | Role::FreeType => Kind::Ignored,
        Role::Setting if name.ends_with("name") => Kind::NameComm,
        Role::Setting if name.contains("get") => Kind::GetErrorHandler,
        Role::Setting => Kind::SetErrorHandler,
        // Partitioned messages match only each other, and `MPI_Mrecv` has its message already.
        Role::Send | Role::Receive | Role::SendReceive if has(Param::Comm) && !has(Param::Partitions) => {
            Kind::Message {
                flags: if name.contains("bsend") {
                    flag::IS_LOCAL
                } else if name.contains("ssend") {
                    flag::IS_SYNCHRONOUS
                } else {
                    0
                },
            }
        }
        Role::Timed if has(Param::Source) => Kind::Probe { takes: name.contains("mprobe") },
        Role::Collective(_) | Role::Timed
            if has(Param::Comm) && !name.contains("buffer") && !name.ends_with("create_group") =>
        {
            Kind::Collective { spawns: name.contains("spawn") }
        }
        Role::Start => Kind::Start,
        Role::CompleteAll | Role::CompleteAny | Role::CompleteSome => Kind::Complete,
        Role::FreeRequest => Kind::GiveUp { cancels: false },
        Role::FreeComm => Kind::FreeComm,
        _ if name == "mpi_cancel" => Kind::GiveUp { cancels: true },
        _ if has(Param::Flag) => Kind::Poll,
        _ => Kind::Other,
    }
}

pub fn of_all_routines() -> Vec<Kind> {
    ROUTINES.iter().map(of).collect()
}
