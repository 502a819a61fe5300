//! Writes to watched memory that are made for the program: by the kernel, the MPI or another library.
//!
//! A system call fails on a read-only page, and a copy that is stopped at its first byte shows half a
//! value. So while a thread is in such a call it holds the guards down, and the change is judged when it
//! is back in the user's code. While anything is watched, threads stop at their system calls for this.

use super::guards::{overlap, whole_pages};
use super::traps::Owner;
use super::{Phase, Process, Tid};
use crate::frame::Frame;
use crate::{Origin, Registers, Target, arch};
use std::ops::Range;

pub const EVERYTHING: [Range<u64>; 1] = [Range { start: 0, end: u64::MAX }];

#[derive(Clone, Copy, PartialEq)]
pub enum Hold {
    SystemCall,
    /// Until the thread is at this address, in a frame at least this far out.
    Until(u64, u64),
}

/// The memory that a system call may write, or whose rights it depends on. More does no harm.
fn reach(number: i64, arguments: [u64; 6]) -> Vec<Range<u64>> {
    use libc::*;
    let counted = |pointer: usize, size: u64| {
        arguments[pointer]..arguments[pointer].saturating_add(arguments[pointer + 1].saturating_mul(size))
    };
    #[allow(non_upper_case_globals)]
    match number {
        SYS_write | SYS_pwrite64 | SYS_writev | SYS_sendto | SYS_sendmsg | SYS_sched_yield | SYS_close
        | SYS_rt_sigreturn | SYS_exit_group => Vec::new(),
        SYS_futex if matches!(arguments[1] as i32 & 0x7f, FUTEX_WAIT | FUTEX_WAKE | FUTEX_WAIT_BITSET) => {
            Vec::new()
        }
        // Their buffers are behind another pointer; or, for a new process, the pages' rights are copied.
        SYS_readv | SYS_preadv | SYS_preadv2 | SYS_recvmsg | SYS_recvmmsg | SYS_process_vm_readv
        | SYS_ioctl | SYS_io_submit | SYS_io_uring_enter | SYS_clone | SYS_clone3 | SYS_fork | SYS_vfork
        | SYS_execve => EVERYTHING.into(),
        SYS_read | SYS_pread64 | SYS_getdents64 | SYS_readlink => vec![counted(1, 1)],
        SYS_epoll_wait | SYS_epoll_pwait => vec![counted(1, 12)],
        SYS_poll | SYS_ppoll => vec![counted(0, 8)],
        _ => {
            let structures = arguments.iter().map(|&pointer| pointer..pointer.saturating_add(1024));
            let is_length =
                |pointer: &usize| arguments[pointer + 1] < 1 << 40 && arguments[*pointer] >= arch::PAGE_SIZE;
            structures.chain((0..5).filter(is_length).map(|pointer| counted(pointer, 1))).collect()
        }
    }
}

impl Process {
    pub(super) fn at_system_call(&mut self, tid: Tid) {
        let (Some(registers), Some(thread)) = (tid.registers(), self.threads.get_mut(&tid)) else { return };
        thread.is_in_system_call = !thread.is_in_system_call && arch::is_entering_system_call(&registers);
        match Registers::from(registers).system_call.filter(|_| thread.is_in_system_call) {
            Some(_) if self.phase != Phase::Running => self.back_out(tid),
            Some((number, arguments)) => self.before_system_call(tid, number, arguments),
            None => self.after_system_call(tid),
        }
    }

    /// That writes only to the new thread's own block, and the thread must find the guards up.
    fn starts_thread(&self, number: i64, arguments: [u64; 6]) -> bool {
        let flags = match number {
            libc::SYS_clone => Some(arguments[0]),
            libc::SYS_clone3 => self.read_word(arguments[0]),
            _ => None,
        };
        flags.is_some_and(|flags| flags & libc::CLONE_THREAD as u64 != 0)
    }

