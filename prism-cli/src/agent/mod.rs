//! The agent: one process that traces all the ranks of a host.
//!
//! It is not the front end's child, and shares no terminal or process group with it. However the
//! front end ends, the agent sees the link close, and kills what was launched or lets go of what was attached.

mod affinity;
mod arrays;
pub mod find;
mod memory;
pub mod questions;
mod refusal;
mod requests;
pub mod sockets;
mod threads;
mod tracking;

use crate::link::{self, Sender};
use crate::protocol::{Member, Message, Request, State};
use crate::rendezvous::Ticket;
use anyhow::{Context, Result};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;
use prism_engine::live::{POLLING, Phase, Process, Reason, Status, Tid, Waiter, release_orphans};
use prism_engine::{Catalog, Core, Place, Stack};
use prism_launcher::this_host;
use prism_pset::{Members, Rank, ThreadNumber, fold};
use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::rc::Rc;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

const HEARTBEAT: Duration = Duration::from_secs(2);

enum Input {
    Request(Box<Request>),
    /// A shim, which waits to be told to start.
    Shim(Tid, Member, Sender),
    FrontEndGone,
}

struct Live {
    process: Process,
    /// What the front end was last told.
    reported: Option<Phase>,
    /// Whether each thread is the MPI's own, once that is known.
    helpers: BTreeMap<ThreadNumber, bool>,
    activity: tracking::Activity,
    /// Where a process with nobody at the prompt was when it was killed.
    last_stack: Option<Vec<Place>>,
}

struct Agent {
    front_end: Arc<Mutex<Sender>>,
    held: Vec<(Tid, Rank, Sender)>,
    live: Vec<Live>,
    cores: Vec<(Rank, Core)>,
    catalog: Rc<Catalog>,
    waiter: Rc<Waiter>,
    signals: SignalFd,
}

fn send(front_end: &Mutex<Sender>, message: &Message) -> bool {
    front_end.lock().is_ok_and(|mut sender| sender.send(message).is_ok())
}

/// `spawned` names the job, if `MPI_Comm_spawn` has started it.
pub fn run(spawned: Option<String>) -> Result<()> {
    // Signals for the rank's process group must not come here. A session of its own would also be a scheduling
    // group of its own, which some kernels starve for minutes beside a rank that spins.
    let _ = nix::unistd::setpgid(Pid::from_raw(0), Pid::from_raw(0));
    affinity::leave_ranks_core();
    // A launcher waits for its ranks' descriptors to close, and must not wait for our copies.
    let inherited: Vec<i32> = std::fs::read_dir("/proc/self/fd")?
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .collect();
    for descriptor in inherited.into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: nothing in this process has opened a descriptor yet.
        unsafe { libc::close(descriptor) };
    }
    let awaited: SigSet =
        [Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP, Signal::SIGUSR1, Signal::SIGUSR2]
            .into_iter()
            .collect();
    awaited.thread_block()?;

    let from_input = || Ticket::decode(&std::io::stdin().lines().next()?.ok()?);
    let ticket =
        Ticket::from_environment().or_else(from_input).context("an agent is started by prism itself")?;
    let ((mut sender, mut receiver), is_local) = ticket.call()?;
    sender.send(&Message::Hello { host: this_host(), is_local, spawned })?;
    let front_end = Arc::new(Mutex::new(sender));

    // Only this thread may trace. Others wait on the sockets, and ring when they have something.
    let (bell, mut ringing) = UnixStream::pair()?;
    let (post, inputs) = mpsc::channel();
    let post = Arc::new(move |input| post.send(input).is_ok() && (&bell).write_all(&[0]).is_ok());
    let (for_requests, for_silence, beating) = (post.clone(), post.clone(), front_end.clone());
    std::thread::spawn(move || {
        while receiver.receive().is_ok_and(|request| for_requests(Input::Request(request))) {}
        for_requests(Input::FrontEndGone)
    });
    std::thread::spawn(move || {
        while send(&beating, &Message::Alive) {
            std::thread::sleep(HEARTBEAT);
        }
        for_silence(Input::FrontEndGone)
    });
    // If a shim started us, our input is the socket on which shims call. If not, accepting fails at once.
    let listener = UnixListener::from(std::io::stdin().as_fd().try_clone_to_owned()?);
    std::thread::spawn(move || {
        listener.incoming().map_while(Result::ok).filter_map(greet_shim).all(|shim| post(shim))
    });

    let signals = SignalFd::with_flags(&awaited, SfdFlags::SFD_NONBLOCK)?;
    let (held, live, cores, catalog, waiter) = Default::default();
    let mut agent = Agent { front_end, held, live, cores, catalog, waiter, signals };
    let mut affinity = affinity::Follower::default();
    loop {
        let was_busy = agent.tend_processes();
        agent.report_changes();
        affinity.follow(agent.live.iter().map(|live| live.process.idle_hits));
        agent.live.iter_mut().for_each(|live| live.process.poll_watches());
        let is_watching = agent.live.iter().any(|live| live.process.is_watching());
        let is_running = agent.live.iter().any(|live| live.process.phase == Phase::Running);
        let patience = if is_watching {
            POLLING
        } else if is_running {
            tracking::SAMPLING
        } else {
            HEARTBEAT
        }
        .as_millis() as u16;
        let mut ready = [
            PollFd::new(agent.signals.as_fd(), PollFlags::POLLIN),
            PollFd::new(ringing.as_fd(), PollFlags::POLLIN),
        ];
        let _ = poll(&mut ready, if was_busy || affinity.stays_awake() { 0 } else { patience });
        let [is_signalled, has_input] = ready.map(|ready| ready.any() == Some(true));
        // A scheduler signals all that a job has started. The front end must still be told where the ranks were.
        let ends = |signal: i32| {
            matches!(signal, libc::SIGTERM | libc::SIGINT | libc::SIGHUP)
                && !agent.live.iter().any(|live| live.process.is_unattended)
        };
        let is_told_to_end = is_signalled
            && agent
                .signals
                .read_signal()
                .is_ok_and(|signal| signal.is_some_and(|signal| ends(signal.ssi_signo as i32)));
        let input = (has_input && ringing.read(&mut [0]).is_ok()).then(|| inputs.try_recv().ok()).flatten();
        match if is_told_to_end { Some(Input::FrontEndGone) } else { input } {
            Some(Input::Request(request)) => {
                let reply = agent.serve(*request);
                agent.report_changes();
                send(&agent.front_end, &Message::Reply(fold(reply)));
            }
            Some(Input::Shim(pid, member, sender)) => {
                agent.held.push((pid, member.rank, sender));
                send(&agent.front_end, &Message::Joined(member));
            }
            Some(Input::FrontEndGone) => {
                agent
                    .live
                    .iter_mut()
                    .filter(|live| live.process.is_ours)
                    .for_each(|live| live.process.kill());
                agent.detach();
                return Ok(());
            }
            None => {}
        }
    }
}

