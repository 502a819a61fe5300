//! The share of time in MPI as the run went on.

use super::routines::Routine;
use super::share;
use prism_profile_query::{RankProfile, Window};
use serde::Serialize;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Past this many, neighbouring periods share a row. A user who fixed their length gets more.
const MOST_ROWS: u64 = 50;
const MOST_ROWS_IF_FIXED: u64 = 200;

#[derive(Serialize)]
pub struct TimeDependence {
    /// The names of each period's `routine_fractions`, the costliest first.
    pub routines: Vec<String>,
    pub periods: Vec<Period>,
}

/// Fractions are of the time that the ranks lived through in the period.
#[derive(Serialize)]
pub struct Period {
    pub period: u64,
    pub start: f64,
    pub end: f64,
    pub mpi_fraction: f64,
    pub routine_fractions: Vec<f64>,
}

#[derive(Clone, Default)]
struct Row {
    lived: f64,
    in_mpi: f64,
    routines: BTreeMap<Rc<str>, f64>,
}

pub struct Builder {
    window: Window,
    periods: u64,
    periods_per_row: u64,
    end: f64,
    rows: Vec<Row>,
}

impl Builder {
    pub fn new(window: Window, run_end: u64) -> Builder {
        let periods = (window.end.min(run_end) - window.start).div_ceil(window.period).max(1);
        Builder { window, periods, periods_per_row: 1, end: 0.0, rows: Vec::new() }
    }

    /// The last row takes in whatever a running job has added since its length was read.
    fn span(&self, row: usize) -> (f64, f64) {
        let start_of = |row: usize| {
            (self.window.start + row as u64 * self.periods_per_row * self.window.period) as f64 / 1e9
        };
        (start_of(row), if row + 1 < self.rows.len() { start_of(row + 1) } else { f64::INFINITY })
    }

    pub fn add(&mut self, profile: &RankProfile) {
        if self.rows.is_empty() {
            let most = if profile.process.fixed_period.is_some() { MOST_ROWS_IF_FIXED } else { MOST_ROWS };
            self.periods_per_row = self.periods.div_ceil(most);
            self.rows = vec![Row::default(); self.periods.div_ceil(self.periods_per_row) as usize];
        }
        self.end = self.end.max(profile.end);
        for row in 0..self.rows.len() {
            let (start, end) = self.span(row);
            self.rows[row].lived += (profile.end.min(end) - start).max(0.0);
        }
        let last = self.rows.len() - 1;
        for period in &profile.periods {
            let number = (period.number - self.window.start / self.window.period) / self.periods_per_row;
            let row = &mut self.rows[last.min(number as usize)];
            row.in_mpi += period.in_mpi;
            period.routines.iter().for_each(|(routine, tally)| {
                *row.routines.entry(routine.clone()).or_default() += tally.seconds
            });
        }
    }

    pub fn finish(self, routines: &[Routine]) -> TimeDependence {
        let routines: Vec<String> = routines.iter().map(|routine| routine.routine.clone()).collect();
        let periods = self.rows.iter().enumerate().map(|(number, row)| {
            let (start, end) = self.span(number);
            let fraction = |routine: &String| {
                share(row.routines.get(routine.as_str()).copied().unwrap_or(0.0), row.lived)
            };
            Period {
                period: number as u64 + 1,
                start,
                end: end.min(self.end),
                mpi_fraction: share(row.in_mpi, row.lived),
                routine_fractions: routines.iter().map(fraction).collect(),
            }
        });
        TimeDependence { periods: periods.collect(), routines }
    }
}
