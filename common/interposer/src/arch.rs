//! All that is specific to x86-64: entry points, argument passing, the cycle counter, registers.

use std::ffi::c_int;

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("the interposer supports only Linux on x86-64");

/// Each exported name loads its number and joins the others.
macro_rules! entry_point {
    ($name:ident, $number:literal) => {
        #[unsafe(no_mangle)]
        #[unsafe(naked)]
        unsafe extern "C" fn $name() {
            std::arch::naked_asm!(
                ".cfi_startproc",
                "mov r11d, {number}",
                "jmp {common}",
                ".cfi_endproc",
                number = const $number,
                common = sym common_entry,
            )
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/entry_points.rs"));

/// Builds a [`Frame`] on the stack, and hands it to Rust.
#[unsafe(naked)]
unsafe extern "C" fn common_entry() {
    std::arch::naked_asm!(
        ".cfi_startproc",
        "push rbp",
        ".cfi_def_cfa_offset 16",
        ".cfi_offset rbp, -16",
        "mov rbp, rsp",
        ".cfi_def_cfa_register rbp",
        "push r9",
        "push r8",
        "push rcx",
        "push rdx",
        "push rsi",
        "push rdi",
        "mov rdi, rsp",
        "mov esi, r11d",
        "call {intercept}",
        "leave",
        ".cfi_def_cfa rsp, 8",
        "ret",
        ".cfi_endproc",
        intercept = sym crate::intercept::intercept,
    )
}

/// The function whose frame is on the stack for as long as an intercepted call lasts.
pub fn entry_function() -> usize {
    common_entry as *const () as usize
}

const IN_REGISTERS: usize = 6;
const SAVED_RBP: usize = 6;
const RETURN_ADDRESS: usize = 7;
const ON_STACK: usize = 8;
pub const MOST_ARGUMENTS: usize = 13;

/// An intercepted call, as words on the stack: the six register arguments, the caller's `rbp`,
/// the return address, and the other arguments. It is valid until the entry point returns.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Frame(*mut usize);

/// A routine's argument, as its place in a [`Frame`].
#[derive(Clone, Copy, PartialEq)]
pub struct Place(u8);

impl Place {
    pub const fn of_argument(position: usize) -> Place {
        Place(if position < IN_REGISTERS { position } else { position - IN_REGISTERS + ON_STACK } as u8)
    }
}

impl Frame {
    #[inline]
    fn word(self, index: usize) -> usize {
        // SAFETY: every index comes from a constant above or from the routine's own parameters.
        unsafe { self.0.add(index).read() }
    }

    #[inline]
    pub fn get(self, place: Place) -> usize {
        self.word(place.0.into())
    }

    #[inline]
    pub fn set(self, place: Place, value: usize) {
        // SAFETY: as in `word`; and a called function owns its arguments on the stack.
        unsafe { self.0.add(place.0.into()).write(value) }
    }

    #[inline]
    pub fn caller(self) -> Registers {
        Registers {
            pc: self.word(RETURN_ADDRESS),
            sp: self.0.wrapping_add(ON_STACK) as usize,
            fp: self.word(SAVED_RBP),
        }
    }

    /// Calls `target` with the frame's arguments. Spare ones do no harm: the caller removes them.
    ///
    /// # Safety
    /// `target` is a function of `arity` integer or pointer arguments, for which these are right.
    #[inline(always)]
    pub unsafe fn forward(self, target: usize, arity: usize) -> c_int {
        type W = usize;
        type Short = unsafe extern "C-unwind" fn(W, W, W, W, W, W) -> c_int;
        type Long = unsafe extern "C-unwind" fn(W, W, W, W, W, W, W, W, W, W, W, W, W) -> c_int;
        // Written out, since the compiler does not always inline the functions of arrays.
        let (a, b, c, d, e, f) =
            (self.word(0), self.word(1), self.word(2), self.word(3), self.word(4), self.word(5));
        if arity <= IN_REGISTERS {
            // SAFETY: the caller's promise.
            return unsafe { std::mem::transmute::<usize, Short>(target)(a, b, c, d, e, f) };
        }
        let more = |n: usize| if IN_REGISTERS + n < arity { self.word(ON_STACK + n) } else { 0 };
        let (g, h, i, j, k, l, m) = (more(0), more(1), more(2), more(3), more(4), more(5), more(6));
        // SAFETY: the caller's promise.
        unsafe { std::mem::transmute::<usize, Long>(target)(a, b, c, d, e, f, g, h, i, j, k, l, m) }
    }
}

std::arch::global_asm!(
    ".pushsection .tbss, \"awT\", @nobits",
    ".balign 8",
    ".globl prism_thread_words",
    ".hidden prism_thread_words",
    "prism_thread_words: .zero 24",
    ".popsection",
);

/// Three words that are each thread's own. `thread_local!` in a shared library costs a call into the
/// loader; a library that is loaded at start-up can do without, but stable Rust cannot say so.
#[inline(always)]
pub fn thread_words() -> *mut [usize; 3] {
    let words;
    // SAFETY: this is the initial-exec sequence of the x86-64 ELF ABI.
    unsafe {
        std::arch::asm!(
            "mov {0}, qword ptr fs:[0]",
            "add {0}, qword ptr [rip + prism_thread_words@GOTTPOFF]",
            out(reg) words,
            options(pure, nomem, nostack),
        );
    }
    words
}

/// What it takes to step from a function to its caller.
#[derive(Clone, Copy)]
pub struct Registers {
    pub pc: usize,
    pub sp: usize,
    pub fp: usize,
}

pub const DWARF_SP: gimli::Register = gimli::X86_64::RSP;
pub const DWARF_FP: gimli::Register = gimli::X86_64::RBP;
pub const DWARF_RETURN_ADDRESS: gimli::Register = gimli::X86_64::RA;

/// The relocations that store a symbol's address as data: `R_X86_64_64` and `R_X86_64_GLOB_DAT`.
pub const ADDRESS_RELOCATIONS: [u32; 2] = [1, 6];
pub const PAGE_SIZE: usize = 4096;

/// Fetches all of `item` into the nearest cache.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    for offset in (0..size_of::<T>()).step_by(64).chain([size_of::<T>() - 1]) {
        // SAFETY: a hint cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast::<i8>().wrapping_add(offset)) };
    }
}

#[inline]
pub fn cycle_counter() -> u64 {
    // SAFETY: every x86-64 processor has the instruction.
    unsafe { std::arch::x86_64::_rdtsc() }
}

/// The kernel drops the counter from its clock sources if cores disagree or its rate varies.
pub fn cycle_counter_is_steady() -> bool {
    let sources =
        std::fs::read_to_string("/sys/devices/system/clocksource/clocksource0/available_clocksource");
    sources.is_ok_and(|sources| sources.split_whitespace().any(|source| source == "tsc"))
}
