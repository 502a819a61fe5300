//! Makes the compact, checksummed copy of a data file.

use super::DataFile;
use crate::ReadError;
use crate::layout::{self, Extent, Form, Kind, RECORD_HEAD, header};

pub(super) fn checksum(bytes: &[u8]) -> u64 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&bytes[..header::CHECKSUM * 8]);
    hasher.update(&[0; 8]);
    hasher.update(&bytes[(header::CHECKSUM + 1) * 8..]);
    hasher.finalize().into()
}

impl DataFile {
    /// A copy without the free space. If it is not `last`, it is a snapshot of a living process.
    pub fn sealed(&self, last: bool) -> Result<Vec<u8>, ReadError> {
        let mut bytes = self.bytes[..header::BYTES].to_vec();
        for (kind, payload) in &self.records {
            if !matches!(kind, Kind::Cells | Kind::History) && (*kind != Kind::LivePath || !last) {
                bytes.extend(layout::record(*kind, &self.bytes[payload.clone()]));
            }
        }
        bytes.extend(layout::record(Kind::Cells, &self.used_cells().collect::<Vec<_>>().concat()));

        let history = self.bytes.get(self.history());
        let extent = history
            .and_then(|history| Extent { offset: bytes.len() + RECORD_HEAD, length: history.len() }.pack());
        let (history, extent) =
            history.zip(extent).ok_or(ReadError::Damaged("its history lies outside it"))?;
        bytes.extend(layout::record(Kind::History, history));

        let form = if last { Form::Final } else { Form::Snapshot };
        let length = bytes.len() as u64;
        for (word, value) in
            [(header::FORMAT, form.word()), (header::LENGTH, length), (header::HISTORY, extent)]
        {
            layout::set_word(&mut bytes, word, value);
        }
        let checksum = checksum(&bytes);
        layout::set_word(&mut bytes, header::CHECKSUM, checksum);
        Ok(bytes)
    }
}
