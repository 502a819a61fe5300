//! What a process does with each status of its threads.

use super::holds::EVERYTHING;
use super::trace::SYSTEM_CALL_STOP;
use super::{Phase, Process, Reason, Resume, Status, Tid, open_memory};
use crate::arch;

impl Process {
    pub fn handle(&mut self, tid: Tid, status: Status) {
        if self.is_hook_lifted() {
            self.modules.take();
        }
        let single_step = self.threads.get_mut(&tid).and_then(|thread| {
            thread.is_running = false;
            thread.single_step.take()
        });
        if let Some(Some(mask)) = single_step {
            tid.set_signal_mask(mask);
        }
        match status {
            Status::Exited(code) if tid == self.pid => self.end(Phase::Exited(code)),
            Status::Killed(signal) if tid == self.pid => self.end(Phase::Killed(signal)),
            Status::Exited(_) | Status::Killed(_) => self.forget(tid),
            // The first thread lingers until all have gone, and could never be stopped again.
            Status::Event(libc::PTRACE_EVENT_EXIT, _) => {
                tid.resume(Resume::Freely, 0);
                self.forget(tid);
            }
            Status::Event(libc::PTRACE_EVENT_EXEC, _) => self.after_exec(tid),
            Status::Event(libc::PTRACE_EVENT_STOP, signal) => {
                self.after_interrupt(tid, signal, single_step.is_some())
            }
            Status::Event(event, _) => {
                self.threads.entry(tid).or_default().is_in_system_call = true;
                self.adopt_child(tid, event);
                self.go_on(tid, single_step.is_some());
            }
            Status::Signal(SYSTEM_CALL_STOP) => self.at_system_call(tid),
            Status::Signal(libc::SIGSEGV) if self.after_fault(tid, single_step.is_some()) => {}
            Status::Signal(libc::SIGTRAP) if self.after_trap(tid, single_step.is_some()) => {}
            // Ctrl-C on a terminal that the process shares with us is meant for us.
            Status::Signal(libc::SIGINT)
                if self.is_ours
                    && !self.is_unattended
                    && tid.signal_details().is_some_and(|details| details.si_code == libc::SI_KERNEL) =>
            {
                self.stop(tid, Reason::Interrupted);
            }
            Status::Signal(signal) => self.after_signal(tid, signal, single_step.is_some()),
        }
        self.settle();
    }

    fn end(&mut self, phase: Phase) {
        self.phase = phase;
        self.threads.retain(|_, thread| thread.number.is_none());
    }

    fn forget(&mut self, tid: Tid) {
        let was_guest = self.is_guest(tid);
        self.threads.remove(&tid);
        self.lift_hold(tid);
        if self.is_stepping(tid) {
            self.end_step();
        }
        // A thread dies while all are stopped only if the process is being killed.
        if matches!(self.phase, Phase::Stopped(_)) && !was_guest {
            self.phase = Phase::Running;
        }
    }

    pub(super) fn is_guest(&self, tid: Tid) -> bool {
        self.threads.get(&tid).is_some_and(|thread| thread.number.is_none())
    }

    /// Resumes a thread after a stop that is not for the user, unless all threads are to stop.
    pub(super) fn go_on(&mut self, tid: Tid, one_instruction: bool) {
        if self.phase != Phase::Running && !self.is_guest(tid) {
            return;
        }
        let is_free = !one_instruction
            && self
                .threads
                .get(&tid)
                .is_some_and(|thread| thread.signal.is_none() && !thread.is_in_system_call);
        match is_free.then(|| self.look_at_watches(tid)).flatten() {
            Some(reason) => self.stop(tid, reason),
            None => self.go(tid, one_instruction),
        }
    }

    fn after_interrupt(&mut self, tid: Tid, signal: i32, was_stepping: bool) {
        if !self.is_guest(tid) {
            self.is_suspended = signal != libc::SIGTRAP;
        }
        tid.spare_system_call();
        let is_job_control = signal != libc::SIGTRAP && self.phase == Phase::Running;
        // Left pending, the trap would kill the process once we had let it go, or pass for the end of a step of ours.
        let may_lose_trap =
            self.phase != Phase::Running || !self.watches.is_empty() || self.watches.guards.are_raised();
        if is_job_control || (may_lose_trap && tid.has_unreported_trap()) {
            let thread = self.threads.entry(tid).or_default();
            (thread.is_running, thread.single_step) = (true, was_stepping.then_some(None));
            return if is_job_control { tid.listen() } else { tid.resume(Resume::Freely, 0) };
        }
        self.go_on(tid, was_stepping);
    }