fn greet_shim(socket: UnixStream) -> Option<Input> {
    let (mut sender, mut receiver) = link::local(socket).ok()?;
    sender.send(&std::process::id()).ok()?;
    let (pid, member) = receiver.receive().ok()?;
    Some(Input::Shim(Tid(pid), member, sender))
}

impl Live {
    fn note_exit(&mut self) {
        self.activity.note_exit(&self.process);
        if self.process.is_unattended && self.process.pid.is_being_killed() {
            self.last_stack = Some(
                Stack::of(&self.process, ThreadNumber(1)).0.into_iter().map(|shown| shown.place).collect(),
            );
        }
    }
}

impl Agent {
    /// Hands each process the statuses of its threads. False if there were none.
    fn tend_processes(&mut self) -> bool {
        let has_any = self.waiter.collect();
        while let Some((tid, status)) = self.waiter.next() {
            match self.live.iter_mut().find(|live| live.process.owns(tid)) {
                Some(live) => {
                    if tid == live.process.pid && matches!(status, Status::Event(libc::PTRACE_EVENT_EXIT, _))
                    {
                        live.note_exit();
                    }
                    live.process.handle(tid, status);
                }
                None => self.waiter.keep_unclaimed(tid, status),
            }
        }
        release_orphans(&self.waiter, self.live.iter().map(|live| &live.process));
        has_any
    }

    /// Tends the processes until none is running. One that is stuck in the kernel is given up on.
    fn wait_until_at_rest(&mut self) {
        let deadline = Instant::now() + Duration::from_secs(10);
        while Instant::now() < deadline
            && self.live.iter().any(|live| matches!(live.process.phase, Phase::Running | Phase::Stopping(_)))
        {
            if !self.tend_processes() {
                let _ = poll(&mut [PollFd::new(self.signals.as_fd(), PollFlags::POLLIN)], 50u16);
                let _ = self.signals.read_signal();
            }
        }
    }

    fn detach(&mut self) {
        self.live.iter_mut().for_each(|live| live.process.interrupt());
        self.wait_until_at_rest();
        self.live.drain(..).for_each(|live| live.process.detach());
    }

    fn report_changes(&mut self) {
        let (mut states, mut threads, mut helpers) = (Vec::new(), Vec::new(), Vec::new());
        for Live { process, reported, helpers: known, activity, .. } in &mut self.live {
            activity.sample(process);
            let phase = if let Phase::Stopping(_) = process.phase { &Phase::Running } else { &process.phase };
            if reported.as_ref() == Some(phase) {
                continue;
            }
            let state = match reported.insert(phase.clone()) {
                Phase::Stopped(reason) => {
                    let (all, hidden) = questions::threads_of(process, process.rank, process.focus, known);
                    threads.push(all);
                    helpers.push(hidden);
                    let error = matches!(reason, Reason::Abort(_))
                        .then(|| crate::mpi::read::fatal_error(process))
                        .flatten();
                    questions::stopped(
                        process,
                        process.focus,
                        reason.clone(),
                        process.notes.iter().cloned().chain(error).collect(),
                    )
                }
                Phase::Exited(code) => State::Exited(*code),
                Phase::Killed(signal) => State::Killed(*signal),
                Phase::Running | Phase::Stopping(_) => State::Running,
            };
            states.push((process.rank.into(), state));
        }
        self.report(states, &threads, &helpers);
    }

    fn report(&self, states: Vec<(Members, State)>, threads: &[Members], helpers: &[Members]) {
        if !states.is_empty() {
            send(
                &self.front_end,
                &Message::Changed {
                    states: fold(states),
                    threads: Members::union_of(threads),
                    helpers: Members::union_of(helpers),
                },
            );
        }
    }
}
