//! The encodings inside records: named fields, and the counts of a period.

use crate::ReadError;
use crate::layout::Values;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// `name=value` pairs, each ended by a zero byte. A reader passes over names that it does not know.
pub struct Fields<'a>(pub &'a [u8]);

const BAD_FIELD: ReadError = ReadError::Damaged("a record lacks one of its fields");

impl Fields<'_> {
    /// The values of a field that may be repeated.
    pub fn all<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s [u8]> {
        self.0
            .split(|&byte| byte == 0)
            .filter_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
    }

    fn bytes<'s>(&'s self, name: &'s str) -> Result<&'s [u8], ReadError> {
        self.all(name).next().ok_or(BAD_FIELD)
    }

    pub fn parse<T: std::str::FromStr>(&self, name: &str) -> Result<T, ReadError> {
        String::from_utf8_lossy(self.bytes(name)?).parse().map_err(|_| BAD_FIELD)
    }

    pub fn path(&self, name: &str) -> Result<PathBuf, ReadError> {
        Ok(OsStr::from_bytes(self.bytes(name)?).into())
    }
}

#[derive(Default)]
pub struct FieldsWriter(Vec<u8>);

impl FieldsWriter {
    pub fn text(self, name: &str, value: impl ToString) -> FieldsWriter {
        self.path(name, Path::new(&value.to_string()))
    }

    pub fn path(mut self, name: &str, value: &Path) -> FieldsWriter {
        self.0.extend([name.as_bytes(), b"=", value.as_os_str().as_bytes(), b"\0"].concat());
        self
    }

    pub fn finish(self) -> Vec<u8> {
        self.0
    }
}

/// What was added to the cells during one period.
#[derive(Debug, Default)]
pub struct Period {
    /// In nanoseconds of elapsed time.
    pub start: u64,
    /// By the number of the cell.
    pub changes: Vec<(usize, Values)>,
}

impl Period {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        put_varint(&mut bytes, self.start);
        for (cell, values) in &self.changes {
            put_varint(&mut bytes, *cell as u64);
            values.iter().for_each(|&value| put_varint(&mut bytes, value));
        }
        bytes
    }

    pub(crate) fn decode(mut payload: &[u8]) -> Result<Period, ReadError> {
        let mut period = Period { start: take_varint(&mut payload)?, changes: Vec::new() };
        while !payload.is_empty() {
            let mut next = || take_varint(&mut payload);
            period.changes.push((next()? as usize, [next()?, next()?, next()?, next()?]));
        }
        Ok(period)
    }
}

pub(crate) fn put_varint(bytes: &mut Vec<u8>, value: u64) {
    // Writing to memory cannot fail.
    let _ = leb128::write::unsigned(bytes, value);
}

pub(crate) fn take_varint(bytes: &mut &[u8]) -> Result<u64, ReadError> {
    leb128::read::unsigned(bytes).map_err(|_| ReadError::Damaged("a number in it has no end"))
}
