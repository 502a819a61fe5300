//! All that is specific to x86-64: registers, the trap instruction, and what instructions do.

use iced_x86::{
    BlockEncoder, BlockEncoderOptions, Code, Decoder, FlowControl, Instruction, InstructionBlock,
    MemoryOperand, Register,
};

pub type RawRegisters = libc::user_regs_struct;
pub type VectorRegisters = libc::user_fpregs_struct;

pub const TRAP: u8 = 0xcc;
pub const SYSTEM_CALL: [u8; 2] = [0x0f, 0x05];
pub const LONGEST_INSTRUCTION: usize = 15;
/// How far a jump or a reference to data can reach, with a margin.
pub const REACH: u64 = 1 << 30;

/// What a function may use below the stack pointer.
pub const RED_ZONE: u64 = 128;
pub const DEBUG_REGISTERS: usize = 4;

/// DWARF numbers.
pub const SP: u16 = 7;
pub const PC: u16 = 16;
pub const RESULT: u16 = 0;
pub const FIRST_VECTOR: u16 = XMM.start;
const XMM: std::ops::Range<u16> = 17..33;
const PRESERVED_BY_CALLS: [usize; 6] = [3, 6, 12, 13, 14, 15];

/// By DWARF number. In a caller's frame, only some can be known. The second field is the thread's pointer.
#[derive(Clone, Copy, Default)]
pub struct Registers([Option<u64>; 17], pub Option<u64>);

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
        Registers(by_number(&mut raw).map(|value| Some(*value)), Some(raw.fs_base))
    }
}

impl Registers {
    pub fn get(&self, register: u16) -> Option<u64> {
        *self.0.get(usize::from(register))?
    }

    pub(crate) fn set(&mut self, register: u16, value: Option<u64>) {
        self.0.get_mut(usize::from(register)).into_iter().for_each(|slot| *slot = value);
    }

    /// What a caller has, if this frame has saved nothing.
    pub(crate) fn preserved(&self) -> Registers {
        Registers(
            std::array::from_fn(|number| self.0[number].filter(|_| PRESERVED_BY_CALLS.contains(&number))),
            self.1,
        )
    }
}

