//! Has a stopped thread do something for the debugger, while the agent waits.

use super::{Process, Resume, Status, Tid};
use crate::{Target, arch};
use std::os::unix::fs::FileExt;

impl Process {
    /// For an instruction that cannot block. The thread keeps any signal that it had stopped for.
    /// If it stops for something else, that is left to be handled in its turn.
    pub(super) fn run_one_instruction(&mut self, tid: Tid) -> bool {
        let (details, mask) = (tid.signal_details(), tid.hold_signals());
        let has_run = self.single_step(tid, 0);
        mask.into_iter().for_each(|mask| tid.set_signal_mask(mask));
        details.iter().filter(|_| has_run).for_each(|details| tid.set_signal_details(details));
        has_run
    }

    /// With a signal that has a handler, it gets as far as that handler's start.
    pub(super) fn single_step(&mut self, tid: Tid, mut signal: i32) -> bool {
        let mut was_told_to_stop = false;
        let has_run = loop {
            tid.resume(Resume::OneInstruction, std::mem::take(&mut signal));
            match self.waiter.wait_for(tid) {
                Some(Status::Event(libc::PTRACE_EVENT_STOP, _)) => {}
                // No mask holds it back.
                Some(Status::Signal(libc::SIGSTOP)) => was_told_to_stop = true,
                Some(Status::Signal(libc::SIGTRAP)) => break true,
                other => {
                    other.into_iter().for_each(|status| self.waiter.put_back(tid, status));
                    break false;
                }
            }
        };
        if was_told_to_stop {
            self.send_to_thread(tid, libc::SIGSTOP);
        }
        has_run
    }

    pub(super) fn make_system_call(&mut self, tid: Tid, number: i64, arguments: [u64; 6]) -> Option<i64> {
        self.system_call_instruction = self.system_call_instruction.or_else(|| self.find_system_call());
        let saved = tid.registers()?;
        tid.set_registers(&arch::for_system_call(saved, self.system_call_instruction?, number, arguments));
        let result = self.run_one_instruction(tid).then(|| tid.registers()).flatten();
        tid.set_registers(&saved);
        Some(arch::system_call_result(&result?))
    }

    /// Takes a thread that is entering a system call back to just before it, where it can do other things.
    pub(super) fn back_out(&mut self, tid: Tid) {
        let Some(entering) = tid.registers() else { return };
        let (skipping, before) = arch::backing_out(entering);
        tid.set_registers(&skipping);
        self.run_one_instruction(tid);
        tid.set_registers(&before);
        self.threads.entry(tid).or_default().is_in_system_call = false;
    }

    /// Borrowing an instruction that is there spares writing one where another thread could run into it.
    fn find_system_call(&self) -> Option<u64> {
        let vdso =
            self.modules().iter().find(|module| module.file.path.as_os_str() == "[vdso]")?.span.clone();
        let mut image = vec![0; (vdso.end - vdso.start) as usize];
        self.memory.read_exact_at(&mut image, vdso.start).ok()?;
        image.windows(2).position(|bytes| bytes == arch::SYSTEM_CALL).map(|offset| vdso.start + offset as u64)
    }
}
