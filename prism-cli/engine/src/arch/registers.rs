//! The registers, and how calls, system calls and watches use them.

use super::SYSTEM_CALL;

pub type RawRegisters = libc::user_regs_struct;
pub type VectorRegisters = libc::user_fpregs_struct;

/// What a function may use below the stack pointer.
pub const RED_ZONE: u64 = 128;
pub const DEBUG_REGISTERS: usize = 4;

/// DWARF numbers.
pub const SP: u16 = 7;
pub const PC: u16 = 16;
pub const RESULT: u16 = 0;
/// A function's first two.
pub const ARGUMENTS: [u16; 2] = [5, 4];
pub const FIRST_VECTOR: u16 = XMM.start;
const XMM: std::ops::Range<u16> = 17..33;
const PRESERVED_BY_CALLS: [usize; 6] = [3, 6, 12, 13, 14, 15];

/// In a caller's frame, only some can be known.
#[derive(Clone, Copy, Default)]
pub struct Registers {
    /// By DWARF number.
    general: [Option<u64>; 17],
    pub thread_pointer: Option<u64>,
    pub flags: Option<u64>,
    /// The number and the arguments of the one that the thread is in.
    pub system_call: Option<(i64, [u64; 6])>,
}

fn by_number(raw: &mut RawRegisters) -> [&mut u64; 17] {
    let RawRegisters {
        rax,
        rdx,
        rcx,
        rbx,
        rsi,
        rdi,
        rbp,
        rsp,
        r8,
        r9,
        r10,
        r11,
        r12,
        r13,
        r14,
        r15,
        rip,
        ..
    } = raw;
    [rax, rdx, rcx, rbx, rsi, rdi, rbp, rsp, r8, r9, r10, r11, r12, r13, r14, r15, rip]
}

impl From<RawRegisters> for Registers {
    fn from(mut raw: RawRegisters) -> Registers {
        Registers {
            general: by_number(&mut raw).map(|value| Some(*value)),
            thread_pointer: Some(raw.fs_base),
            flags: Some(raw.eflags),
            system_call: (raw.orig_rax as i64 >= 0)
                .then_some((raw.orig_rax as i64, [raw.rdi, raw.rsi, raw.rdx, raw.r10, raw.r8, raw.r9])),
        }
    }
}

impl Registers {
    pub fn get(&self, register: u16) -> Option<u64> {
        *self.general.get(usize::from(register))?
    }

    pub(crate) fn set(&mut self, register: u16, value: Option<u64>) {
        self.general.get_mut(usize::from(register)).into_iter().for_each(|slot| *slot = value);
    }

    /// What a caller has, if this frame has saved nothing.
    pub(crate) fn preserved(&self) -> Registers {
        let general = std::array::from_fn(|number| {
            self.general[number].filter(|_| PRESERVED_BY_CALLS.contains(&number))
        });
        Registers { general, thread_pointer: self.thread_pointer, ..Registers::default() }
    }
}

/// A register as a user names it: by its DWARF number, and how many of its bytes.
pub enum Named {
    General(u16, usize),
    Vector(u16, usize),
    Flags,
}

const BY_NUMBER: &str = "rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip";

pub fn register_named(name: &str) -> Option<Named> {
    let general = |name: &str, size| {
        Some(Named::General(BY_NUMBER.split(' ').position(|known| known == name)? as u16, size))
    };
    let vector = |number: &str, size| {
        Some(Named::Vector(
            XMM.start + u16::from(number.parse::<u8>().ok().filter(|&number| number < 16)?),
            size,
        ))
    };
    match (name, name.split_at_checked(3)) {
        ("pc", _) => general("rip", 8),
        ("sp", _) => general("rsp", 8),
        ("fp", _) => general("rbp", 8),
        ("eflags", _) => Some(Named::Flags),
        (_, Some(("xmm", number))) => vector(number, 16),
        (_, Some(("ymm", number))) => vector(number, 32),
        (_, Some(("zmm", number))) => vector(number, 64),
        _ => general(name, 8)
            .or_else(|| general(&format!("r{}", name.strip_prefix('e')?), 4))
            .or_else(|| general(name.strip_suffix('d')?, 4)),
    }
}

