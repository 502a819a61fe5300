//! Stands between a launcher and whoever started it, so that neither can tell.

use anyhow::{Context, Result};
use nix::sys::prctl;
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigHandler, SigSet, SigmaskHow, Signal, kill, raise, signal};
use nix::unistd::{ForkResult, Pid, fork, getpgid, getpgrp};
use std::ffi::OsStr;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

const PASSED_ON: [Signal; 12] = {
    use Signal::*;
    [SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGCONT, SIGURG, SIGXCPU, SIGWINCH]
};

/// Runs `command` to its end, passing on the signals that it would have got.
pub fn run(command: &mut Command) -> Result<ExitStatus> {
    let mut awaited: SigSet = PASSED_ON.into_iter().collect();
    awaited.add(Signal::SIGCHLD);
    // SAFETY: the default action runs no code of ours. An inherited "ignore" would lose the child's status.
    unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
    let mask = awaited.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let mut witness = Witness::start().context("cannot start a process")?;
    // SAFETY: both are single system calls. The second passes on the one signal that cannot be caught.
    unsafe {
        command.pre_exec(move || {
            Ok(mask.thread_set_mask().and_then(|()| prctl::set_pdeathsig(Signal::SIGKILL))?)
        })
    };
    let mut child = command.spawn().unwrap_or_else(|error| exit_unstarted(command.get_program(), &error));
    let pid = Pid::from_raw(child.id() as i32);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        let signal = awaited.wait()?;
        if signal != Signal::SIGCHLD && !(witness.got(signal) && getpgid(Some(pid)) == Ok(getpgrp())) {
            let _ = kill(pid, signal);
        }
    }
}

/// An idle process in our process group.
///
/// Ctrl-C, `timeout` and schedulers signal the whole group, launcher included. Passing that on
/// would deliver it twice, and `mpirun` takes a second one as an order to quit without cleaning up.
/// A signal does not say whether it went to the group; whether this process got it too does.
struct Witness {
    pid: Pid,
    line: UnixStream,
}

impl Witness {
    /// The signals are blocked already, so they stay pending in the witness until it is asked.
    fn start() -> std::io::Result<Witness> {
        let (ours, mut theirs) = UnixStream::pair()?;
        // SAFETY: this process has one thread.
        if let ForkResult::Parent { child } = unsafe { fork() }? {
            return Ok(Witness { pid: child, line: ours });
        }
        drop(ours);
        // So that `killall mpprof` does not look like a signal to the group.
        let _ = prctl::set_name(c"signal-witness");
        let mut number = [0];
        while theirs.read_exact(&mut number).is_ok() {
            let asked: SigSet = Signal::try_from(i32::from(number[0])).into_iter().collect();
            // Some senders go through the processes one by one.
            let patience = libc::timespec { tv_sec: 0, tv_nsec: 50_000_000 };
            // SAFETY: the set and the time are valid, and no details are asked for.
            let got = unsafe { libc::sigtimedwait(asked.as_ref(), std::ptr::null_mut(), &patience) } > 0;
            let _ = theirs.write_all(&[got.into()]);
        }
        // SAFETY: ends the process without running the parent's exit code.
        unsafe { libc::_exit(0) }
    }

    fn got(&mut self, signal: Signal) -> bool {
        use std::os::fd::AsRawFd;
        let mut answer = [0];
        let asked = nix::sys::socket::send(
            self.line.as_raw_fd(),
            &[signal as u8],
            nix::sys::socket::MsgFlags::MSG_NOSIGNAL,
        );
        asked.is_ok() && self.line.read_exact(&mut answer).is_ok() && answer == [1]
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        let _ = kill(self.pid, Signal::SIGKILL);
        let _ = nix::sys::wait::waitpid(self.pid, None);
    }
}

/// Ends with the same exit status, or by the same signal.
pub fn exit_as(status: ExitStatus) -> ! {
    if let Some(fatal) = status.signal().and_then(|number| Signal::try_from(number).ok()) {
        // Our core file would replace the program's.
        let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0).and_then(|()| prctl::set_dumpable(false));
        // SAFETY: the default action runs no code of ours.
        let _ = unsafe { signal(fatal, SigHandler::SigDfl) };
        let _ = SigSet::from(fatal).thread_unblock().and_then(|()| raise(fatal));
    }
    std::process::exit(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0)))
}

/// Ends as a shell does when it cannot run `program`.
pub fn exit_unstarted(program: &OsStr, error: &std::io::Error) -> ! {
    prism_cli_conventions::note(format_args!("cannot run {}: {error}", program.display()));
    std::process::exit(if error.kind() == std::io::ErrorKind::NotFound { 127 } else { 126 })
}
