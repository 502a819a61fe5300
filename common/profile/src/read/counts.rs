//! Decodes a data file's cells and history, and checks that they can be true.

use super::{DataFile, Period};
use crate::layout::{self, CELL_WORDS, Kind, OpenCall, Values, header, slot};
use crate::{Key, ReadError, Site};

/// Everything that a rank counted.
pub struct Counts {
    /// By the number of the cell. Every routine, module and rank in them exists.
    pub keys: Vec<Key>,
    /// In order of time. They add up to the totals, the time in calls that are still open included.
    pub periods: Vec<Period>,
    pub current: Vec<CurrentCall>,
}

/// A call that a thread had entered and not left.
pub struct CurrentCall {
    pub site: Site,
    /// The tick at which it began.
    pub since: u64,
}

impl DataFile {
    /// Each thread's words `CALL` and `SINCE`.
    pub(super) fn slots(&self) -> impl Iterator<Item = (u64, u64)> {
        let slots = self.payloads(Kind::Threads).flat_map(|table| table.chunks_exact(slot::WORDS * 8));
        slots.map(|words| (layout::word(words, slot::CALL), layout::word(words, slot::SINCE)))
    }

    /// How many slots threads have used.
    pub fn threads(&self) -> usize {
        self.slots().filter(|&(_, since)| since > 0).count()
    }

    pub(super) fn used_cells(&self) -> impl Iterator<Item = &[u8]> {
        let cells = self.payloads(Kind::Cells).flat_map(|table| table.chunks_exact(CELL_WORDS * 8));
        cells.take_while(|cell| layout::word(cell, 0) != 0)
    }

    pub fn counts(&self) -> Result<Counts, ReadError> {
        let (keys, mut totals) = self.cells()?;
        let open: Vec<OpenCall> =
            self.slots().filter_map(|(call, since)| OpenCall::from_slot(call, since)).collect();
        layout::add_open_time(
            &mut totals,
            &open,
            self.header(header::COVERED),
            self.header(header::PAUSED),
            self.end(),
        );

        let mut closed = vec![[0; 4]; keys.len()];
        let mut periods = Vec::new();
        let open_period = self.header(header::OPEN_PERIOD);
        for (_, payload) in layout::records(&self.bytes, self.history())? {
            let period = Period::decode(&self.bytes[payload])?;
            for (cell, change) in &period.changes {
                layout::add_values(
                    closed
                        .get_mut(*cell)
                        .ok_or(ReadError::Damaged("its history counts in a cell that it lacks"))?,
                    change,
                );
            }
            if period.start > open_period
                || periods.last().is_some_and(|last: &Period| last.start > period.start)
            {
                return Err(ReadError::Damaged("its history is out of order"));
            }
            periods.push(period);
        }
        self.check_totals(&keys, &totals, &closed)?;
        periods.push(Period { start: open_period, changes: layout::take_changes(&totals, &mut closed) });

        let current = self.slots().filter_map(|(call, since)| {
            match keys.get((call & !slot::UNTIMED).checked_sub(1)? as usize)? {
                Key::Site(site) => Some(CurrentCall { site: *site, since }),
                _ => None,
            }
        });
        Ok(Counts { current: current.collect(), keys, periods })
    }

    fn cells(&self) -> Result<(Vec<Key>, Vec<Values>), ReadError> {
        let [routines, modules] = [Kind::Routine, Kind::Module].map(|kind| self.payloads(kind).count());
        let exists = |key: &Key| match *key {
            Key::Process => true,
            Key::Site(site) => usize::from(site.routine.0) < routines && (site.module.0 as usize) < modules,
            Key::Peer(rank) => rank.0 < self.process.size,
            Key::Size(routine, ..) => usize::from(routine.0) < routines,
        };
        let decode = |cell: &[u8]| {
            let key = Key::decode([layout::word(cell, 0), layout::word(cell, 1)]).filter(exists);
            Ok((
                key.ok_or(ReadError::Damaged("a cell counts something that does not exist"))?,
                std::array::from_fn(|n| layout::word(cell, 2 + n)),
            ))
        };
        self.used_cells().map(decode).collect()
    }

    /// A live file's cells can have no checksum, so this is what guards those of a killed rank.
    fn check_totals(&self, keys: &[Key], totals: &[Values], closed: &[Values]) -> Result<(), ReadError> {
        // A call that ends while another thread stops the recording can pass the end a little.
        let span = self.seen().saturating_add(self.process.ticks_per_second);
        let thread_time = span.saturating_mul(self.slots().count() as u64);
        const MOST_BYTES: u64 = 1 << 62;
        let possible = |((key, total), closed): ((&Key, &Values), &Values)| match (*key, *total) {
            (Key::Process, [in_mpi, paused, 0, 0]) => in_mpi <= span && paused <= span,
            (Key::Site(_), [calls, ticks, sent, received]) => {
                calls.max(ticks) <= thread_time
                    && sent.max(received) < MOST_BYTES
                    && [0, 2, 3].iter().all(|&n| closed[n] <= total[n])
            }
            (Key::Peer(_) | Key::Size(..), [count, bytes, 0, 0]) => {
                (closed[0]..=thread_time).contains(&count) && (closed[1]..MOST_BYTES).contains(&bytes)
            }
            _ => false,
        };
        let cells = self.payloads(Kind::Cells).flat_map(|table| table.chunks_exact(CELL_WORDS * 8));
        let no_gap = self.held || cells.skip(keys.len()).all(|cell| layout::word(cell, 0) == 0);
        if no_gap && keys.first() == Some(&Key::Process) && keys.iter().zip(totals).zip(closed).all(possible)
        {
            Ok(())
        } else {
            Err(ReadError::Damaged("its counters are impossible"))
        }
    }
}
