//! An experiment: the samples of one rank, in one file. `docs/experiment-format.md` has the bytes.
//!
//! The file only grows, by whole checksummed chunks, so a kill can cost no more than the last one.
//! Each process that is followed appends a stream of its own. Nothing in the file names the file.

mod item;
mod read;

pub use item::{Activity, Chunk, Event, Frame, Item, Joined, Meeting, StackId, Started, Thread};
pub use read::{Experiment, Stream};

use crate::{ReadError, layout};
use prism_pset::Rank;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

const MAGIC: &[u8; 8] = b"MPPROF\0E";
const VERSION: u32 = 1;
const HEAD_BYTES: usize = 48;

pub const DEFAULT_INTERVAL: Duration = Duration::from_millis(10);
pub const INTERVALS: std::ops::RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(10);
/// In bytes for each process.
pub const DEFAULT_TRACE_LIMIT: u64 = 32_000_000;

/// What is to be collected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// The CPU time between a thread's samples.
    pub interval: Duration,
    /// How many bytes a process may spend on tracing MPI calls; 0 for none.
    pub trace_limit: u64,
}

/// How an experiment begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Head {
    /// Random. A profile finds its experiment by it, under any name.
    pub id: u64,
    pub rank: Rank,
    pub plan: Plan,
}

/// Ties a rank's profile to its experiment.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub id: u64,
    /// Where it was made.
    pub path: PathBuf,
}

/// `test.RANK.er`, and then `test.RANK-2.er` and so on for when that is taken.
pub fn names(rank: Rank) -> impl Iterator<Item = String> {
    std::iter::once(format!("test.{rank}.er")).chain((2u64..).map(move |run| format!("test.{rank}-{run}.er")))
}

impl Head {
    /// Begins an experiment in `directory`, under the first of its names that is free.
    pub fn create(directory: &Path, rank: Rank, plan: Plan) -> io::Result<(Head, PathBuf)> {
        let head = Head { id: prism_files::random_number(), rank, plan };
        prism_files::check_size_limit(HEAD_BYTES)?;
        for path in names(rank).map(|name| directory.join(name)) {
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => {
                    file?.write_all(&head.encode()).inspect_err(|_| drop(std::fs::remove_file(&path)))?;
                    return Ok((head, path));
                }
            }
        }
        unreachable!("a directory cannot hold every name")
    }

    pub fn encode(&self) -> Vec<u8> {
        let format = u64::from(VERSION) | u64::from(self.rank.0) << 32;
        let words = [format, self.id, self.plan.interval.as_nanos() as u64, self.plan.trace_limit];
        let mut bytes: Vec<u8> =
            MAGIC.iter().copied().chain(words.into_iter().flat_map(u64::to_le_bytes)).collect();
        bytes.extend(u64::from(crc32fast::hash(&bytes)).to_le_bytes());
        bytes
    }

    pub fn read(path: &Path) -> Result<Head, ReadError> {
        let mut bytes = Vec::new();
        prism_files::open_regular(path)?.take(HEAD_BYTES as u64).read_to_end(&mut bytes)?;
        Head::parse(&bytes)
    }

    fn parse(bytes: &[u8]) -> Result<Head, ReadError> {
        if !bytes.starts_with(MAGIC) {
            return Err(ReadError::OtherKind("experiment"));
        }
        if bytes.len() < HEAD_BYTES {
            return Err(ReadError::Cut { found: bytes.len() as u64, expected: HEAD_BYTES as u64 });
        }
        let [format, id, interval, trace_limit] = [1, 2, 3, 4].map(|index| layout::word(bytes, index));
        if format as u32 > VERSION {
            return Err(ReadError::Newer { found: format as u32, known: VERSION });
        }
        let plan = Plan { interval: Duration::from_nanos(interval), trace_limit };
        let head = Head { id, rank: Rank((format >> 32) as u32), plan };
        let is_sound = head.encode() == bytes[..HEAD_BYTES]
            && head.rank <= Rank::MAX
            && INTERVALS.contains(&plan.interval);
        if is_sound { Ok(head) } else { Err(ReadError::Damaged("its head fails its checksum")) }
    }
}
