//! The system calls of tracing. Signals are plain numbers here, since real-time ones have no names.

use crate::arch::{RawRegisters, Registers, THREAD_RECORD, VectorRegisters};
use std::ffi::c_void;
use std::io;

const EXTENDED_STATE: usize = crate::arch::VECTOR_STATE as usize;

/// A thread's id in the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tid(pub i32);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Exited(i32),
    Killed(i32),
    /// A signal is about to be delivered.
    Signal(i32),
    /// A `PTRACE_EVENT_`, and the signal that comes with it.
    Event(i32, i32),
}

/// The signal of a stop at a system call's start or end.
pub const SYSTEM_CALL_STOP: i32 = libc::SIGTRAP | 0x80;

#[derive(Clone, Copy, PartialEq)]
pub enum Resume {
    Freely,
    ToSystemCall,
    OneInstruction,
}

impl Tid {
    fn request(self, request: u32, address: usize, data: usize) -> io::Result<i64> {
        // SAFETY: each caller passes what its request takes; where that is a pointer, it is to a value of the right type.
        let result = unsafe { libc::ptrace(request, self.0, address as *mut c_void, data as *mut c_void) };
        if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
    }

    /// Only for the kernel's structures of plain integers.
    fn get<T>(self, request: u32, address: usize) -> Option<T> {
        let mut value = std::mem::MaybeUninit::<T>::zeroed();
        self.request(request, address, value.as_mut_ptr() as usize).ok()?;
        // SAFETY: any bytes are a valid `T`.
        Some(unsafe { value.assume_init() })
    }

    /// If we die, a process that is `ours` dies too.
    pub fn seize(self, is_ours: bool) -> io::Result<()> {
        let events = libc::PTRACE_O_TRACECLONE
            | libc::PTRACE_O_TRACESYSGOOD
            | libc::PTRACE_O_TRACEFORK
            | libc::PTRACE_O_TRACEVFORK
            | libc::PTRACE_O_TRACEEXEC
            | libc::PTRACE_O_TRACEEXIT;
        self.request(
            libc::PTRACE_SEIZE,
            0,
            (events | if is_ours { libc::PTRACE_O_EXITKILL } else { 0 }) as usize,
        )
        .map(drop)
    }

    // A thread can be killed at any moment. These then fail, and its exit is reported in due course.

    pub fn interrupt(self) {
        let _ = self.request(libc::PTRACE_INTERRUPT, 0, 0);
    }

    pub fn resume(self, how: Resume, signal: i32) {
        let request = match how {
            Resume::Freely => libc::PTRACE_CONT,
            Resume::ToSystemCall => libc::PTRACE_SYSCALL,
            Resume::OneInstruction => libc::PTRACE_SINGLESTEP,
        };
        let _ = self.request(request, 0, signal as usize);
    }

    /// Leaves it stopped by job control, until SIGCONT.
    pub fn listen(self) {
        let _ = self.request(libc::PTRACE_LISTEN, 0, 0);
    }

    pub fn detach(self, signal: i32) {
        let _ = self.request(libc::PTRACE_DETACH, 0, signal as usize);
    }

    pub fn registers(self) -> Option<RawRegisters> {
        self.get(libc::PTRACE_GETREGS, 0)
    }

    pub fn set_registers(self, registers: &RawRegisters) {
        let _ = self.request(libc::PTRACE_SETREGS, 0, std::ptr::from_ref(registers) as usize);
    }

    /// Keeps this stop from failing the system call that the thread is in, where that can be done. True if it has.
    pub fn spare_system_call(self) -> bool {
        self.registers().and_then(crate::arch::restarting).inspect(|raw| self.set_registers(raw)).is_some()
    }

    pub fn vector_registers(self) -> Option<[u8; size_of::<VectorRegisters>()]> {
        self.get(libc::PTRACE_GETFPREGS, 0)
    }

    pub fn set_vector_registers(self, registers: &[u8; size_of::<VectorRegisters>()]) {
        let _ = self.request(libc::PTRACE_SETFPREGS, 0, registers.as_ptr() as usize);
    }

    /// In whatever size the processor has them.
    pub fn all_vector_registers(self) -> Option<Vec<u8>> {
        let mut bytes = vec![0; 1 << 15];
        let mut place = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
        self.request(libc::PTRACE_GETREGSET, EXTENDED_STATE, &raw mut place as usize).ok()?;
        bytes.truncate(place.iov_len);
        Some(bytes)
    }

    pub fn set_all_vector_registers(self, bytes: &[u8]) {
        let mut place = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        let _ = self.request(libc::PTRACE_SETREGSET, EXTENDED_STATE, &raw mut place as usize);
    }

    /// Makes it trap after a write to any of `spans`, and to no other.
    pub fn watch(self, spans: &[(u64, u64)]) -> io::Result<()> {
        let poke = |(offset, word)| self.request(libc::PTRACE_POKEUSER, offset, word as usize).map(drop);
        crate::arch::debug_registers(spans).into_iter().try_for_each(poke)
    }

