//! A thread's real frames, and how to get from each to its caller's.

use crate::arch::{self, Flow};
use crate::dwarf_expression::Machine;
use crate::{Module, Modules, Origin, Registers, Target};
use prism_debuginfo::dwarf::Scope;
use prism_debuginfo::{CfaRule, RegisterRule, UnwindRow};
use std::rc::Rc;

pub const MOST_FRAMES: usize = 1024;

#[derive(Clone)]
pub struct Frame {
    pub pc: u64,
    /// Whether `pc` is a return address, and so may already be in the next line or function.
    pub is_call: bool,
    pub is_innermost: bool,
    pub registers: Registers,
    /// The canonical frame address, which grows from callee to caller.
    pub cfa: Option<u64>,
    pub module: Option<Module>,
    row: Option<Rc<UnwindRow>>,
}

impl Frame {
    pub fn innermost(target: &dyn Target, registers: Registers) -> Option<Frame> {
        Some(Frame { is_innermost: true, ..Frame::new(target, &target.modules(), registers, false)? })
    }

    /// For a function that is not on the stack. It has no registers.
    pub(crate) fn inactive(module: &Module, pc: u64) -> Frame {
        let (registers, module) = (Registers::default(), Some(module.clone()));
        Frame { pc, is_call: false, is_innermost: false, registers, cfa: None, module, row: None }
    }

    fn new(target: &dyn Target, modules: &Modules, registers: Registers, is_call: bool) -> Option<Frame> {
        let mut frame = Frame {
            pc: registers.get(arch::PC)?,
            is_call,
            is_innermost: false,
            registers,
            cfa: None,
            module: None,
            row: None,
        };
        frame.module = modules.at(frame.address()).cloned();
        frame.row = frame
            .module
            .as_ref()
            .and_then(|module| module.file.binary()?.unwind_row(module.file_address(frame.address())));
        frame.cfa = match frame.row.as_ref().map(|row| &row.cfa) {
            Some(CfaRule::Register(register, offset)) => {
                registers.get(*register).map(|base| base.wrapping_add_signed(*offset))
            }
            Some(CfaRule::Expression(expression)) => frame.compute(target, expression, None),
            // A call through a bad pointer has pushed its return address, and nothing more has happened.
            None => registers
                .get(arch::SP)
                .map(|sp| sp.wrapping_add(arch::RETURN_ADDRESS_SIZE))
                .filter(|_| !is_call && frame.module.is_none()),
        };
        Some(frame)
    }

    /// An address in the instruction that the frame is at.
    pub fn address(&self) -> u64 {
        self.pc.wrapping_sub(self.is_call.into())
    }

    pub(crate) fn origin(&self) -> Origin {
        self.module.as_ref().map_or(Origin::User, |module| module.file.origin)
    }

    fn compute(
        &self,
        target: &dyn Target,
        expression: &gimli::Expression<prism_debuginfo::Reader>,
        start: Option<u64>,
    ) -> Option<u64> {
        let mut evaluation = expression.clone().evaluation(gimli::Encoding {
            address_size: 8,
            format: gimli::Format::Dwarf32,
            version: 4,
        });
        start.into_iter().for_each(|start| evaluation.set_initial_value(start));
        let read = |address, bytes: &mut [u8]| target.read(address, bytes);
        Machine {
            read: &read,
            registers: &self.registers,
            vector_register: &|_| None,
            cfa: None,
            frame_base: None,
            relocate: &Some,
            thread_block: &|| None,
            entry_value: &|_| None,
            entry: None,
        }
        .address(evaluation)
    }

