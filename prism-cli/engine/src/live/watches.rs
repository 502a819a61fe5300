//! Events on a variable's changes. The debug registers watch what fits them, and [`super::guards`] the rest.
//!
//! A watch is bound to an address the first time that its variable is in scope at a stop, or at the
//! start. It lets go again when it finds that the variable's frame has returned.

use super::guards::{Guards, Pages, overlap, whole_pages};
use super::holds::Hold;
use super::{Phase, Process, Reason, Tid};
use crate::frame::Frame;
use crate::{FrameContext, Shown, Stack, Target, arch};
use prism_expr::{Context, Evaluator, Result, Storage, Value};
use prism_pset::ThreadNumber;
use std::collections::BTreeMap;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

/// The agent keeps a copy of what is watched.
const MOST_BYTES: usize = 1 << 30;
/// How often what cannot trap is looked at.
pub const POLLING: Duration = Duration::from_millis(10);

struct Watch {
    expression: String,
    value: Value,
    address: u64,
    last: Vec<u8>,
    /// `None` if the debug registers hold it.
    pages: Option<Vec<Pages>>,
    home: Option<Home>,
}

/// The frame of a variable on a stack.
#[derive(Clone, Copy)]
struct Home {
    owner: Tid,
    cfa: u64,
    function: Option<u64>,
    returns_to: Option<u64>,
}

impl Watch {
    fn span(&self) -> Range<u64> {
        self.address..self.address + self.last.len() as u64
    }

    fn read(&self, target: &dyn Target) -> Option<Vec<u8>> {
        let mut now = vec![0; self.last.len()];
        target.read(self.address, &mut now).map(|()| now)
    }

    /// From the first byte that has changed to the last. Guarded pages are compared only `within` those spans.
    fn changed(&self, target: &dyn Target, within: &[Range<u64>]) -> Option<Range<usize>> {
        const PIECE: u64 = 1 << 20;
        let (whole, mut now, mut changed) = ([self.span()], Vec::new(), None::<Range<usize>>);
        let spans = if self.pages.is_some() { within } else { &whole };
        for span in spans.iter().filter_map(|span| overlap(span, &self.span())) {
            for start in span.clone().step_by(PIECE as usize) {
                now.resize(PIECE.min(span.end - start) as usize, 0);
                let offset = (start - self.address) as usize;
                let before = &self.last[offset..][..now.len()];
                if target.read(start, &mut now).is_some() && now != before {
                    let mut differing =
                        (0..now.len()).filter(|&at| now[at] != before[at]).map(|at| offset + at);
                    let first = differing.next()?;
                    let (first, end) = (first, differing.next_back().unwrap_or(first) + 1);
                    changed =
                        Some(changed.map_or(first..end, |known| known.start.min(first)..known.end.max(end)));
                }
            }
        }
        changed
    }
}

#[derive(Default)]
pub struct Watches {
    bound: BTreeMap<u32, Watch>,
    /// Counts the changes to them, so that each thread's registers can be brought up to date.
    pub edition: u64,
    pub guards: Guards,
    pub holds: BTreeMap<Tid, Hold>,
    /// When they were last polled, and whether one in the registers had changed then without a trap.
    polled: Option<(Instant, bool)>,
    /// A thread has been interrupted, to be judged.
    pub is_look_due: bool,
}

impl Watches {
    pub fn is_empty(&self) -> bool {
        self.bound.is_empty()
    }

    pub fn remove(&mut self, number: u32) {
        self.edition += u64::from(self.bound.remove(&number).is_some());
    }

    pub fn forget_within(&mut self, unmapped: &Range<u64>) {
        self.bound.retain(|_, watch| overlap(&watch.span(), unmapped).is_none());
        self.edition += 1;
    }

    pub fn spans(&self) -> impl Iterator<Item = Range<u64>> {
        self.bound.values().map(Watch::span)
    }