/// That register and those after it, in the order in which they are listed.
pub fn registers_from(name: &str) -> Vec<String> {
    let general = "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip eflags"
        .split(' ')
        .map(str::to_owned);
    let vectors = (0..16).map(|number| format!("{}{number}", name.get(..3).unwrap_or_default()));
    let all: Vec<String> = if name.contains("mm") { vectors.collect() } else { general.collect() };
    all.iter().position(|own| own == name).map_or(vec![name.to_owned()], |at| all[at..].to_vec())
}

/// The first `size` bytes of a vector register, from what `xsave` stores.
pub fn vector(state: &[u8], register: u16, size: usize) -> Option<Vec<u8>> {
    const SECOND_QUARTERS: usize = 576;
    let number = usize::from(register.checked_sub(XMM.start)?);
    let mut bytes = state.get(vector_offset(register)?..)?.get(..16)?.to_vec();
    if size > 16 {
        bytes.extend(state.get(SECOND_QUARTERS + 16 * number..)?.get(..16)?);
    }
    if size > 32 {
        // Processors differ in where the upper halves are, so the state must be from one like this.
        #[allow(unused_unsafe, reason = "older compilers need it")]
        // SAFETY: every processor with `xsave` has this leaf.
        let [all, upper] = [0, 6].map(|part| unsafe { std::arch::x86_64::__cpuid_count(0xd, part) });
        let start = Some(upper.ebx as usize).filter(|&start| start > 0 && state.len() == all.ebx as usize)?;
        bytes.extend(state.get(start + 32 * number..)?.get(..32)?);
    }
    Some(bytes)
}

pub fn pc(raw: &mut RawRegisters) -> &mut u64 {
    &mut raw.rip
}

/// The aligned pieces, each of which one debug register can watch, as addresses and sizes.
pub fn watchable_spans(mut address: u64, size: u64) -> impl Iterator<Item = (u64, u64)> {
    let end = address.saturating_add(size);
    std::iter::from_fn(move || {
        let size =
            [8, 4, 2, 1].into_iter().find(|&size| address.is_multiple_of(size) && size <= end - address)?;
        address += size;
        Some((address - size, size))
    })
}

fn debug_register(number: usize) -> usize {
    std::mem::offset_of!(libc::user, u_debugreg) + 8 * number
}

/// The words to write in a thread's `user` area, by offset and in order, so that it traps on writes to `spans`.
pub fn debug_registers(spans: &[(u64, u64)]) -> Vec<(usize, u64)> {
    let bits = |(number, &(_, size)): (usize, &(u64, u64))| {
        let length = [1, 2, 8, 4].iter().position(|&own| own == size).unwrap_or(0) as u64;
        1 << (2 * number) | (length << 2 | 1) << (16 + 4 * number)
    };
    let spans = spans.iter().take(DEBUG_REGISTERS).enumerate();
    let addresses = spans.clone().map(|(number, &(address, _))| (debug_register(number), address));
    let control = debug_register(7);
    [(control, 0)].into_iter().chain(addresses).chain([(control, spans.map(bits).sum())]).collect()
}

/// Those that a thread's last trap was for. `word_at` reads its `user` area.
pub fn trapped_addresses(word_at: impl Fn(usize) -> u64) -> Vec<u64> {
    let status = word_at(debug_register(6));
    let trapped = (0..DEBUG_REGISTERS).filter(|number| status >> number & 1 == 1);
    trapped.map(|number| word_at(debug_register(number))).collect()
}

/// `None` for a type that is not passed in one register.
pub fn is_passed_as_float(of: &prism_debuginfo::dwarf::Type) -> Option<bool> {
    use prism_debuginfo::dwarf::Type;
    let fits = of.size()? <= 8
        && !matches!(of, Type::Complex { .. })
        && (of.is_number() || matches!(of, Type::Pointer(_) | Type::Reference(_)));
    fits.then_some(matches!(of, Type::Float { .. }))
}

