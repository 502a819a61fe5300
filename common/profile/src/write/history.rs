//! The closed periods of a live file, and their merging into longer ones as the run goes on.
//!
//! History is written with `pwrite` and never mapped, so it costs the process no memory. It is
//! changed by writing elsewhere and then moving one word of the header, so a kill cannot tear it.

use super::file::LiveFile;
use crate::encoding::Period;
use crate::layout::{self, Extent, Kind, Values, header};
use std::io;

const FIRST_PERIOD: u64 = 1_000_000;
const MOST_PERIODS: u64 = 200;
const SMALLEST_AREA: usize = 4096;
const COPY_CHUNK: usize = 1 << 16;

/// The payload of a history record.
#[derive(Clone, Copy, Default)]
struct Area {
    offset: usize,
    capacity: usize,
}

pub struct History {
    adapts: bool,
    area: Area,
    used: usize,
    /// The area that history last moved out of.
    spare: Area,
    /// The sum of all closed periods, by cell.
    closed: Vec<Values>,
}

impl History {
    pub fn new(file: &LiveFile, fixed_period: Option<u64>) -> History {
        file.header.set(header::PERIOD_LENGTH, fixed_period.unwrap_or(FIRST_PERIOD));
        History {
            adapts: fixed_period.is_none(),
            area: Area::default(),
            used: 0,
            spare: Area::default(),
            closed: Vec::new(),
        }
    }

    /// The end of the open period, in nanoseconds.
    pub fn boundary(file: &LiveFile) -> u64 {
        file.header.get(header::OPEN_PERIOD).saturating_add(file.header.get(header::PERIOD_LENGTH))
    }

    /// Closes the open period, at whose end the cells stand at `totals`.
    pub fn close_period(&mut self, file: &mut LiveFile, totals: &[Values]) -> io::Result<()> {
        self.closed.resize(totals.len(), [0; 4]);
        let start = file.header.get(header::OPEN_PERIOD);
        let period = Period { start, changes: layout::take_changes(totals, &mut self.closed) };
        if !period.changes.is_empty() {
            self.append(file, &layout::record(Kind::Period, &period.encode()))?;
        }
        let (end, length) = (History::boundary(file), file.header.get(header::PERIOD_LENGTH));
        file.header.set(header::OPEN_PERIOD, end);
        if self.adapts && end / length >= MOST_PERIODS {
            // 1, 5, 10, 50, ... ms: round times stay on the boundaries, and 40 periods or more remain.
            let is_power_of_ten = length == 10u64.pow(length.ilog10());
            self.merge(file, length * if is_power_of_ten { 5 } else { 2 })?;
        }
        Ok(())
    }

    fn append(&mut self, file: &mut LiveFile, record: &[u8]) -> io::Result<()> {
        let length = self.used + record.len();
        let area = if length <= self.area.capacity { self.area } else { self.other_area(file, length)? };
        if area.offset != self.area.offset {
            for at in (0..self.used).step_by(COPY_CHUNK) {
                let from = self.area.offset + at;
                file.write(area.offset + at, &file.read(from..from + COPY_CHUNK.min(self.used - at))?)?;
            }
        }
        file.write(area.offset + self.used, record)?;
        self.commit(file, area, length)
    }

    fn merge(&mut self, file: &mut LiveFile, length: u64) -> io::Result<()> {
        let old = file.read(self.area.offset..self.area.offset + self.used)?;
        let mut merged = Vec::new();
        let mut sums = vec![[0; 4]; self.closed.len()];
        let mut start = 0;
        let mut flush = |start: u64, sums: &mut [Values]| {
            let changes: Vec<_> =
                sums.iter_mut().map(std::mem::take).enumerate().filter(|(_, sum)| *sum != [0; 4]).collect();
            if !changes.is_empty() {
                merged.extend(layout::record(Kind::Period, &Period { start, changes }.encode()));
            }
        };
        for (_, payload) in layout::records(&old, 0..old.len()).map_err(io::Error::other)? {
            let period = Period::decode(&old[payload]).map_err(io::Error::other)?;
            if period.start >= start + length {
                flush(start, &mut sums);
                start = period.start / length * length;
            }
            period.changes.iter().for_each(|(cell, change)| layout::add_values(&mut sums[*cell], change));
        }
        flush(start, &mut sums);

        let area = self.other_area(file, merged.len())?;
        file.write(area.offset, &merged)?;
        // The length goes first: readers sort short periods into long ones, but not the reverse.
        file.header.set(header::PERIOD_LENGTH, length);
        self.commit(file, area, merged.len())
    }

    fn other_area(&mut self, file: &mut LiveFile, length: usize) -> io::Result<Area> {
        if length <= self.spare.capacity {
            return Ok(self.spare);
        }
        let capacity = (2 * length).max(self.area.capacity).max(SMALLEST_AREA);
        Ok(Area { offset: file.append_hole(Kind::History, capacity)?, capacity })
    }

    fn commit(&mut self, file: &LiveFile, area: Area, length: usize) -> io::Result<()> {
        let packed = Extent { offset: area.offset, length }.pack();
        file.header.set(header::HISTORY, packed.ok_or(io::ErrorKind::FileTooLarge)?);
        if area.offset != self.area.offset {
            self.spare = std::mem::replace(&mut self.area, area);
        }
        self.used = length;
        Ok(())
    }
}
