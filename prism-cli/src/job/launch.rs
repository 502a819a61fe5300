//! Starts a job through the user's own launcher, and holds its ranks until `run`.

use super::running::{Running, Streams};
use super::{Job, Kind, TICK};
use crate::rendezvous::{TICKET, Ticket};
use anyhow::{Context, Result, bail};
use nix::sys::signal::{SigHandler, Signal, signal};
use prism_launcher::{Environment, Launch};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Command};
use std::time::{Duration, Instant};

/// If no rank has turned up here by then, they may all be elsewhere.
const LOCAL_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, PartialEq)]
pub enum Launcher {
    /// One process.
    None,
    Command(Vec<String>),
    /// A launcher started prism itself on every rank, and this is the first.
    Around,
}

fn shim(launcher: &[String], program: &Path, ticket: &Ticket) -> Result<Command> {
    let prism = std::env::current_exe()?.into_os_string();
    let words: Vec<_> =
        launcher.iter().map(Into::into).chain([prism, crate::AS_SHIM.into(), program.into()]).collect();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env(TICKET, ticket.encode());
    Ok(command)
}

/// The number by which the ranks of `mpirun prism` know each other.
fn leader_session(environment: &Environment) -> u64 {
    Launch::of_this_job(environment.size().unwrap_or(0)).digest
}

/// Nothing can be put in the environment of ranks that have started. Those on other hosts read
/// the ticket from this file, which only the user can, and which goes as soon as they have.
fn ticket_path(session: u64) -> PathBuf {
    Path::new(&std::env::var_os("HOME").unwrap_or_default()).join(format!(".prism-ticket.{session:016x}"))
}

struct TicketFile(PathBuf);

impl Drop for TicketFile {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// What the other ranks of `mpirun prism` do. They outlive their programs, or the launcher would end the front end too.
pub fn join_as_rank(program: &Path, environment: &Environment) -> Result<()> {
    let session = leader_session(environment);
    let read = |_| {
        std::fs::read_to_string(ticket_path(session)).ok().and_then(|text| Ticket::decode(&text)).or_else(
            || {
                std::thread::sleep(Duration::from_millis(100));
                None
            },
        )
    };
    let ticket =
        if environment.spans_hosts() { (0..1200).find_map(read) } else { Some(Ticket::local(session)) };
    let ticket = ticket.context("rank 0's prism cannot be found: all hosts must see the same home directory; or use `prism --launcher`")?;
    shim(&[], program, &ticket)?.status()?;
    if let Ok(mut agent) = UnixStream::connect_addr(&ticket.socket_name("agent")?) {
        let _ = agent.read_to_end(&mut Vec::new());
    }
    Ok(())
}

impl Job {
    /// Returns once every rank is held, just before it becomes `program`.
    pub(crate) fn launch(launcher: &Launcher, program: &Path, streams: Streams) -> Result<Job> {
        let environment = Environment::own();
        let (mut job, mut door) = Job::with_door(
            Kind::Launched,
            (*launcher == Launcher::Around).then(|| leader_session(&environment)),
        )?;
        let mut command =
            shim(if let Launcher::Command(words) = launcher { words } else { &[] }, program, &door.ticket)?;
        let mut _ticket_file = None;
        match launcher {
            Launcher::None => _ = command.env(crate::shim::ALONE, "1"),
            Launcher::Around if environment.spans_hosts() => {
                let path = ticket_path(door.ticket.session);
                let mut file = std::fs::File::options()
                    .write(true)
                    .create_new(true)
                    .mode(0o600)
                    .open(&path)
                    .with_context(|| path.display().to_string())?;
                _ticket_file = Some(TicketFile(path));
                file.write_all(door.ticket.encode().as_bytes())?;
            }
            Launcher::Around => {}
            Launcher::Command(_) => {
                // Ctrl-C is for the prompt. And Open MPI need not wait for ranks that we have killed.
                command
                    .process_group(0)
                    .envs((!streams.is_unattended).then_some(("OMPI_MCA_odls_base_sigkill_timeout", "0")));
                // If we die, the pipe of its output must not kill it before it has cleaned up.
                // SAFETY: one system call, and no handler.
                unsafe { command.pre_exec(|| Ok(signal(Signal::SIGPIPE, SigHandler::SigIgn).map(drop)?)) };
            }
        }
        job.launcher = Some(Running::start(command, streams, matches!(launcher, Launcher::Command(_)))?);

        let start = Instant::now();
        while !job.is_whole() {
            let may_be_elsewhere = job.size.is_none()
                && start.elapsed() > LOCAL_PATIENCE
                && matches!(launcher, Launcher::Command(_));
            if job.spans_hosts || may_be_elsewhere {
                door.open_to_network()?;
            }
            if let Some(status) = job.wait_for_launcher(Duration::ZERO) {
                bail!("{} ended before all ranks had started ({status})", command_name(launcher));
            }
            if crate::interrupts::take_interrupt() {
                bail!("interrupted while waiting for the ranks to start; {} had", job.ranks.len());
            }
            job.listen(TICK);
        }
        // The ranks of a spawned job can turn up on any host, at any time.
        let may_spawn = prism_debuginfo::Elf::open(program).is_ok_and(|elf| elf.imports("mpi_comm_spawn"));
        if !(may_spawn && job.spans_hosts) {
            door.close_to_network();
        }
        job.door = Some(door);
        Ok(job)
    }

    pub(crate) fn signal_launcher(&mut self, signal: Signal) {
        if let (None, Some(launcher)) = (self.wait_for_launcher(Duration::ZERO), &self.launcher) {
            launcher.signal(signal);
        }
    }

    /// The launcher's status, if it ends within `patience`. Its output has then been shown.
    pub(crate) fn wait_for_launcher(&mut self, patience: Duration) -> Option<std::process::ExitStatus> {
        self.launcher.as_mut()?.wait(patience)
    }

    pub(crate) fn input(&mut self) -> Option<&mut Option<ChildStdin>> {
        Some(&mut self.launcher.as_mut()?.child.stdin)
    }

    /// Lets go of all processes. A launcher of ours goes on too, for as long as the result is kept.
    pub(crate) fn detach(mut self) -> Result<Option<Running>> {
        self.ask_all(&crate::protocol::Request::Detach)?;
        self.launcher.iter_mut().for_each(|launcher| launcher.is_detached = true);
        Ok(self.launcher.take())
    }
}

fn command_name(launcher: &Launcher) -> &str {
    if let Launcher::Command(words) = launcher { &words[0] } else { "the process" }
}
