//! Reads one rank's data file, whether its process finished, died or is still writing it.

mod counts;
mod seal;

pub use crate::encoding::Period;
pub use crate::layout::{Form, Values, add_values};
pub use counts::{Counts, CurrentCall};

use crate::layout::{self, Extent, Kind, header};
use crate::{Module, Process, ReadError, State, Usage, store};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// A data file whose frame has been checked. [`DataFile::counts`] decodes the rest.
pub struct DataFile {
    bytes: Vec<u8>,
    records: Vec<(Kind, Range<usize>)>,
    pub form: Form,
    pub state: State,
    pub process: Process,
    /// Whether this is a live file and its process still holds it.
    pub held: bool,
}

impl DataFile {
    /// Who wrote the file at `path`, as far as its first record tells, whatever became of the rest.
    pub fn writer_of(path: &Path) -> Option<Process> {
        let bytes = read_whole(&mut prism_files::open_regular(path).ok()?).ok()?;
        let (_, payload) =
            layout::record_at(&bytes, header::BYTES).filter(|(kind, _)| *kind == Kind::Process)?;
        Process::decode(&bytes[payload]).ok()
    }

    pub fn open(path: &Path) -> Result<DataFile, ReadError> {
        let mut file = prism_files::open_regular(path)?;
        let bytes = read_whole(&mut file)?;
        if form(&bytes)? != Form::Live {
            return DataFile::parse(bytes);
        }
        let held = store::is_locked(&file);
        let mut earlier = bytes;
        let mut tries = 1;
        loop {
            let later = read_whole(&mut file)?;
            match DataFile::from_two_readings(earlier, &later) {
                Err(_) if held && tries < 100 => (earlier, tries) = (later, tries + 1),
                outcome => return outcome.map(|data| DataFile { held, ..data }),
            }
        }
    }

    /// A live file changes while it is read. Taking the counts from one reading and the clock and
    /// the open calls from the next means that no call can be in both.
    fn from_two_readings(earlier: Vec<u8>, later: &[u8]) -> Result<DataFile, ReadError> {
        let mut data = DataFile::parse(earlier)?;
        let shape = |bytes: &[u8]| {
            (layout::word(bytes, header::LENGTH), Extent::unpack(layout::word(bytes, header::HISTORY)).offset)
        };
        if later.len() < data.bytes.len() || shape(&data.bytes) != shape(later) {
            return Err(ReadError::Damaged("it changes too fast to be read"));
        }
        let threads =
            data.records.iter().filter(|(kind, _)| *kind == Kind::Threads).map(|(_, span)| span.clone());
        for span in threads.chain(std::iter::once(header::SEEN * 8..header::BYTES)) {
            data.bytes[span.clone()].copy_from_slice(&later[span]);
        }
        Ok(data)
    }

    pub fn parse(mut bytes: Vec<u8>) -> Result<DataFile, ReadError> {
        let form = form(&bytes)?;
        let (found, expected) = (bytes.len() as u64, layout::word(&bytes, header::LENGTH));
        if found < expected {
            return Err(ReadError::Cut { found, expected });
        }
        let intact = match form {
            Form::Live => expected >= header::BYTES as u64 && layout::word(&bytes, header::CHECKSUM) == 0,
            _ => layout::word(&bytes, header::CHECKSUM) == seal::checksum(&bytes),
        };
        // A fuzzer would never get past it.
        if !intact && !cfg!(fuzzing) {
            return Err(ReadError::Damaged("it fails its checksum"));
        }
        bytes.truncate(expected as usize);
        let records = layout::records(&bytes, header::BYTES..bytes.len())?;
        let Some((Kind::Process, payload)) = records.first() else {
            return Err(ReadError::Damaged("it does not describe its process"));
        };
        let process = Process::decode(&bytes[payload.clone()])?;
        let state = State::decode(layout::word(&bytes, header::STATE))
            .ok_or(ReadError::Damaged("its state is unknown"))?;
        let data = DataFile { bytes, records, form, state, process, held: false };
        data.check_clock()?;
        Ok(data)
    }

