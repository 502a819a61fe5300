//! Calls a function of the program for the user.
//!
//! The process runs meanwhile, so that all ranks can be in a collective call together. However it next
//! stops, by the return, a crash or an interrupt, the thread is put back as it was.

use super::traps::Owner;
use super::{Phase, Process, Reason, Thread, Tid};
use crate::arch::{self, RawRegisters};
use crate::frame::Frame;
use crate::{FrameContext, Shown, Target};
use prism_debuginfo::dwarf::Type;
use prism_expr::{Argument, Context, Error, Evaluator, Result, Storage, Value};
use prism_pset::ThreadNumber;

pub struct Call {
    tid: Tid,
    /// Where it returns to, and the stack pointer there.
    end: (u64, u64),
    text: String,
    result: Type,
    /// What is put back.
    registers: (RawRegisters, Vec<u8>),
    thread: Thread,
    signal_details: Option<libc::siginfo_t>,
    reason: Reason,
}

impl Process {
    /// `text` is the call, as it would be written in `shown`, a frame of `thread`.
    pub fn call(&mut self, text: &str, thread: ThreadNumber, shown: &Shown) -> Result<()> {
        let (Phase::Stopped(reason), Some(tid)) = (self.phase.clone(), self.tid(thread)) else {
            return Err("the thread is not stopped".into());
        };
        if self.threads.get(&tid).is_some_and(|own| own.is_in_system_call) {
            return Err("the thread is starting another thread or a process; stepi takes it past that".into());
        }
        let context = FrameContext::new(self, self.rank, thread, &shown.frame, shown.inline_depth);
        let expression = prism_expr::parse(text, context.is_fortran())?;
        let (name, modules) = (expression.callee().ok_or("write call FUNCTION(ARGUMENTS)")?, self.modules());
        let mut found = modules.users().flat_map(|module| {
            module
                .file
                .binary()
                .into_iter()
                .flat_map(|binary| binary.callable(name))
                .map(move |function| (module, function))
        });
        let (module, function) = found.next().ok_or_else(|| {
            Error::Other(format!("no function {name} has debug information and code of its own"))
        })?;
        if found.next().is_some() {
            return Err(Error::Other(format!("several functions are named {name}")));
        }
        let result = function.entry.type_of();
        if !matches!(result, Type::Void) && arch::is_passed_as_float(&result).is_none() {
            return Err("prism calls only functions that return a number, a pointer or nothing".into());
        }
        let arguments = Evaluator(&context).arguments(&expression, &function.parameters())?;

        let saved =
            tid.registers().zip(tid.all_vector_registers()).ok_or("the thread's registers cannot be read")?;
        let mut top =
            (crate::Registers::from(saved.0).get(arch::SP).unwrap_or(0).wrapping_sub(arch::RED_ZONE)) & !15;
        let (mut integers, mut floats) = (Vec::new(), Vec::new());
        for argument in arguments {
            match argument {
                Argument::Integer(word) => integers.push(word),
                Argument::Float(word) => floats.push(word),
                Argument::Copy(bytes) => {
                    top = top.wrapping_sub(bytes.len() as u64) & !15;
                    context.write(top, &bytes)?;
                    integers.push(top);
                }
            }
        }
        // The program's entry point is code that will not run again.
        let end = self.auxiliary(libc::AT_ENTRY).ok_or("the program has no entry point")?;
        let registers = arch::for_call(
            saved.0,
            module.address(function.start),
            top - arch::RETURN_ADDRESS_SIZE,
            &integers,
            floats.len(),
        )
        .ok_or("prism passes at most 6 integers or addresses, and 8 floating-point numbers")?;
        context.write(top - arch::RETURN_ADDRESS_SIZE, &end.to_le_bytes())?;
        for (register, word) in (arch::FIRST_VECTOR..).zip(floats) {
            self.write_register(thread, register, &word.to_le_bytes()).map_err(Error::Other)?;
        }
        tid.set_registers(&registers);
        self.traps.plant(&self.memory, end, Owner::Call);
        let own = self.threads.entry(tid).or_default();
        let thread = std::mem::replace(own, Thread { number: own.number, ..Thread::default() });
        self.call = Some(Call {
            tid,
            end: (end, top),
            text: text.to_owned(),
            result,
            registers: saved,
            thread,
            signal_details: tid.signal_details(),
            reason,
        });
        self.release(None);
        Ok(())
    }

    pub(super) fn call_has_returned(&self, tid: Tid, address: u64, registers: crate::Registers) -> bool {
        self.call.as_ref().is_some_and(|call| {
            call.tid == tid && (address, registers.get(arch::SP)) == (call.end.0, Some(call.end.1))
        })
    }

    /// For a process that has just stopped.
    pub(super) fn end_call(&mut self) {
        let Some(Call { tid, text, result, registers, mut thread, signal_details, reason, .. }) =
            self.call.take()
        else {
            return;
        };
        let number = thread.number.unwrap_or(self.focus);
        let returned = || {
            let register = if arch::is_passed_as_float(&result)? { arch::FIRST_VECTOR } else { arch::RESULT };
            let frame = Frame::innermost(self, registers.0.into())?;
            let word = self.registers(number)?.get(register).map(|word| word.to_le_bytes().to_vec());
            let bytes = word.or_else(|| self.vector_register(number, register).map(Vec::from))?;
            let value = Value { of: result.clone(), storage: Storage::Register(register, bytes) };
            Evaluator(&FrameContext::new(self, self.rank, number, &frame, 0))
                .show(&value, Default::default())
                .ok()
        };
        let is_own = self.focus == number;
        self.notes.push(match &self.phase {
            Phase::Stopped(Reason::Stepped) => {
                returned().map_or(format!("{text} has returned"), |value| format!("{text} = {value}"))
            }
            Phase::Stopped(Reason::Signal(signal)) if is_own => {
                format!("{text} was abandoned, since it got signal {signal}")
            }
            _ => format!("{text} was abandoned before it returned"),
        });
        self.traps.remove(&self.memory, |owner| *owner == Owner::Call);
        tid.set_registers(&registers.0);
        tid.set_all_vector_registers(&registers.1);
        let signal = thread.signal.take();
        self.threads
            .entry(tid)
            .and_modify(|own| *own = Thread { watch_edition: own.watch_edition, ..thread });
        if signal.is_some_and(|signal| self.hand_signal(tid, signal)) {
            signal_details.iter().for_each(|details| tid.set_signal_details(details));
        }
        // What was due at the first stop has been done. Another thread's stop is its own news.
        if is_own || self.phase == Phase::Stopped(Reason::Interrupted) {
            self.focus = number;
            self.phase =
                Phase::Stopped(if let Reason::Breakpoint(_) = reason { Reason::Stepped } else { reason });
        }
    }
}
