//! The launcher's process, from its start to its end, and the job's standard streams.

use super::TICK;
use crate::console::Printer;
use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use prism_launcher::processes::launcher_at;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Waits for our end. Open MPI's launcher can deadlock while it cleans up, so it gets five seconds for that.
const GUARD: &str = "read _; kill $0; for _ in 1 2 3 4 5; do sleep 1; kill -0 $0 || exit; done; kill -9 $0";

/// How the job's standard streams meet the user's.
pub struct Streams {
    pub input: fn() -> Stdio,
    /// Takes the job's output, where it must not be written straight to ours.
    pub printer: Option<Printer>,
    /// The launcher keeps its own time between SIGTERM and SIGKILL, in which a program may save its work.
    pub is_unattended: bool,
}

pub struct Running {
    pub(super) child: Child,
    is_launcher: bool,
    /// Tells the launcher to end if we die. The kernel's signal for that comes once for each of our
    /// threads, and `mpirun` takes a second one as an order to quit without cleaning up.
    guard: Option<Child>,
    copiers: Vec<JoinHandle<()>>,
    is_muted: Arc<AtomicBool>,
    /// The job has been let go, and must not be ended.
    pub(super) is_detached: bool,
}

impl Running {
    pub(super) fn start(
        mut command: Command,
        Streams { input, printer, .. }: Streams,
        is_launcher: bool,
    ) -> Result<Running> {
        let output = || if printer.is_some() { Stdio::piped() } else { Stdio::inherit() };
        let mut child = command
            .stdin(input())
            .stdout(output())
            .stderr(output())
            .spawn()
            .with_context(|| format!("cannot run {}", command.get_program().display()))?;
        let is_muted = Arc::new(AtomicBool::new(false));
        let copier = |mut stream: Box<dyn Read + Send>, is_error: bool| {
            let (printer, is_muted) = (printer.clone(), is_muted.clone());
            std::thread::spawn(move || {
                let mut bytes = vec![0; 1 << 16];
                while let Ok(length @ 1..) = stream.read(&mut bytes) {
                    printer
                        .iter()
                        .filter(|_| !is_muted.load(Ordering::Relaxed))
                        .for_each(|printer| printer.program_output(&bytes[..length], is_error));
                }
            })
        };
        let copiers = [
            child.stdout.take().map(|out| copier(Box::new(out), false)),
            child.stderr.take().map(|err| copier(Box::new(err), true)),
        ];
        let mut guard = Command::new("sh");
        guard
            .args(["-c", GUARD, &child.id().to_string()])
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let guard = is_launcher.then(|| guard.process_group(0).spawn().ok()).flatten();
        Ok(Running {
            child,
            is_launcher,
            guard,
            copiers: copiers.into_iter().flatten().collect(),
            is_muted,
            is_detached: false,
        })
    }

    /// For one whose job has been let go, but must not outlive prism.
    pub fn ending_with_prism(mut self) -> Running {
        self.is_detached = false;
        self
    }

    pub fn mute(&self) {
        self.is_muted.store(true, Ordering::Relaxed);
    }

    /// Intel's `mpirun`, and many a site's, is a script that would die of the signal and pass nothing on.
    /// So the launcher that it has started gets it instead.
    pub(super) fn signal(&self, signal: Signal) {
        let own = self.child.id() as i32;
        let launcher = self.is_launcher.then(|| launcher_at(own)).flatten().map_or(own, |(pid, _)| pid);
        let _ = kill(Pid::from_raw(launcher), signal);
    }

    pub(super) fn wait(&mut self, patience: Duration) -> Option<std::process::ExitStatus> {
        let within = |limit: Duration, done: &mut dyn FnMut() -> bool| {
            let start = Instant::now();
            while !done() && start.elapsed() < limit {
                std::thread::sleep(Duration::from_millis(2));
            }
        };
        within(patience, &mut || !matches!(self.child.try_wait(), Ok(None)));
        let status = self.child.try_wait().ok()??;
        // The launcher's id is now free for another process.
        self.guard.take().iter_mut().for_each(|guard| drop(guard.kill().and(guard.wait())));
        // Something that the job left behind can keep the pipes open.
        within(Duration::from_millis(500), &mut || self.copiers.iter().all(JoinHandle::is_finished));
        self.copiers.clear();
        Some(status)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.is_detached {
            // Its output comes through us, so it cannot go on without us.
            if !self.copiers.is_empty() && self.wait(Duration::ZERO).is_none() {
                prism_cli_conventions::note("waiting for the detached job to end; Ctrl-C ends it");
                while self.wait(TICK).is_none() && !crate::interrupts::take_interrupt() {}
            }
            return;
        }
        self.mute();
        for (patience, signal) in [(2, Signal::SIGTERM), (5, Signal::SIGKILL)] {
            if self.wait(Duration::from_secs(patience)).is_none() {
                self.signal(signal);
            }
        }
        // A script around the launcher.
        let _ = self.child.kill();
        self.wait(Duration::from_secs(5));
    }
}
