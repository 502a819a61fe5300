//! Tells a process that is failing from one that is going about its business.

use super::{Process, Reason, Tid};
use crate::frame::Frame;
use crate::{Module, Origin, Registers, Target, arch};

/// The functions through which a failing rank ends the job. Open MPI passes through the second after a fatal error too.
const IN_MPI: [&str; 3] = ["PMPI_Abort", "ompi_mpi_abort", prism_tracking::FATAL_ERROR];
/// Fortran's run-time library ends a program through this, and has nothing of its own to trap for all errors.
const EXIT: &str = "exit";

/// From 2 on. It gives 1 also for an error that has no class.
const OPEN_MPI_ERRORS: [&str; 17] = [
    "COUNT",
    "TYPE",
    "TAG",
    "COMM",
    "RANK",
    "REQUEST",
    "ROOT",
    "GROUP",
    "OP",
    "TOPOLOGY",
    "DIMS",
    "ARG",
    "UNKNOWN",
    "TRUNCATE",
    "OTHER",
    "INTERN",
    "IN_STATUS",
];

/// Where in a module a failure is caught.
pub fn traps_in(module: &Module) -> Vec<u64> {
    let names = match module.file.origin {
        Origin::Mpi if module.file.is_interposer() => &IN_MPI[2..],
        Origin::Mpi if module.file.is_libmpi() => &IN_MPI[..2],
        Origin::Runtime if module.file.name().starts_with("libc.") => &[EXIT],
        _ => &[],
    };
    names.iter().filter_map(|name| Some(module.address(module.file.exported(name)?))).collect()
}

impl Process {
    /// Between `MPI_Init` and `MPI_Finalize`, as far as the interposer knows.
    fn is_in_mpi(&self) -> bool {
        let (offset, mut phase) = (std::mem::offset_of!(prism_tracking::Root, head.phase) as u64, [0; 4]);
        self.tracking_root().and_then(|root| self.read(root + offset, &mut phase));
        u32::from_le_bytes(phase) == prism_tracking::phase::ACTIVE
    }

    /// For a thread at one of those traps.
    pub(super) fn judge_failure(&mut self, registers: Registers) -> Option<Reason> {
        let frame = Frame::innermost(self, registers).filter(|_| !self.has_failed)?;
        let [first, second] = arch::ARGUMENTS.map(|register| registers.get(register).unwrap_or(1) as u8);
        let status = match frame.module.as_ref()? {
            module if module.file.is_interposer() => 1,
            module if module.file.origin == Origin::Mpi => {
                let is_error = frame.symbol().is_some_and(|name| name == IN_MPI[1]);
                let class = OPEN_MPI_ERRORS.get(usize::from(second).wrapping_sub(2)).filter(|_| is_error);
                self.notes.extend(class.map(|class| format!("a fatal MPI error, MPI_ERR_{class}")));
                second
            }
            _ => {
                let callers: Vec<Frame> = frame
                    .and_callers(self)
                    .skip(1)
                    .take_while(|frame| frame.functions().is_empty())
                    .collect();
                let is_fortrans = |frame: &Frame| {
                    frame.module.as_ref().is_some_and(|module| module.file.name().starts_with("libgfortran"))
                        || frame.symbol().is_some_and(|name| name.starts_with("_gfortran"))
                };
                let is_meant =
                    |name: String| name.starts_with("_gfortran_stop") || name.starts_with("_gfortran_exit");
                if !callers.first().is_some_and(is_fortrans)
                    || callers.iter().filter_map(Frame::symbol).any(is_meant)
                {
                    (self.is_unattended && first != 0 && self.is_in_mpi()).then_some(())?;
                    self.notes.push(format!("an exit with status {first} before MPI_Finalize"));
                } else {
                    self.notes.push("a Fortran run-time error or ERROR STOP".to_owned());
                }
                first
            }
        };
        self.has_failed = true;
        Some(Reason::Abort(status))
    }

    /// Where the signal's handler is, or the number that stands for having none.
    fn handler(&mut self, tid: Tid, signal: i32) -> Option<u64> {
        let scratch = Registers::from(tid.registers()?).get(arch::SP)?.wrapping_sub(2 * arch::RED_ZONE);
        let result =
            self.make_system_call(tid, libc::SYS_rt_sigaction, [signal as u64, 0, scratch, 8, 0, 0])?;
        self.read_word(scratch).filter(|_| result == 0)
    }

    /// With nobody at the prompt, whether a signal is the end of the process. The MPI and the Fortran
    /// library handle faults only to print something and die, so that does not count as handling.
    pub(super) fn is_fatal(&mut self, tid: Tid, signal: i32) -> bool {
        use libc::{
            SIGABRT, SIGBUS, SIGCHLD, SIGCONT, SIGFPE, SIGILL, SIGSEGV, SIGSTOP, SIGSYS, SIGTERM, SIGTRAP,
            SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH,
        };
        match signal {
            SIGTERM => true,
            SIGCHLD | SIGCONT | SIGSTOP | SIGTSTP | SIGTTIN | SIGTTOU | SIGURG | SIGWINCH => false,
            SIGSEGV | SIGBUS | SIGFPE | SIGILL | SIGABRT | SIGTRAP | SIGSYS => {
                let (handler, modules) = (self.handler(tid, signal), self.modules());
                let owner = handler.and_then(|address| Some((modules.at(address)?, address)));
                !owner.is_some_and(|(module, address)| {
                    let name = module
                        .file
                        .binary()
                        .and_then(|binary| binary.symbol_name(module.file_address(address)));
                    module.file.origin == Origin::User
                        && !name.is_some_and(|name| name.starts_with("_gfortran"))
                })
            }
            _ => !self.has_handler(signal) && !self.ignores(signal),
        }
    }
}
