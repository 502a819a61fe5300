//! Turns stacks and events into the items of this process's stream.

use crate::arch::Registers;
use crate::blocked::Watch;
use crate::brief::BriefThreads;
use crate::modules::MODULES;
use crate::session::Run;
use crate::thread::Thread;
use crate::walk::{Packed, Walker};
use prism_profile::experiment::{self, Activity, Chunk, Event, Frame, Item, StackId, Started};
use prism_profile::{Module, ModuleId};
use rustc_hash::FxHashMap;
use std::sync::atomic::Ordering;

/// Past this many, known stacks are forgotten and written again, so that memory stays bounded.
const MOST_STACKS_KEPT: usize = 200_000;

pub struct Recorder {
    pub run: &'static Run,
    chunk: Chunk,
    stream: u64,
    /// For every walk that is not a signal handler's.
    pub walker: Walker,
    pub brief: BriefThreads,
    stacks: FxHashMap<(StackId, Packed), StackId>,
    stack_count: u32,
    thread_count: u32,
    /// From this process's numbers to the stream's.
    modules: FxHashMap<u32, u32>,
    routines: FxHashMap<u32, u32>,
    written: u64,
    traced: u64,
}

/// Time namespaces give the processes of one kernel different monotonic clocks.
fn name_of_clock(host: &str) -> String {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let namespace = std::fs::read_link("/proc/self/ns/time").unwrap_or_default();
    format!("{host} {} {}", boot.trim(), namespace.display())
}

impl Recorder {
    pub fn new(run: &'static Run) -> Recorder {
        let host = prism_launcher::this_host();
        let date = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        let date = date.saturating_sub(run.now());
        let (pid, program) = (std::process::id(), std::env::current_exe().unwrap_or_default());
        let started = Started { pid, clock: name_of_clock(&host), host, program, origin: run.origin, date };
        let (chunk, stacks, stack_count, thread_count, modules, routines, written, traced) =
            Default::default();
        let (stream, walker) = (prism_files::random_number(), Walker::new(run.entry_function()));
        let mut recorder = Recorder {
            run,
            chunk,
            stream,
            walker,
            brief: BriefThreads::new(run.interval()),
            stacks,
            stack_count,
            thread_count,
            modules,
            routines,
            written,
            traced,
        };
        recorder.put(&Item::Started(started));
        recorder
    }

    pub fn put(&mut self, item: &Item) {
        self.written += self.chunk.put(item) as u64;
    }

    /// Records the end of the process, and the time that no sample has come to stand for.
    pub fn end(&mut self) {
        let (time, cpu) = (self.run.now(), self.brief.take_rest());
        if cpu > 0 {
            let (thread, stack) = (self.thread_count - 1, self.stack(&[Packed::UNSAMPLED]));
            self.put(&Item::Event(Event {
                thread,
                time,
                stack,
                activity: Activity::Running { cpu, waited: 0 },
            }));
        }
        self.put(&Item::Ended(time));
    }

    /// What is to be appended to the file.
    pub fn take(&mut self) -> Vec<u8> {
        self.chunk.take(self.stream)
    }

    /// Starts to sample `thread`.
    pub fn add_thread(&mut self, thread: &Thread, creator: StackId) -> Option<Watch> {
        let give_up = |error| self.run.warn(format_args!("a thread got no timer: {error}"));
        let sampling = thread.start(self.run, self.thread_count).map_err(give_up).ok()?;
        self.thread_count += 1;
        self.put(&Item::Thread(experiment::Thread { tid: thread.tid, creator }));
        Some(Watch::new(thread, sampling))
    }

    /// `frames` has the innermost first.
    pub fn stack(&mut self, frames: &[Packed]) -> StackId {
        frames.iter().rev().fold(StackId::default(), |caller, &frame| self.extend(caller, frame))
    }

    /// That of the last walk.
    pub fn walked_stack(&mut self) -> StackId {
        let levels = (0..self.walker.frames().len()).rev();
        levels.fold(StackId::default(), |caller, level| self.extend(caller, self.walker.frames()[level]))
    }

    /// That of `thread`, which is the calling one.
    pub fn stack_here(&mut self, thread: &Thread) -> StackId {
        self.walker.walk_own(
            Registers::here(),
            thread.last_routine(),
            self.run.unloaded.load(Ordering::SeqCst),
        );
        self.walked_stack()
    }

    fn extend(&mut self, caller: StackId, packed: Packed) -> StackId {
        if let Some(&known) = self.stacks.get(&(caller, packed)) {
            return known;
        }
        let frame = match packed.unpack() {
            Frame::Code(module, address) => Frame::Code(self.module(module), address),
            Frame::Routine(routine) => Frame::Routine(self.routine(routine)),
            other => other,
        };
        self.put(&Item::Stack(caller, frame));
        self.stack_count += 1;
        if self.stacks.len() == MOST_STACKS_KEPT {
            self.stacks.clear();
        }
        self.stacks.insert((caller, packed), StackId(self.stack_count));
        StackId(self.stack_count)
    }

    fn module(&mut self, ModuleId(own): ModuleId) -> ModuleId {
        if !self.modules.contains_key(&own) {
            let module = &MODULES.all()[own as usize];
            self.put(&Item::Module(Module::of_mapping(MODULES.name(module), module.build_id())));
            self.modules.insert(own, self.modules.len() as u32);
        }
        ModuleId(self.modules[&own])
    }

    fn routine(&mut self, own: u32) -> u32 {
        if !self.routines.contains_key(&own) {
            self.put(&Item::Routine((self.run.target.host.routine_name)(own)));
            self.routines.insert(own, self.routines.len() as u32);
        }
        self.routines[&own]
    }

    /// Records a call of `thread`, which is the calling one.
    pub fn trace(&mut self, thread: &Thread, time: u64, activity: Activity) {
        let is_wanted =
            !self.run.is_paused.load(Ordering::Relaxed) && self.run.is_tracing.load(Ordering::Relaxed);
        let Some(sampling) = thread.sampling.get().filter(|_| is_wanted) else { return };
        let before = self.written;
        let stack = self.stack_here(thread);
        self.put(&Item::Event(Event { thread: sampling.number, time, stack, activity }));
        self.traced += self.written - before;
        if self.traced >= self.run.target.head.plan.trace_limit {
            self.run.is_tracing.store(false, Ordering::Relaxed);
            self.put(&Item::TraceFull(time));
        }
    }
}
