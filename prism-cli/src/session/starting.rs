//! `run` and `rerun`.

use super::Session;
use crate::command_text::at_marks;
use crate::console::Printer;
use crate::job::{Job, Launcher, Streams, launcher_for};
use crate::protocol::{Invocation, Request, State};
use anyhow::{Context, Result, ensure};
use std::io::IsTerminal;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::process::Stdio;

fn parse_invocation(text: &str) -> Result<Invocation> {
    const MARKS: [&str; 7] = ["2>&1", "2>>", "2>", ">&", ">>", ">", "<"];
    let mut invocation = Invocation::default();
    let (arguments, redirections) = at_marks(text, &MARKS);
    invocation.arguments = shlex::split(arguments).context("a quote is not closed")?;
    for (mark, text) in redirections {
        let mut words = shlex::split(text).context("a quote is not closed")?.into_iter();
        invocation.joins_errors |= mark.contains('&');
        if mark != "2>&1" {
            let path = std::path::absolute(
                words.next().with_context(|| format!("a file's name must follow {mark}"))?,
            )?;
            invocation.appended.extend(mark.ends_with(">>").then(|| path.clone()));
            *match mark {
                "<" => &mut invocation.input,
                "2>" | "2>>" => &mut invocation.errors,
                _ => &mut invocation.output,
            } = Some(path);
        }
        invocation.arguments.extend(words);
    }
    Ok(invocation)
}

/// A named pipe cannot be opened on trial: its other end would take that for the whole of the job.
fn is_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
}

impl Session {
    /// Starts the launcher, unless its ranks are already held.
    pub(super) fn hold_ranks(&mut self) -> Result<()> {
        if self.job.as_ref().is_some_and(|job| job.states.keys().eq([&State::NotStarted])) {
            return Ok(());
        }
        let program = self.loaded()?;
        ensure!(
            nix::unistd::access(&program, nix::unistd::AccessFlags::X_OK).is_ok(),
            "{} is not there, or may not be run",
            program.display()
        );
        let launcher = match self.setup.count {
            Some((count, oversubscribe)) => Launcher::Command(launcher_for(&program, count, oversubscribe)?),
            None => self.setup.launcher.clone(),
        };
        ensure!(
            !(launcher == Launcher::Around && self.has_launched),
            "under a launcher, prism can run the job only once; `prism -np N PROGRAM` can run it again"
        );
        self.close_secondaries();
        self.end_job();
        let has_own_group = matches!(launcher, Launcher::Command(_));
        let input = match std::io::stdin().is_terminal() {
            true if has_own_group || self.printer.remote.is_some() => Stdio::piped,
            false if !self.setup.is_scripted => Stdio::null,
            _ => Stdio::inherit,
        };
        let is_unattended = self.setup.is_unattended;
        let printer = if is_unattended { Printer::new(false) } else { self.printer.clone() };
        let printer = (has_own_group || printer.is_json).then_some(printer);
        self.has_launched = true;
        self.job = Some(Job::launch(&launcher, &program, Streams { input, printer, is_unattended })?);
        Ok(())
    }

    pub(super) fn run(&mut self, text: &str, repeats: bool) -> Result<()> {
        self.need_primary("run")?;
        let mut invocation = parse_invocation(text)?;
        if repeats && text.is_empty() {
            invocation = self.invocation.clone();
        } else if invocation.arguments.is_empty() {
            invocation.arguments =
                if repeats { &self.invocation.arguments } else { &self.setup.arguments }.clone();
        }
        invocation.input.iter().filter(|path| !is_pipe(path)).try_for_each(|path| {
            std::fs::File::open(path).map(drop).with_context(|| path.display().to_string())
        })?;
        self.hold_ranks()?;
        invocation.output.iter().chain(&invocation.errors).filter(|path| !is_pipe(path)).try_for_each(
            |path| {
                std::fs::File::options()
                    .create(true)
                    .write(true)
                    .truncate(!invocation.appended.contains(path))
                    .open(path)
                    .map(drop)
                    .with_context(|| path.display().to_string())
            },
        )?;
        invocation.environment = self.environment.changes.clone();
        self.invocation = invocation.clone();
        let request = self.start_request(invocation);
        let reply = self.job.as_mut().map_or(Ok(Vec::new()), |job| job.ask_all(&request))?;
        self.check(reply).inspect_err(|_| self.end_job())?;
        self.wait_if_single()
    }

    pub(super) fn start_request(&self, invocation: Invocation) -> Request {
        // A lone process that has nothing to do with MPI is left as it is.
        let calls_mpi = || {
            self.program
                .as_ref()
                .and_then(|file| file.binary())
                .is_some_and(|binary| binary.elf.imports("mpi_"))
        };
        Request::Start {
            invocation: Invocation {
                tracks_mpi: self.setup.tracks_mpi && (!self.is_single() || calls_mpi()),
                ..invocation
            },
            breakpoints: self.events.breakpoints(),
            signals: self.signal_rules.clone(),
            is_unattended: self.setup.is_unattended,
        }
    }
}
