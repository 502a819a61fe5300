//! A live process. When one of its threads stops, all do.

mod breakpoints;
mod calls;
mod children;
mod escapes;
mod events;
mod everywhere;
mod failures;
mod guards;
mod holds;
mod injection;
mod inspect;
mod loader;
mod stepping;
mod trace;
mod traps;
mod waiter;
mod watches;
mod writers;

pub use breakpoints::{Breakpoint, Site};
pub use children::release_orphans;
pub use everywhere::Grain;
pub use stepping::Stride;
use trace::Resume;
pub use trace::{Status, Tid};
pub use waiter::Waiter;
pub use watches::POLLING;

use crate::{Catalog, Modules, arch};
use prism_pset::{Rank, ThreadNumber};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reason {
    /// With the numbers of all those that are due there.
    Breakpoint(Vec<u32>),
    Stepped,
    Interrupted,
    Signal(i32),
    /// It is about to end the job: by `MPI_Abort`, or for a fatal error in MPI or in Fortran's library. With its exit status.
    Abort(u8),
    /// A condition could not be evaluated, or the process could not go on.
    Trouble(String),
}

impl Reason {
    /// Together with an `earlier` reason for the same stop. Trouble outweighs a breakpoint.
    fn after(self, earlier: Option<Reason>) -> Reason {
        match (earlier, self) {
            (Some(Reason::Breakpoint(due)), Reason::Breakpoint(also)) => {
                Reason::Breakpoint([due, also].concat())
            }
            (None | Some(Reason::Breakpoint(_)), reason) | (Some(reason), _) => reason,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Phase {
    Running,
    /// One thread has stopped, and the others have been told to.
    Stopping(Reason),
    Stopped(Reason),
    Exited(i32),
    Killed(i32),
}

#[derive(Default)]
struct Thread {
    /// `None` for a child that shares the memory, and so the breakpoints, until it execs: that of `vfork`, for one.
    number: Option<ThreadNumber>,
    is_running: bool,
    /// To be delivered when it resumes.
    signal: Option<i32>,
    /// It was caught while another thread's stop was being reported.
    has_unreported_signal: bool,
    /// The breakpoints at this address have had their say, and it must pass them.
    passing: Option<u64>,
    /// It is running one instruction, with its signals held; this is its own mask.
    single_step: Option<Option<u64>>,
    inline_depth: Option<usize>,
    /// That of the watches which its debug registers hold.
    watch_edition: u64,
    writes: writers::Writes,
    /// It has stopped inside one, and cannot be made to do anything else until that ends.
    is_in_system_call: bool,
}

/// Caught are all signals but those that programs use in the ordinary course, and the two of the C library.
pub fn caught_by_default(signal: i32) -> bool {
    ![
        libc::SIGHUP,
        libc::SIGKILL,
        libc::SIGALRM,
        libc::SIGTSTP,
        libc::SIGCONT,
        libc::SIGCHLD,
        libc::SIGWINCH,
        32,
        33,
    ]
    .contains(&signal)
}

pub struct Process {
    pub pid: Tid,
    pub rank: Rank,
    /// We started it, and it ends with us.
    pub is_ours: bool,
    pub phase: Phase,
    /// The thread that stopped last.
    pub focus: ThreadNumber,
    /// The signals for which the user has overruled the default.
    pub caught: BTreeMap<i32, bool>,
    /// How often a breakpoint was hit and did not stop it, and by which thread last.
    pub idle_hits: (u64, Tid),
    /// What else there is to say of this stop: a watched value's change, or how a call ended.
    pub notes: Vec<String>,
    /// Only the signals that would end it are caught.
    pub is_unattended: bool,
    /// Job control has stopped it, and it has had no `SIGCONT` since.
    pub is_suspended: bool,
    /// It has been stopped once on its way to end the job.
    has_failed: bool,
    memory: File,
    threads: BTreeMap<Tid, Thread>,
    threads_made: u32,
    /// The user has changed its memory since it stopped.
    has_been_written: std::cell::Cell<bool>,
    /// A signal that was sent for the user, and is not to be caught.
    own_signal: Option<i32>,
    traps: traps::Traps,
    breakpoints: breakpoints::Breakpoints,
    loader: Option<loader::Loader>,
    step: Option<stepping::Step>,
    call: Option<calls::Call>,
    watches: watches::Watches,
    system_call_instruction: Option<u64>,
    modules: RefCell<Option<Rc<Modules>>>,
    catalog: Rc<Catalog>,
    waiter: Rc<Waiter>,
}

fn open_memory(pid: Tid) -> io::Result<File> {
    File::options().read(true).write(true).open(format!("/proc/{}/mem", pid.0))
}

impl Process {
    /// Takes hold of a process, which goes on running. One that `is_ours` dies if we do.
    pub fn seize(
        pid: Tid,
        rank: Rank,
        is_ours: bool,
        catalog: Rc<Catalog>,
        waiter: Rc<Waiter>,
    ) -> io::Result<Process> {
        pid.seize(is_ours)?;
        let (caught, threads, traps, breakpoints, loader, step, modules) = Default::default();
        let mut process = Process {
            pid,
            rank,
            is_ours,
            phase: Phase::Running,
            focus: ThreadNumber(1),
            caught,
            idle_hits: (0, pid),
            memory: open_memory(pid)?,
            threads,
            threads_made: 0,
            has_been_written: false.into(),
            own_signal: None,
            traps,
            breakpoints,
            loader,
            step,
            call: None,
            is_unattended: false,
            is_suspended: false,
            has_failed: false,
            watches: Default::default(),
            system_call_instruction: None,
            notes: Vec::new(),
            modules,
            catalog,
            waiter,
        };
        process.add_thread(pid, true);
        // A thread that is not yet traced can start another meanwhile.
        loop {
            let entries = std::fs::read_dir(format!("/proc/{}/task", pid.0))?.flatten();
            let mut tids: Vec<Tid> =
                entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Tid)).collect();
            tids.retain(|tid| !process.threads.contains_key(tid) && tid.seize(is_ours).is_ok());
            if tids.is_empty() {
                return Ok(process);
            }
            tids.into_iter().for_each(|tid| process.add_thread(tid, true));
        }
    }

    fn add_thread(&mut self, tid: Tid, is_running: bool) {
        self.threads_made += 1;
        self.threads.insert(
            tid,
            Thread { number: Some(ThreadNumber(self.threads_made)), is_running, ..Thread::default() },
        );
    }

    pub fn owns(&self, tid: Tid) -> bool {
        (tid == self.pid && self.is_alive()) || self.threads.contains_key(&tid)
    }

    pub fn is_alive(&self) -> bool {
        !matches!(self.phase, Phase::Exited(_) | Phase::Killed(_))
    }

    fn tid(&self, number: ThreadNumber) -> Option<Tid> {
        self.threads.iter().find(|(_, thread)| thread.number == Some(number)).map(|(&tid, _)| tid)
    }

    fn catches(&mut self, tid: Tid, signal: i32) -> bool {
        if self.is_unattended {
            return self.is_fatal(tid, signal);
        }
        self.caught.get(&signal).copied().unwrap_or_else(|| caught_by_default(signal))
    }

    pub fn interrupt(&mut self) {
        self.stop(self.pid, Reason::Interrupted);
    }

    fn send(&self, signal: i32) {
        // SAFETY: takes no pointers. The process is traced, so its id cannot have been reused.
        unsafe { libc::kill(self.pid.0, signal) };
    }

    pub fn kill(&mut self) {
        if self.is_alive() {
            self.send(libc::SIGKILL);
            (self.phase, self.is_unattended) = (Phase::Running, false);
        }
    }

    /// Stops all threads on account of `tid`, unless they are stopping already.
    fn stop(&mut self, tid: Tid, reason: Reason) {
        if self.phase == Phase::Running {
            let numbered = self.threads.get(&tid).and_then(|thread| thread.number);
            self.focus = numbered
                .or_else(|| self.threads.values().filter_map(|thread| thread.number).min())
                .unwrap_or(self.focus);
            self.phase = Phase::Stopping(reason);
            self.end_step();
            self.threads
                .iter()
                .filter(|(_, thread)| thread.is_running && thread.number.is_some())
                .for_each(|(tid, _)| tid.interrupt());
            self.settle();
        }
    }

    /// Completes a stop once the last thread has come to rest.
    fn settle(&mut self) {
        let mut own = self.threads.values().filter(|thread| thread.number.is_some()).peekable();
        if let Phase::Stopping(reason) = &self.phase
            && own.peek().is_some()
            && own.all(|thread| !thread.is_running)
        {
            self.phase = Phase::Stopped(reason.clone());
            let tids: Vec<Tid> =
                self.threads.iter().filter(|(_, thread)| !thread.is_running).map(|(&tid, _)| tid).collect();
            tids.iter().for_each(|&tid| self.adjust_guards(tid));
            tids.iter().for_each(|&tid| self.leave_slot(tid));
            self.restore_hook();
            if self.loader.is_none() {
                self.modules.take();
            }
            self.watches.guards.idle_faults = 0;
            self.end_call();
            self.bind_watches();
        }
    }

    /// Lets a stopped process run. `signal` replaces the one that the thread in focus was to get; 0 is none.
    pub fn resume(&mut self, signal: Option<i32>) {
        if let Some((tid, signal)) = self.tid(self.focus).zip(signal) {
            self.threads.entry(tid).or_default().signal = None;
            self.hand_signal(tid, signal);
        }
        self.release(None);
    }

    /// Only a thread that stopped for a signal can be resumed with one, and this says whether it has. Any other is sent it.
    fn hand_signal(&mut self, tid: Tid, signal: i32) -> bool {
        let takes_one = tid.signal_details().is_some_and(|details| {
            details.si_code >> 8 == 0 && details.si_code != trace::SYSTEM_CALL_STOP || details.si_code < 0
        });
        if takes_one {
            self.threads.entry(tid).or_default().signal = Some(signal);
        } else if signal != 0 {
            self.own_signal = Some(signal);
            self.send_to_thread(tid, signal);
        }
        takes_one
    }

    fn send_to_thread(&self, tid: Tid, signal: i32) {
        // SAFETY: takes no pointers.
        unsafe { libc::syscall(libc::SYS_tgkill, self.pid.0, tid.0, signal) };
    }

    /// Resumes all threads but `held`. False if one had a stop of its own still to report.
    fn release(&mut self, held: Option<Tid>) -> bool {
        self.phase = Phase::Running;
        self.notes.clear();
        if self.has_been_written.take() {
            self.refresh_watches();
        }
        let unreported = self.threads.iter_mut().find(|(_, thread)| thread.has_unreported_signal);
        if let Some((&tid, thread)) = unreported {
            thread.has_unreported_signal = false;
            let reason = Reason::Signal(thread.signal.unwrap_or(0));
            self.stop(tid, reason);
            return false;
        }
        if let Some((tid, reason)) = self.judge_put_off_writes() {
            self.stop(tid, reason);
            return false;
        }
        self.heed_suspension();
        let resting = self.threads.iter().filter(|&(&tid, thread)| !thread.is_running && Some(tid) != held);
        for tid in resting.map(|(&tid, _)| tid).collect::<Vec<_>>() {
            if self.phase == Phase::Running {
                self.go(tid, false);
            }
        }
        self.phase == Phase::Running
    }

    /// A thread runs when it is resumed, whatever job control says; but new threads would stop, and all would after a detach.
    /// So a user ends the suspension. With nobody at the prompt it is not ours to end, and each thread goes back to it.
    fn heed_suspension(&mut self) {
        if self.is_suspended && self.is_unattended {
            self.threads.keys().for_each(|tid| tid.interrupt());
        } else if std::mem::take(&mut self.is_suspended) {
            self.send(libc::SIGCONT);
        }
    }

    /// Resumes one thread, past the breakpoint that it is at if that has had its say.
    fn go(&mut self, tid: Tid, one_instruction: bool) {
        if let Err(cause) = self.enter_slot(tid) {
            return self.stop(tid, Reason::Trouble(cause));
        }
        if !self.deliver_past_guards(tid) {
            return;
        }
        self.adjust_guards(tid);
        let Some(thread) = self.threads.get_mut(&tid) else { return };
        let is_stale =
            std::mem::replace(&mut thread.watch_edition, self.watches.edition) != self.watches.edition;
        // A thread that is being killed refuses too, but has no registers either.
        if is_stale
            && thread.number.is_some()
            && tid.watch(&self.watches.register_spans()).is_err()
            && tid.registers().is_some()
        {
            return self.stop(
                tid,
                Reason::Trouble("the kernel does not let prism watch that; delete the event".into()),
            );
        }
        // A SIGSTOP that is caught has done its work by stopping the process for the user.
        let passes_stop = self.is_unattended || self.caught.get(&libc::SIGSTOP) == Some(&false);
        let signal =
            thread.signal.take().filter(|&signal| signal != libc::SIGSTOP || passes_stop).unwrap_or(0);
        // A signal that came now would make the step end in its handler.
        thread.single_step = one_instruction.then(|| (signal == 0).then(|| tid.hold_signals()).flatten());
        (thread.is_running, thread.inline_depth) = (true, None);
        let how = match () {
            () if one_instruction => Resume::OneInstruction,
            () if thread.number.is_some()
                && (!self.watches.is_empty() || self.watches.guards.are_raised()) =>
            {
                Resume::ToSystemCall
            }
            () => Resume::Freely,
        };
        thread.is_in_system_call &= how == Resume::ToSystemCall;
        if how != Resume::ToSystemCall && self.watches.holds.get(&tid) == Some(&holds::Hold::SystemCall) {
            self.watches.holds.remove(&tid);
        }
        if !self.watches.holds.contains_key(&tid) {
            thread.writes = Default::default();
        }
        tid.resume(how, signal);
    }

    /// Lets a stopped process go, as it was found.
    pub fn detach(mut self) {
        self.traps.restore_all(&self.memory);
        for (tid, thread) in std::mem::take(&mut self.threads) {
            if thread.watch_edition > 0 {
                let _ = tid.watch(&[]);
            }
            tid.detach(thread.signal.unwrap_or(0));
        }
    }

    fn pc(&self, tid: Tid) -> Option<u64> {
        tid.registers().map(|mut registers| *arch::pc(&mut registers))
    }
}