    pub fn caller(&self, target: &dyn Target) -> Option<Frame> {
        let cfa = self.cfa?;
        let mut registers = self.registers.preserved();
        registers.set(arch::SP, Some(cfa));
        let just_called = [(arch::PC, RegisterRule::AtOffset(-(arch::RETURN_ADDRESS_SIZE as i64)))];
        for (register, rule) in self.row.as_ref().map_or(&just_called[..], |row| &row.registers) {
            let value = match rule {
                RegisterRule::Same => self.registers.get(*register),
                RegisterRule::InRegister(other) => self.registers.get(*other),
                RegisterRule::AtOffset(offset) => target.read_word(cfa.wrapping_add_signed(*offset)),
                RegisterRule::IsOffset(offset) => Some(cfa.wrapping_add_signed(*offset)),
                RegisterRule::AtExpression(expression) => {
                    self.compute(target, expression, Some(cfa)).and_then(|at| target.read_word(at))
                }
                RegisterRule::IsExpression(expression) => self.compute(target, expression, Some(cfa)),
            };
            registers.set(*register, value);
        }
        let is_call = !self.is_signal_frame();
        if let Some(pc) = registers.get(arch::PC).filter(|_| !is_call).and_then(|pc| target.undisplaced(pc)) {
            registers.set(arch::PC, Some(pc));
        }
        let caller = Frame::new(target, &target.modules(), registers, is_call)?;
        let goes_outward = !is_call || caller.is_signal_frame() || caller.cfa.is_none_or(|outer| outer > cfa);
        ((caller.pc != 0 || !is_call) && goes_outward).then_some(caller)
    }

    pub(crate) fn is_signal_frame(&self) -> bool {
        self.row.as_ref().is_some_and(|row| row.is_signal_frame)
    }

    pub fn and_callers(self, target: &dyn Target) -> impl Iterator<Item = Frame> {
        std::iter::successors(Some(self), |frame| frame.caller(target)).take(MOST_FRAMES)
    }

    pub(crate) fn symbol(&self) -> Option<String> {
        let module = self.module.as_ref()?;
        module.file.binary()?.symbol_name(module.file_address(self.address()))
    }

    /// The user's function here, and then each one that is inlined here.
    pub fn functions(&self) -> Vec<Rc<Scope>> {
        self.module.as_ref().map_or(Vec::new(), |module| functions_at(module, self.address()))
    }
}

pub(crate) fn functions_at(module: &Module, address: u64) -> Vec<Rc<Scope>> {
    module.unit_at(address).map_or(Vec::new(), |unit| unit.functions_at(module.file_address(address)))
}

/// How many of the inlined `functions` at `address` have been entered. At its first instruction
/// a function has not been: the program is at the line that calls it.
pub(crate) fn entered_depth(module: &Module, functions: &[Rc<Scope>], address: u64) -> usize {
    let address = module.file_address(address).0;
    let beginning = functions
        .iter()
        .skip(1)
        .rev()
        .take_while(|inlined| inlined.start == address || !inlined.contains(address - 1));
    functions.len().saturating_sub(1 + beginning.count())
}

/// The function that the linker's stub at `address` leads to.
pub(crate) fn stub_target(target: &dyn Target, module: &Module, address: u64) -> Option<String> {
    let mut code = [0; 16];
    target.read(address, &mut code)?;
    // The jump may follow one instruction that marks a branch target.
    let (first, next) = arch::flow(&code, address);
    let second = || Some(arch::flow(code.get(next.checked_sub(address)? as usize..)?, next).0);
    let Flow::IndirectJump(Some(slot)) = (if first == Flow::Onward { second()? } else { first }) else {
        return None;
    };
    module.file.binary()?.elf.import_at(module.file_address(slot).0)
}

/// The function that `caller` called through the loader's tables, which may since have jumped elsewhere.
pub(crate) fn imported_callee(target: &dyn Target, caller: &Frame) -> Option<String> {
    let module = caller.module.as_ref()?;
    arch::CALL_LENGTHS.iter().find_map(|&length| {
        let (mut code, start) = (vec![0; length as usize], caller.pc.checked_sub(length)?);
        target.read(start, &mut code)?;
        match arch::flow(&code, start) {
            (Flow::Call(stub), end) if end == caller.pc => stub_target(target, module, stub),
            (Flow::IndirectCall(Some(slot)), end) if end == caller.pc => {
                module.file.binary()?.elf.import_at(module.file_address(slot).0)
            }
            _ => None,
        }
    })
}