    fn before_system_call(&mut self, tid: Tid, number: i64, arguments: [u64; 6]) {
        if number == libc::SYS_exit_group && self.have_changed(&EVERYTHING) {
            self.back_out(tid);
            return self.judge_and_go(tid, true);
        }
        let spans = if self.starts_thread(number, arguments) { Vec::new() } else { reach(number, arguments) };
        let is_near = |watched: Range<u64>| spans.iter().any(|span| overlap(span, &watched).is_some());
        if self.watches.spans().map(whole_pages).any(is_near) {
            self.watches.holds.entry(tid).or_insert(Hold::SystemCall);
            self.note_system_call(tid, number, arguments);
            if matches!(number, libc::SYS_munmap | libc::SYS_mremap) {
                self.watches.forget_within(&(arguments[0]..arguments[0].saturating_add(arguments[1])));
            }
            if self.watches.guards.are_raised() {
                self.back_out(tid);
            }
        }
        self.go(tid, false);
    }

    fn after_system_call(&mut self, tid: Tid) {
        // The kernel makes a call again only on its way out of a signal or an interrupt, and this stop has used ours up.
        if tid.spare_system_call() {
            tid.interrupt();
        }
        if self.watches.holds.get(&tid) == Some(&Hold::SystemCall) {
            self.watches.holds.remove(&tid);
            if self.have_changed(&EVERYTHING) && !self.hold_for_write(tid, true) {
                if self.phase == Phase::Running {
                    return self.judge_and_go(tid, false);
                }
                self.threads.entry(tid).or_default().writes.are_put_off = true;
            }
        }
        self.go_on(tid, false);
    }

    pub(super) fn judge_and_go(&mut self, tid: Tid, is_late: bool) {
        match self.judge_watches(tid, &EVERYTHING, is_late) {
            Some(reason) => self.stop(tid, reason),
            None => self.go(tid, false),
        }
    }

    /// Lets a library's call, or an instruction that repeats, finish before its write is judged. False if the
    /// thread is in neither. A write that is not `to_watched` bytes is worth that only in the MPI.
    pub(super) fn hold_for_write(&mut self, tid: Tid, to_watched: bool) -> bool {
        if self.watches.holds.contains_key(&tid) {
            return true;
        }
        self.leave_slot(tid);
        let Some(innermost) = tid.registers().and_then(|registers| Frame::innermost(self, registers.into()))
        else {
            return false;
        };
        let mut is_in_mpi = false;
        let own = innermost.clone().and_callers(self).find(|frame| {
            is_in_mpi |= frame.origin() == Origin::Mpi;
            !frame.functions().is_empty()
        });
        let end = match own.filter(|_| to_watched || is_in_mpi) {
            Some(frame) if frame.is_innermost => {
                arch::after_repeating(&self.code_at(frame.pc), frame.pc).zip(frame.cfa)
            }
            Some(frame) if frame.is_call => Some(frame.pc).zip(frame.cfa),
            _ => None,
        };
        let Some((address, cfa)) = end else { return false };
        self.watches.holds.insert(tid, Hold::Until(address, cfa));
        self.traps.plant(&self.memory, address, Owner::Hold(tid));
        true
    }

    /// Whether the thread has come to the end of its hold, which is then lifted.
    pub(super) fn ends_hold(&mut self, tid: Tid, address: u64, registers: Registers) -> bool {
        let Some(&Hold::Until(end, cfa)) = self.watches.holds.get(&tid) else { return false };
        let is_over =
            end == address && Frame::innermost(self, registers).is_none_or(|frame| frame.cfa >= Some(cfa));
        is_over.then(|| self.lift_hold(tid)).is_some()
    }

    pub(super) fn lift_hold(&mut self, tid: Tid) {
        if self.watches.holds.remove(&tid).is_some() {
            self.traps.remove(&self.memory, |owner| *owner == Owner::Hold(tid));
        }
    }
}