    /// One rank's period length and end shape the report of all, so they are checked early.
    fn check_clock(&self) -> Result<(), ReadError> {
        let (length, open) = (self.period_length(), self.header(header::OPEN_PERIOD));
        let fits = match self.process.fixed_period {
            Some(fixed) => length == fixed,
            None => length > 0 && length <= open.max(1_000_000) && open / length <= 200,
        };
        const YEARS_10: f64 = 3.2e8;
        let [end, seen] = [self.end(), self.seen()].map(|ticks| self.process.seconds(ticks));
        let in_order = open as f64 * 1e-9 <= end + 1.0 && end <= seen && seen < YEARS_10;
        if fits && in_order { Ok(()) } else { Err(ReadError::Damaged("its clock readings are impossible")) }
    }

    fn header(&self, word: usize) -> u64 {
        layout::word(&self.bytes, word)
    }

    fn payloads(&self, wanted: Kind) -> impl Iterator<Item = &[u8]> {
        self.records
            .iter()
            .filter(move |(kind, _)| *kind == wanted)
            .map(|(_, span)| &self.bytes[span.clone()])
    }

    /// In nanoseconds.
    pub fn period_length(&self) -> u64 {
        self.header(header::PERIOD_LENGTH)
    }

    /// The last tick at which the process was known to be alive.
    pub fn seen(&self) -> u64 {
        let stopped = Some(self.header(header::STOPPED)).filter(|&ticks| ticks != layout::NEVER);
        self.slots().map(|(_, since)| since).chain(stopped).fold(self.header(header::SEEN), u64::max)
    }

    /// The tick at which the recorded time ends.
    pub fn end(&self) -> u64 {
        self.header(header::STOPPED).min(self.seen())
    }

    /// Over the whole run, if it was recorded.
    pub fn usage(&self) -> Option<Usage> {
        Some(Usage::from_words(std::array::from_fn(|n| self.header(header::USAGE + n))))
            .filter(|usage| usage.cpu > 0)
    }

    /// Where on its own host the process keeps its counters, if it only publishes snapshots.
    pub fn live_path(&self) -> Option<PathBuf> {
        self.payloads(Kind::LivePath).next().map(|path| OsStr::from_bytes(path).into())
    }

    pub fn routines(&self) -> Vec<String> {
        self.payloads(Kind::Routine).map(|name| String::from_utf8_lossy(name).into_owned()).collect()
    }

    pub fn modules(&self) -> Result<Vec<Module>, ReadError> {
        self.payloads(Kind::Module).map(Module::decode).collect()
    }

    fn history(&self) -> Range<usize> {
        Extent::unpack(self.header(header::HISTORY)).span()
    }
}

fn read_whole(file: &mut File) -> Result<Vec<u8>, ReadError> {
    file.rewind()?;
    let mut bytes = Vec::new();
    file.take(header::BYTES as u64).read_to_end(&mut bytes)?;
    form(&bytes)?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn form(bytes: &[u8]) -> Result<Form, ReadError> {
    if !bytes.iter().zip(layout::MAGIC).all(|(found, magic)| found == magic) {
        return Err(ReadError::OtherKind("data file"));
    }
    if bytes.len() < header::BYTES {
        return Err(ReadError::Cut { found: bytes.len() as u64, expected: header::BYTES as u64 });
    }
    let format = layout::word(bytes, header::FORMAT);
    if format as u32 > layout::VERSION {
        return Err(ReadError::Newer { found: format as u32, known: layout::VERSION });
    }
    let forms = [Form::Live, Form::Snapshot, Form::Final];
    forms.into_iter().find(|form| form.word() == format).ok_or(ReadError::Damaged("its version is unknown"))
}