    /// Whether a store of the widest kind that begins there can reach a watched byte.
    pub fn covers(&self, address: u64) -> bool {
        self.spans().any(|span| (span.start.saturating_sub(63)..span.end).contains(&address))
    }

    /// What the debug registers are to hold.
    pub fn register_spans(&self) -> Vec<(u64, u64)> {
        let small = self.bound.values().filter(|watch| watch.pages.is_none());
        small.flat_map(|watch| arch::watchable_spans(watch.address, watch.last.len() as u64)).collect()
    }

    pub fn pages(&self) -> Vec<Pages> {
        self.bound.values().filter_map(|watch| watch.pages.clone()).flatten().collect()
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
        self.watches.remove(number);
        let context = FrameContext::new(self, self.rank, thread, &shown.frame, shown.inline_depth);
        let value = Evaluator(&context).value(&prism_expr::parse(expression, context.is_fortran())?)?;
        let (address, size) = value.extent().ok_or("only what is in one piece of memory can be watched")?;
        if size > MOST_BYTES {
            return Err("at most 1 GiB can be watched at once; watch a section".into());
        }
        let mut last = vec![0; size];
        context.read(address, &mut last)?;
        let needed = arch::watchable_spans(address, size as u64).take(arch::DEBUG_REGISTERS + 1).count();
        let fits = self.watches.register_spans().len() + needed <= arch::DEBUG_REGISTERS;
        let pages = (!fits).then(|| self.writable(&whole_pages(address..address + size as u64)));
        // The kernel writes to a thread's own block unasked, and kills the process if it cannot.
        let tids = self.threads().into_iter().filter_map(|thread| self.tid(thread));
        let own_blocks: Vec<_> = tids.flat_map(Tid::own_blocks).collect();
        if pages
            .iter()
            .flatten()
            .any(|(span, _)| own_blocks.iter().any(|block| overlap(span, block).is_some()))
        {
            return Err("of thread-local memory, at most 32 bytes can be watched".into());
        }
        let innermost =
            self.tid(thread).and_then(|tid| Some((tid, Frame::innermost(self, tid.registers()?.into())?)));
        let home = innermost.and_then(|(tid, innermost)| {
            let low = innermost.registers.get(arch::SP)?.saturating_sub(arch::RED_ZONE);
            let frame = innermost
                .and_callers(self)
                .find(|frame| frame.cfa.is_some_and(|cfa| (low..cfa).contains(&address)))?;
            let cfa = frame.cfa?;
            Some(Home {
                owner: tid,
                cfa,
                function: function_of(&frame),
                returns_to: self.return_address_below(cfa),
            })
        });
        self.watches
            .bound
            .insert(number, Watch { expression: expression.to_owned(), value, address, last, pages, home });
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

    pub(super) fn have_changed(&self, within: &[Range<u64>]) -> bool {
        self.watches.bound.values().any(|watch| watch.changed(self, within).is_some())
    }

    fn return_address_below(&self, cfa: u64) -> Option<u64> {
        self.read_word(cfa.wrapping_sub(arch::RETURN_ADDRESS_SIZE))
    }

    fn has_returned(&self, Home { owner, cfa, function, returns_to }: Home) -> bool {
        let innermost = owner.registers().and_then(|registers| Frame::innermost(self, registers.into()));
        let mut frames = innermost.into_iter().flat_map(|frame| frame.and_callers(self));
        match frames.find(|frame| frame.cfa >= Some(cfa)) {
            Some(frame) => frame.cfa != Some(cfa) || function_of(&frame) != function,
            // The owner runs, or its stack cannot be walked. A call that reuses a frame first writes its own return address.
            None => !self.threads.contains_key(&owner) || self.return_address_below(cfa) != returns_to,
        }
    }

    /// Why a thread that may have written to a watched place stops, if it does. If it `is_late`, the write is some way back.
    pub(super) fn judge_watches(&mut self, tid: Tid, within: &[Range<u64>], is_late: bool) -> Option<Reason> {
        let numbers: Vec<u32> = self.watches.bound.keys().copied().collect();
        let mut verdict = None;
        if !numbers.is_empty() {
            // The write may have been the instruction under a breakpoint, which runs elsewhere.
            self.leave_slot(tid);
        }
        for number in numbers {
            let (watch, thread) = (&self.watches.bound[&number], self.threads.get(&tid)?.number?);
            let Some(changed) = watch.changed(self, within) else { continue };
            // Other threads may go on writing, so of a small value what is said and what is kept are one reading.
            let reading = watch.pages.is_none().then(|| watch.read(self)).flatten();
            if reading.is_some() && self.is_anothers_write(tid, &watch.span(), is_late) {
                continue;
            }
            if watch.home.is_some_and(|home| self.has_returned(home)) {
                self.watches.remove(number);
                continue;
            }
            let registers = tid.registers()?.into();
            let frame = Frame::innermost(self, registers)?;
            let own =
                frame.clone().and_callers(self).find(|frame| !frame.functions().is_empty()).unwrap_or(frame);
            let context = FrameContext::new(self, self.rank, thread, &own, 0);
            let storage =
                reading.as_deref().map_or(watch.value.storage.clone(), |now| Storage::File(now.into(), 0));
            let value = Value { of: watch.value.of.clone(), storage };
            let note = Evaluator(&context).change(&watch.expression, &value, &watch.last, changed.clone());
            let watch = self.watches.bound.get_mut(&number)?;
            let start = watch.address + changed.start as u64;
            match reading {
                Some(now) => watch.last = now,
                None => drop(self.memory.read_exact_at(&mut watch.last[changed], start)),
            }
            if let Some(reason) = self.judge_breakpoint(number, tid, registers, usize::MAX - 1) {
                self.notes.push(if is_late {
                    format!("{note}, by a write shortly before this place")
                } else {
                    note
                });
                verdict = Some(reason.after(verdict));
            }
        }
        self.threads.get_mut(&tid)?.writes = Default::default();
        verdict
    }

    /// Whether [`Process::poll_watches`] has anything to do.
    pub fn is_watching(&self) -> bool {
        self.phase == Phase::Running && !self.watches.is_empty()
    }

    /// Looks for the writes that cause no trap: to a relaxed page, or by another process or a network card.
    pub fn poll_watches(&mut self) {
        let (last, had_changed) = self.watches.polled.unwrap_or((Instant::now() - POLLING, false));
        if !self.is_watching() || !self.watches.holds.is_empty() || last.elapsed() < POLLING {
            return;
        }
        // A change that is seen only once may be one whose trap is on its way.
        let has_changed = self.have_changed(&[]);
        self.watches.polled = Some((Instant::now(), has_changed));
        let guards = &mut self.watches.guards;
        if !guards.relaxed.is_empty() || (had_changed && has_changed) {
            self.watches.is_look_due = true;
            self.tid(self.focus)
                .or(self.threads.keys().next().copied())
                .iter()
                .for_each(|tid| tid.interrupt());
        } else {
            guards.idle_faults -= guards.idle_faults.min(1);
        }
    }

    /// For the thread that [`Process::poll_watches`] has interrupted. A hold that has begun since explains the change.
    pub(super) fn look_at_watches(&mut self, tid: Tid) -> Option<Reason> {
        (std::mem::take(&mut self.watches.is_look_due) && self.watches.holds.is_empty()).then_some(())?;
        let relaxed = std::mem::take(&mut self.watches.guards.relaxed);
        self.adjust_guards(tid);
        self.judge_watches(tid, &relaxed, true)
    }

    /// Takes what the watched places hold now as no change: the user has assigned to them.
    pub(super) fn refresh_watches(&mut self) {
        for watch in self.watches.bound.values_mut() {
            let _ = self.memory.read_exact_at(&mut watch.last, watch.address);
        }
    }
}