    /// The addresses in the debug registers that caused its last trap.
    pub fn trapped_addresses(self) -> Vec<u64> {
        crate::arch::trapped_addresses(|offset| {
            let mut word = 0u64;
            // SAFETY: `word` can be written. The C library's function would return it, and some words look like errors.
            unsafe { libc::syscall(libc::SYS_ptrace, libc::PTRACE_PEEKUSER, self.0, offset, &raw mut word) };
            word
        })
    }

    pub fn signal_details(self) -> Option<libc::siginfo_t> {
        self.get(libc::PTRACE_GETSIGINFO, 0)
    }

    pub fn set_signal_details(self, details: &libc::siginfo_t) {
        let _ = self.request(libc::PTRACE_SETSIGINFO, 0, std::ptr::from_ref(details) as usize);
    }

    /// For a thread that has stopped on its way out.
    pub fn is_being_killed(self) -> bool {
        self.get::<u64>(libc::PTRACE_GETEVENTMSG, 0).is_some_and(|status| libc::WIFSIGNALED(status as i32))
    }

    /// For a thread that has stopped for `event`. If it has been killed since, the message is another stop's.
    pub fn new_child(self, event: i32) -> Option<Tid> {
        let child = self.get::<u64>(libc::PTRACE_GETEVENTMSG, 0)?;
        (self.signal_details()?.si_code >> 8 == event).then_some(Tid(child as i32))
    }

    /// False too if the kernel will not say.
    pub fn shares_memory_with(self, other: Tid) -> bool {
        const KCMP_VM: i32 = 1;
        // SAFETY: takes no pointers.
        unsafe { libc::syscall(libc::SYS_kcmp, self.0, other.0, KCMP_VM, 0, 0) == 0 }
    }

    /// A field of its `stat` file, counted from the one after the name, which can hold anything.
    fn stat_field(self, number: usize) -> Option<String> {
        let stat = std::fs::read(format!("/proc/{0}/task/{0}/stat", self.0)).ok()?;
        Some(String::from_utf8_lossy(&stat).rsplit_once(')')?.1.split_whitespace().nth(number)?.to_owned())
    }

    /// It neither sleeps nor is stopped.
    pub fn is_busy(self) -> bool {
        self.stat_field(0).is_some_and(|state| state == "R")
    }

    /// The parent of its process.
    pub fn parent(self) -> Option<Tid> {
        self.stat_field(1)?.parse().ok().map(Tid)
    }

    /// What the kernel writes to unasked: the C library's record of the thread, and its area for
    /// restartable sequences. The record ends the thread's stack, and any other memory may follow it.
    pub fn own_blocks(self) -> impl Iterator<Item = std::ops::Range<u64>> {
        let pointer = self.registers().and_then(|registers| Registers::from(registers).thread_pointer);
        let sequences = self.get::<libc::ptrace_rseq_configuration>(
            libc::PTRACE_GET_RSEQ_CONFIGURATION,
            size_of::<libc::ptrace_rseq_configuration>(),
        );
        let record = pointer.map(|pointer| pointer..pointer + THREAD_RECORD);
        let sequences = sequences
            .map(|area| area.rseq_abi_pointer..area.rseq_abi_pointer + u64::from(area.rseq_abi_size));
        record.into_iter().chain(sequences)
    }

    /// Blocks all signals but those of faults, and returns the mask that it had.
    pub fn hold_signals(self) -> Option<u64> {
        let mask = self.get(libc::PTRACE_GETSIGMASK, 8)?;
        let faults = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];
        self.set_signal_mask(mask | !faults.iter().map(|signal| 1u64 << (signal - 1)).sum::<u64>());
        Some(mask)
    }

    pub fn set_signal_mask(self, mask: u64) {
        let _ = self.request(libc::PTRACE_SETSIGMASK, 8, &raw const mask as usize);
    }

    /// Whether it has run into a trap or a guarded page, and was interrupted before it could say so.
    pub fn has_unreported_trap(self) -> bool {
        self.has_queued(|signal, code| matches!(signal, libc::SIGTRAP | libc::SIGSEGV) && code > 0)
    }

    /// Whether it has stopped for its debug registers, or is about to.
    pub fn has_watch_trap(self) -> bool {
        let is_one = |signal, code| (signal, code) == (libc::SIGTRAP, libc::TRAP_HWBKPT);
        self.signal_details().is_some_and(|details| is_one(details.si_signo, details.si_code))
            || self.has_queued(is_one)
    }

    /// `is_wanted` is given a signal and its code, which is positive if the kernel sent it.
    fn has_queued(self, is_wanted: impl Fn(i32, i32) -> bool) -> bool {
        // `struct ptrace_peeksiginfo_args`: from the start of this thread's own queue, at most 16.
        let arguments: [u32; 4] = [0, 0, 0, 16];
        // `siginfo_t` begins with the number, an error and the code.
        let mut queued = [[0i32; 32]; 16];
        let count = self
            .request(libc::PTRACE_PEEKSIGINFO, arguments.as_ptr() as usize, queued.as_mut_ptr() as usize)
            .unwrap_or(0);
        queued[..count as usize].iter().any(|details| is_wanted(details[0], details[2]))
    }
}
