//! Reads an experiment as far as it is whole, and checks that its items agree with each other.

use super::item::CHUNK_HEAD;
use super::{Event, Frame, HEAD_BYTES, Head, Item, Joined, Meeting, StackId, Started, Thread};
use crate::{Module, ReadError, layout};
use rustc_hash::FxHashMap;
use std::io::Read;
use std::path::Path;

pub struct Experiment {
    pub head: Head,
    /// In the order in which their processes began.
    pub streams: Vec<Stream>,
    /// Why the end of the file could not be read. All before that is in `streams`.
    pub damage: Option<ReadError>,
}

/// What one process recorded. Every number in it names something that exists.
#[derive(Default)]
pub struct Stream {
    pub started: Started,
    pub modules: Vec<Module>,
    pub routines: Vec<String>,
    /// Stack n is at n - 1, and its caller is before it.
    pub stacks: Vec<(StackId, Frame)>,
    pub threads: Vec<Thread>,
    pub events: Vec<Event>,
    pub meetings: Vec<Meeting>,
    pub joined: Option<Joined>,
    pub profile: Option<Vec<u8>>,
    pub trace_full: Option<u64>,
    /// Absent if the process was killed, is still running, or became another program.
    pub ended: Option<u64>,
}

impl Experiment {
    pub fn open(path: &Path) -> Result<Experiment, ReadError> {
        // A large file of another kind is refused before it is read.
        Head::read(path)?;
        let mut bytes = Vec::new();
        prism_files::open_regular(path)?.read_to_end(&mut bytes)?;
        Experiment::parse(&bytes)
    }

    pub fn parse(bytes: &[u8]) -> Result<Experiment, ReadError> {
        let mut experiment = Experiment { head: Head::parse(bytes)?, streams: Vec::new(), damage: None };
        experiment.damage = experiment.read_chunks(bytes).err();
        Ok(experiment)
    }

    fn read_chunks(&mut self, bytes: &[u8]) -> Result<(), ReadError> {
        let mut places = FxHashMap::default();
        let mut at = HEAD_BYTES;
        while at < bytes.len() {
            let up_to = |end: usize| {
                bytes.get(at..end).ok_or(ReadError::Cut { found: bytes.len() as u64, expected: end as u64 })
            };
            let [first, stream] = up_to(at + CHUNK_HEAD).map(|head| [0, 1].map(|n| layout::word(head, n)))?;
            let chunk = up_to(at + CHUNK_HEAD + (first >> 32) as usize)?;
            if crc32fast::hash(&chunk[4..]) != first as u32 && !cfg!(fuzzing) {
                return Err(ReadError::Damaged("a chunk fails its checksum"));
            }
            let place = *places.entry(stream).or_insert(self.streams.len());
            self.streams.resize_with(self.streams.len().max(place + 1), Stream::default);
            let mut items = &chunk[CHUNK_HEAD..];
            while !items.is_empty() {
                Item::take(&mut items)?.map_or(Ok(()), |item| self.streams[place].add(item))?;
            }
            at += chunk.len();
        }
        Ok(())
    }
}

impl Stream {
    fn is_known(&self, item: &Item) -> bool {
        let has_stack = |stack: StackId| stack.0 as usize <= self.stacks.len();
        match *item {
            Item::Stack(caller, Frame::Code(module, _)) => {
                has_stack(caller) && (module.0 as usize) < self.modules.len()
            }
            Item::Stack(caller, Frame::Routine(routine)) => {
                has_stack(caller) && (routine as usize) < self.routines.len()
            }
            Item::Stack(stack, _) | Item::Thread(Thread { creator: stack, .. }) => has_stack(stack),
            Item::Event(event) => {
                event.stack.0 > 0 && has_stack(event.stack) && (event.thread as usize) < self.threads.len()
            }
            _ => true,
        }
    }

    fn add(&mut self, item: Item) -> Result<(), ReadError> {
        if !self.is_known(&item) {
            return Err(ReadError::Damaged("an item names something that does not exist"));
        }
        match item {
            Item::Started(started) => self.started = started,
            Item::Module(module) => self.modules.push(module),
            Item::Routine(name) => self.routines.push(name.to_owned()),
            Item::Stack(caller, frame) => self.stacks.push((caller, frame)),
            Item::Thread(thread) => self.threads.push(thread),
            Item::Event(event) => self.events.push(event),
            Item::Meeting(meeting) => self.meetings.push(meeting),
            Item::Joined(joined) => self.joined = Some(joined),
            Item::Profile(bytes) => self.profile = Some(bytes.to_vec()),
            Item::TraceFull(time) => self.trace_full = Some(time),
            Item::Ended(time) => self.ended = Some(time),
        }
        Ok(())
    }
}
