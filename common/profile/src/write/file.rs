//! The live file as its process grows and maps it.

use crate::layout::{self, Form, Kind, NEVER, RECORD_HEAD, header};
use crate::store;
use memmap2::{MmapOptions, MmapRaw};
use std::fs::File;
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// `N` words of the file, in memory.
#[derive(Clone)]
pub struct Words<const N: usize> {
    first: *const [AtomicU64; N],
    _mapping: Arc<MmapRaw>,
}

// SAFETY: the pointer is to atomics, in a mapping that the value itself keeps alive.
unsafe impl<const N: usize> Send for Words<N> {}

impl<const N: usize> Words<N> {
    #[inline]
    fn word(&self, index: usize) -> &AtomicU64 {
        // SAFETY: `LiveFile::map` made the pointer aligned and within the mapping.
        let words = unsafe { &*self.first };
        &words[index]
    }

    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        self.word(index).load(Ordering::Acquire)
    }

    /// Stores land in program order, so a reader or a kill sees a prefix of them.
    #[inline]
    pub fn set(&self, index: usize, value: u64) {
        self.word(index).store(value, Ordering::Release);
    }

    /// Each word has one writer at a time, so this needs no locked instruction.
    #[inline]
    pub fn add(&self, index: usize, amount: u64) {
        self.set(index, self.get(index).wrapping_add(amount));
    }
}

pub struct LiveFile {
    descriptor: Descriptor,
    pub header: Words<{ header::WORDS }>,
}

impl LiveFile {
    /// Takes over `file`, which is empty and open for reading and writing.
    pub fn new(file: File, records: &[u8]) -> io::Result<LiveFile> {
        store::lock(&file);
        let descriptor = Descriptor { identity: identity(&file)?, file: Some(file) };
        let mut bytes = [&[0; header::BYTES], records].concat();
        let length = bytes.len() as u64;
        bytes[..8].copy_from_slice(layout::MAGIC);
        let words = [
            (header::FORMAT, Form::Live.word()),
            (header::LENGTH, length),
            (header::STOPPED, NEVER),
            (header::PAUSED, NEVER),
        ];
        words.into_iter().for_each(|(index, value)| layout::set_word(&mut bytes, index, value));
        descriptor.write(0, &bytes)?;
        let header = descriptor.map(0, 1)?.remove(0);
        Ok(LiveFile { descriptor, header })
    }

    fn length(&self) -> usize {
        self.header.get(header::LENGTH) as usize
    }

    /// Adds a record, and returns where its payload is.
    pub fn append(&mut self, kind: Kind, payload: &[u8]) -> io::Result<usize> {
        let (at, record) = (self.length(), layout::record(kind, payload));
        self.write(at, &record)?;
        self.header.add(header::LENGTH, record.len() as u64);
        Ok(at + RECORD_HEAD)
    }

    /// Adds a record whose payload is a hole, to be filled by [`LiveFile::write`].
    pub fn append_hole(&mut self, kind: Kind, length: usize) -> io::Result<usize> {
        let at = self.length();
        self.write(at + RECORD_HEAD + length - 1, &[0])?;
        self.write(at, &layout::record_head(kind, length, &[]))?;
        self.header.add(header::LENGTH, (RECORD_HEAD + length) as u64);
        Ok(at + RECORD_HEAD)
    }

    /// Adds and maps a table of `rows` rows of zeros.
    pub fn append_table<const N: usize>(&mut self, kind: Kind, rows: usize) -> io::Result<Vec<Words<N>>> {
        let at = self.append(kind, &vec![0; rows * N * 8])?;
        self.descriptor.map(at, rows)
    }

    pub fn write(&self, at: usize, bytes: &[u8]) -> io::Result<()> {
        self.descriptor.write(at, bytes)
    }

    pub fn read(&self, span: std::ops::Range<usize>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; span.len()];
        self.descriptor.checked()?.read_exact_at(&mut bytes, span.start as u64)?;
        Ok(bytes)
    }

    pub fn read_all(&self) -> io::Result<Vec<u8>> {
        self.read(0..self.length())
    }
}

/// A descriptor inside a program that may close it and reuse its number for a file of its own.
struct Descriptor {
    file: Option<File>,
    identity: (u64, u64),
}

fn identity(file: &File) -> io::Result<(u64, u64)> {
    file.metadata().map(|file| (file.dev(), file.ino()))
}

impl Descriptor {
    fn checked(&self) -> io::Result<&File> {
        let ours = |file: &&File| identity(file).is_ok_and(|found| found == self.identity);
        self.file
            .as_ref()
            .filter(ours)
            .ok_or_else(|| io::Error::other("the program closed the profiler's file"))
    }

    fn write(&self, at: usize, bytes: &[u8]) -> io::Result<()> {
        prism_files::check_size_limit(at + bytes.len())?;
        self.checked()?.write_all_at(bytes, at as u64)
    }

    /// Maps `rows` rows at `at`, which have been written.
    fn map<const N: usize>(&self, at: usize, rows: usize) -> io::Result<Vec<Words<N>>> {
        let (file, length) = (self.checked()?, rows * N * 8);
        // A store dirties its whole page, and a hole in that page on a full disk would raise SIGBUS.
        let page_start = at / 4096 * 4096;
        match nix::fcntl::fallocate(
            file,
            nix::fcntl::FallocateFlags::FALLOC_FL_KEEP_SIZE,
            page_start as i64,
            ((at + length).next_multiple_of(4096) - page_start) as i64,
        ) {
            Ok(()) | Err(nix::errno::Errno::EOPNOTSUPP) => {}
            Err(error) => return Err(error.into()),
        }
        let mapping = Arc::new(MmapOptions::new().offset(at as u64).len(length).map_raw(file)?);
        let first = mapping.as_mut_ptr().cast::<[AtomicU64; N]>().cast_const();
        Ok((0..rows).map(|row| Words { first: first.wrapping_add(row), _mapping: mapping.clone() }).collect())
    }
}

impl Drop for Descriptor {
    fn drop(&mut self) {
        if self.checked().is_err() {
            let _not_ours_to_close = self.file.take().map(File::into_raw_fd);
        }
    }
}