/// The DWARF number of the register that a user names so.
pub fn register_named(name: &str) -> Option<u16> {
    const NAMES: &str = "rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip";
    match (name, name.strip_prefix("xmm").and_then(|number| number.parse::<u8>().ok())) {
        ("pc", _) => Some(PC),
        ("sp", _) => Some(SP),
        ("fp", _) => register_named("rbp"),
        (_, Some(number)) => Some(XMM.start + u16::from(number)).filter(|register| XMM.contains(register)),
        _ => NAMES.split(' ').position(|known| known == name).map(|number| number as u16),
    }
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

/// The words to write in a thread's `user` area, by offset and in order, so that it traps on writes to `spans`.
pub fn debug_registers(spans: &[(u64, u64)]) -> Vec<(usize, u64)> {
    let register = |number: usize| std::mem::offset_of!(libc::user, u_debugreg) + 8 * number;
    let bits = |(number, &(_, size)): (usize, &(u64, u64))| {
        let length = [1, 2, 8, 4].iter().position(|&own| own == size).unwrap_or(0) as u64;
        1 << (2 * number) | (length << 2 | 1) << (16 + 4 * number)
    };
    let spans = spans.iter().take(DEBUG_REGISTERS).enumerate();
    let addresses = spans.clone().map(|(number, &(address, _))| (register(number), address));
    [(register(7), 0)].into_iter().chain(addresses).chain([(register(7), spans.map(bits).sum())]).collect()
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

pub fn system_call_result(raw: &RawRegisters) -> i64 {
    raw.rax as i64
}

/// Whether the thread was stopped in a system call that the kernel will make again.
pub fn will_restart_system_call(raw: &RawRegisters) -> bool {
    raw.orig_rax as i64 >= 0 && (-516..=-512).contains(&(raw.rax as i64))
}

/// Where control can go from an instruction.
#[derive(Clone, Copy, PartialEq)]
pub enum Flow {
    Onward,
    SystemCall,
    Jump(u64),
    Branch(u64),
    Call(u64),
    /// With the address of the pointer, if that is fixed.
    IndirectCall(Option<u64>),
    IndirectJump(Option<u64>),
    Return,
    /// Nowhere, or nowhere that is known.
    End,
}

fn decode(code: &[u8], address: u64) -> Instruction {
    Decoder::with_ip(64, code, address, 0).decode()
}

/// The instruction at the start of `code`, in the assembler's syntax, and its length.
pub fn disassemble(code: &[u8], address: u64) -> (String, usize) {
    use iced_x86::Formatter;
    let (instruction, mut text, mut formatter) =
        (decode(code, address), String::new(), iced_x86::GasFormatter::new());
    formatter.options_mut().set_uppercase_hex(false);
    formatter.options_mut().set_branch_leading_zeros(false);
    formatter.format(&instruction, &mut text);
    (text, instruction.len().max(1))
}

/// The flow of the instruction at the start of `code`, and the address after it.
pub fn flow(code: &[u8], address: u64) -> (Flow, u64) {
    let instruction = decode(code, address);
    let (target, pointer) = (
        instruction.near_branch_target(),
        instruction.is_ip_rel_memory_operand().then(|| instruction.ip_rel_memory_address()),
    );
    let flow = match instruction.flow_control() {
        _ if instruction.code() == Code::Syscall => Flow::SystemCall,
        FlowControl::Next | FlowControl::XbeginXabortXend => Flow::Onward,
        FlowControl::UnconditionalBranch => Flow::Jump(target),
        FlowControl::ConditionalBranch => Flow::Branch(target),
        FlowControl::Call => Flow::Call(target),
        FlowControl::IndirectCall => Flow::IndirectCall(pointer),
        FlowControl::IndirectBranch => Flow::IndirectJump(pointer),
        FlowControl::Return => Flow::Return,
        FlowControl::Interrupt | FlowControl::Exception => Flow::End,
    };
    (flow, instruction.next_ip())
}

/// Of `push rbp` and `mov rbp, rsp`, as far as a function begins with them or with `endbr64` and them.
pub fn frame_setup_length(code: &[u8]) -> u64 {
    let rest = code.strip_prefix(&[0xf3, 0x0f, 0x1e, 0xfa]).unwrap_or(code);
    let rest =
        rest.strip_prefix(&[0x55, 0x48, 0x89, 0xe5]).or_else(|| rest.strip_prefix(&[0x55])).unwrap_or(code);
    (code.len() - rest.len()) as u64
}

/// The length of a direct call, and of one through a pointer at a fixed address.
pub const CALL_LENGTHS: [u64; 2] = [5, 6];

/// An instruction, rewritten to run somewhere else and then go on where it would have.
pub struct Displaced {
    pub code: Vec<u8>,
    /// Where in the code the jump back is, and the address to which it goes.
    pub jump_back: Option<(u64, u64)>,
}

pub fn displace(code: &[u8], from: u64, to: u64) -> Option<Displaced> {
    let mut instruction = Some(decode(code, from)).filter(|instruction| !instruction.is_invalid())?;
    let next = instruction.next_ip();
    let is_call = matches!(flow(code, from).0, Flow::Call(_) | Flow::IndirectCall(_));
    // Branch targets inside the block are matched by address, so none of its instructions may have one.
    instruction.set_ip(0);
    let instructions = if is_call {
        // The callee must see the true return address, so that is pushed by hand.
        if instruction.is_call_near() {
            instruction.set_code(Code::Jmp_rel32_64);
        } else {
            instruction.set_code(Code::Jmp_rm64);
            if instruction.memory_base() == Register::RSP {
                instruction.set_memory_displacement64(instruction.memory_displacement64().wrapping_add(8));
                instruction.set_memory_displ_size(8);
            }
        }
        let high_half = Instruction::with2(
            Code::Mov_rm32_imm32,
            MemoryOperand::with_base_displ(Register::RSP, 4),
            (next >> 32) as u32,
        )
        .ok()?;
        vec![Instruction::with1(Code::Pushq_imm32, next as i32).ok()?, high_half, instruction]
    } else {
        vec![instruction, Instruction::with_branch(Code::Jmp_rel32_64, next).ok()?]
    };
    let encoded = BlockEncoder::encode(
        64,
        InstructionBlock::new(&instructions, to),
        BlockEncoderOptions::RETURN_NEW_INSTRUCTION_OFFSETS,
    )
    .ok()?;
    let jump_back = encoded
        .new_instruction_offsets
        .last()
        .filter(|_| !is_call)
        .map(|&offset| (to + u64::from(offset), next));
    Some(Displaced { code: encoded.code_buffer, jump_back })
}