/// The registers on entry to a function. `None` if the arguments do not fit.
pub fn for_call(
    mut raw: RawRegisters,
    function: u64,
    stack: u64,
    integers: &[u64],
    floats: usize,
) -> Option<RawRegisters> {
    const DIRECTION_FLAG: u64 = 1 << 10;
    let RawRegisters { rdi, rsi, rdx, rcx, r8, r9, .. } = &mut raw;
    [rdi, rsi, rdx, rcx, r8, r9].into_iter().zip(integers).for_each(|(register, word)| *register = *word);
    let (rax, eflags) = (floats as u64, raw.eflags & !DIRECTION_FLAG);
    (integers.len() <= 6 && floats <= 8).then_some(RawRegisters {
        rip: function,
        rsp: stack,
        rax,
        eflags,
        orig_rax: u64::MAX,
        ..raw
    })
}

/// The second argument of a function that has just been entered.
pub fn second_argument(raw: &RawRegisters) -> u64 {
    raw.rsi
}

/// Where glibc's `longjmp`, just entered, will go. It keeps that scrambled with a word of the thread's.
pub fn long_jump_target(raw: &RawRegisters, word_at: impl Fn(u64) -> Option<u64>) -> Option<u64> {
    Some(word_at(raw.rdi.wrapping_add(7 * 8))?.rotate_right(17) ^ word_at(raw.fs_base.wrapping_add(0x30))?)
}

pub fn general_register(raw: &mut RawRegisters, register: u16) -> Option<&mut u64> {
    by_number(raw).into_iter().nth(register.into())
}

/// Where a vector register is in [`VectorRegisters`], in bytes.
pub fn vector_offset(register: u16) -> Option<usize> {
    XMM.contains(&register)
        .then(|| std::mem::offset_of!(VectorRegisters, xmm_space) + 16 * usize::from(register - XMM.start))
}

/// The registers with which the instruction at `at` makes a system call, and does not restart an interrupted one.
pub fn for_system_call(
    raw: RawRegisters,
    at: u64,
    number: i64,
    [rdi, rsi, rdx, r10, r8, r9]: [u64; 6],
) -> RawRegisters {
    RawRegisters { rip: at, rax: number as u64, orig_rax: u64::MAX, rdi, rsi, rdx, r10, r8, r9, ..raw }
}

/// The kernel puts this in the result before it makes the call.
pub fn is_entering_system_call(raw: &RawRegisters) -> bool {
    raw.rax as i64 == -i64::from(libc::ENOSYS)
}

/// For a thread that is entering a system call: the registers that skip it, and those from just before it.
pub fn backing_out(raw: RawRegisters) -> (RawRegisters, RawRegisters) {
    let skipping = RawRegisters { orig_rax: u64::MAX, ..raw };
    (
        skipping,
        RawRegisters { rax: raw.orig_rax, rip: raw.rip.wrapping_sub(SYSTEM_CALL.len() as u64), ..skipping },
    )
}

pub fn system_call_result(raw: &RawRegisters) -> i64 {
    raw.rax as i64
}

/// Whether the thread was stopped in a system call that the kernel will make again.
pub fn will_restart_system_call(raw: &RawRegisters) -> bool {
    raw.orig_rax as i64 >= 0 && (-516..=-512).contains(&(raw.rax as i64))
}

/// A stop makes a few system calls fail with `EINTR`. For those that have no time limit, the registers with
/// which the kernel makes the call again, unless a handler runs first.
pub fn restarting(raw: RawRegisters) -> Option<RawRegisters> {
    const RESTART_UNLESS_HANDLED: i64 = -514;
    let is_endless = match raw.orig_rax as i64 {
        libc::SYS_epoll_wait | libc::SYS_epoll_pwait => (raw.r10 as i32) < 0,
        libc::SYS_epoll_pwait2 | libc::SYS_semtimedop => raw.r10 == 0,
        libc::SYS_rt_sigtimedwait => raw.rdx == 0,
        libc::SYS_io_getevents => raw.r8 == 0,
        number => number == libc::SYS_semop,
    };
    (is_endless && system_call_result(&raw) == -i64::from(libc::EINTR))
        .then_some(RawRegisters { rax: RESTART_UNLESS_HANDLED as u64, ..raw })
}
