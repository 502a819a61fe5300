//! Events on a variable's changes, through the processor's debug registers.
//!
//! A watch is bound to an address the first time that its variable is in scope at a stop, or at the
//! start. It lets go again when it finds that the variable's frame has returned.

use super::{Process, Reason, Tid};
use crate::stack::Frame;
use crate::{FrameContext, Shown, Stack, arch};
use prism_debuginfo::dwarf::Type;
use prism_expr::{Context, Error, Evaluator, Result, Storage, Value};
use prism_pset::ThreadNumber;
use std::collections::BTreeMap;

struct Watch {
    expression: String,
    address: u64,
    of: Type,
    last: Vec<u8>,
    /// For a variable on a stack: the thread, and its frame's address and function.
    home: Option<(Tid, u64, Option<u64>)>,
}

impl Watch {
    fn spans(&self) -> impl Iterator<Item = (u64, u64)> {
        arch::watchable_spans(self.address, self.last.len() as u64)
    }
}

#[derive(Default)]
pub struct Watches {
    bound: BTreeMap<u32, Watch>,
    /// Counts the changes to them, so that each thread's registers can be brought up to date.
    pub edition: u64,
}

impl Watches {
    pub fn remove(&mut self, number: u32) {
        self.edition += u64::from(self.bound.remove(&number).is_some());
    }

    pub fn spans(&self) -> Vec<(u64, u64)> {
        self.bound.values().flat_map(Watch::spans).collect()
    }
}

fn function_of(frame: &Frame) -> Option<u64> {
    frame.functions().first().map(|function| function.start)
}

impl Process {
    /// Binds a watch to what its expression means in `shown`, a frame of `thread`.
    pub fn watch(
        &mut self,
        number: u32,
        expression: &str,
        thread: ThreadNumber,
        shown: &Shown,
    ) -> Result<()> {
        let context = FrameContext::new(self, self.rank, thread, &shown.frame, shown.inline_depth);
        let value = Evaluator(&context).value(&prism_expr::parse(expression, context.is_fortran())?)?;
        let Some((address, size)) = value.extent() else {
            return Err("only what is in one piece of memory can be watched".into());
        };
        let others = self.watches.bound.iter().filter(|(own, _)| **own != number);
        let used = others.flat_map(|(_, watch)| watch.spans()).count();
        if used + arch::watchable_spans(address, size as u64).take(arch::DEBUG_REGISTERS + 1).count()
            > arch::DEBUG_REGISTERS
        {
            return Err("the processor watches at most 4 aligned pieces of up to 8 bytes; watch less, or delete a watch".into());
        }
        let mut last = vec![0; size];
        context.read(address, &mut last)?;
        let innermost =
            self.tid(thread).and_then(|tid| Some((tid, Frame::innermost(self, tid.registers()?.into())?)));
        let home = innermost.and_then(|(tid, innermost)| {
            let low = innermost.registers.get(arch::SP)?.saturating_sub(arch::RED_ZONE);
            let frame = innermost
                .and_callers(self)
                .find(|frame| frame.cfa.is_some_and(|cfa| (low..cfa).contains(&address)))?;
            Some((tid, frame.cfa?, function_of(&frame)))
        });
        self.watches
            .bound
            .insert(number, Watch { expression: expression.to_owned(), address, of: value.of, last, home });
        self.watches.edition += 1;
        Ok(())
    }

    /// Binds those that can be bound now. The others go on waiting.
    pub(super) fn bind_watches(&mut self) {
        let mut waiting = self.watched_expressions();
        waiting.retain(|(number, _)| !self.watches.bound.contains_key(number));
        if waiting.is_empty() {
            return;
        }
        let stack = Stack::of(self, self.focus);
        for (number, expression) in waiting {
            if let Some(shown) = stack.0.get(stack.first_with_source()) {
                let _ = self.watch(number, &expression, self.focus, shown);
            }
        }
    }

    /// Why a thread that may have written to a watched place stops, if it does.
    pub(super) fn judge_watches(&mut self, tid: Tid) -> Option<Reason> {
        let numbers: Vec<u32> = self.watches.bound.keys().copied().collect();
        let mut verdict = None;
        if !numbers.is_empty() {
            // The write may have been the instruction under a breakpoint, which runs elsewhere.
            self.leave_slot(tid);
        }
        for number in numbers {
            let (watch, thread) = (&self.watches.bound[&number], self.threads.get(&tid)?.number?);
            let mut now = watch.last.clone();
            if crate::Target::read(self, watch.address, &mut now).is_none() || now == watch.last {
                continue;
            }
            let registers = tid.registers()?.into();
            let frame = Frame::innermost(self, registers)?;
            let is_gone = watch.home.is_some_and(|(owner, cfa, function)| {
                let mut frames = frame.clone().and_callers(self).filter(|_| owner == tid);
                frames
                    .find(|frame| frame.cfa >= Some(cfa))
                    .is_some_and(|frame| frame.cfa != Some(cfa) || function_of(&frame) != function)
            });
            if is_gone {
                self.watches.remove(number);
                continue;
            }
            let context = FrameContext::new(self, self.rank, thread, &frame, 0);
            let [before, after] = [&watch.last, &now].map(|bytes| {
                let value = Value {
                    of: watch.of.clone(),
                    storage: Storage::Bytes(bytes.iter().copied().map(Some).collect()),
                };
                Evaluator(&context)
                    .show(&value, Default::default())
                    .unwrap_or_else(|error: Error| format!("<{error}>"))
            });
            let note = format!("{} was {before}, and is {after}", watch.expression);
            self.watches.bound.entry(number).and_modify(|watch| watch.last = now);
            if let Some(reason) = self.judge_breakpoint(number, tid, registers, usize::MAX - 1) {
                self.notes.push(note);
                verdict = Some(reason.after(verdict));
            }
        }
        verdict
    }

    /// Takes what the watched places hold now as no change: the user has assigned to them.
    pub(super) fn refresh_watches(&mut self) {
        let memory = &self.memory;
        for watch in self.watches.bound.values_mut() {
            let _ = std::os::unix::fs::FileExt::read_exact_at(memory, &mut watch.last, watch.address);
        }
    }
}