    fn after_signal(&mut self, tid: Tid, signal: i32, was_stepping: bool) {
        // Even a signal that the program ignores wakes a thread that is traced.
        tid.spare_system_call();
        let is_caught = self.catches(tid, signal)
            && self.own_signal.take_if(|own| *own == signal).is_none()
            && !self.is_guest(tid);
        let thread = self.threads.entry(tid).or_default();
        thread.signal = Some(signal);
        // The instruction that faulted is where the thread is, in whichever inlined function.
        thread.inline_depth = Some(usize::MAX - 1);
        match (is_caught, &self.phase) {
            (true, Phase::Running) => self.stop(tid, Reason::Signal(signal)),
            (true, _) => thread.has_unreported_signal = true,
            (false, _) => self.go_on(tid, was_stepping),
        }
    }

    /// False if the trap is the program's own.
    fn after_trap(&mut self, tid: Tid, was_stepping: bool) -> bool {
        let (Some(details), Some(mut registers)) = (tid.signal_details(), tid.registers()) else {
            return true;
        };
        let address = arch::pc(&mut registers).wrapping_sub(1);
        let is_watched = details.si_code == libc::TRAP_HWBKPT;
        // A step that writes is reported as a step.
        if is_watched || details.si_code == libc::TRAP_TRACE {
            self.note_trap(tid);
        }
        if details.si_code == libc::SI_KERNEL && self.traps.was_ever_at(address) {
            *arch::pc(&mut registers) = address;
            tid.set_registers(&registers);
            // If all threads are stopping, this one hits the breakpoint again when they resume.
            if self.phase == Phase::Running || self.is_guest(tid) {
                self.threads.entry(tid).or_default().passing = Some(address);
                self.at_trap(tid, address, registers.into());
            }
        } else if is_watched && !was_stepping && self.have_changed(&[]) && self.hold_for_write(tid, true) {
            self.go_on(tid, false);
        } else if let Some(reason) = (self.phase == Phase::Running && (is_watched || was_stepping))
            .then(|| self.judge_watches(tid, &[], false))
            .flatten()
        {
            self.stop(tid, reason);
        } else if is_watched && !was_stepping {
            self.threads.entry(tid).or_default().writes.are_put_off = self.phase != Phase::Running;
            self.go_on(tid, false);
        } else if was_stepping && details.si_code > 0 && details.si_code != libc::SI_KERNEL {
            if self.phase == Phase::Running {
                self.leave_slot(tid);
                self.continue_step(tid);
            }
        } else {
            return false;
        }
        true
    }

    fn at_trap(&mut self, tid: Tid, address: u64, registers: crate::Registers) {
        if self.is_guest(tid) {
            return self.go(tid, false);
        }
        self.notice_libraries(address, registers);
        self.follow_escape(tid, address);
        let changed = self
            .ends_hold(tid, address, registers)
            .then(|| self.judge_watches(tid, &EVERYTHING, false))
            .flatten();
        if self.call_has_returned(tid, address, registers) {
            self.stop(tid, Reason::Stepped);
        } else if let Some((reason, inline_depth)) = self.judge_breakpoints(tid, address, registers) {
            self.threads.entry(tid).or_default().inline_depth = inline_depth;
            self.stop(tid, reason.after(changed));
        } else if let Some(reason) = changed {
            self.stop(tid, reason);
        } else if self.step_has_arrived(tid, address, registers) {
            self.continue_step(tid);
        } else {
            self.go(tid, false);
        }
    }

    fn after_exec(&mut self, tid: Tid) {
        if self.is_guest(tid) {
            self.threads.remove(&tid);
            return tid.detach(0);
        }
        if let Ok(memory) = open_memory(self.pid) {
            self.memory = memory;
        }
        (self.threads, self.threads_made, self.traps, self.loader, self.step, self.call, self.watches) =
            Default::default();
        self.system_call_instruction = None;
        self.add_thread(self.pid, false);
        self.threads.entry(self.pid).or_default().is_in_system_call = true;
        self.focus = prism_pset::ThreadNumber(1);
        self.replant_breakpoints();
        self.bind_watches();
        self.go_on(tid, false);
    }
}
