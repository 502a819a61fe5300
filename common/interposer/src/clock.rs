//! Elapsed time, in the cheapest ticks that can be trusted.

use crate::arch;
use std::time::{Duration, Instant};

/// Both clocks at one moment.
#[derive(Clone, Copy)]
pub struct Reading {
    cycles: u64,
    time: Instant,
}

impl Reading {
    /// The tightest of a few tries, since the thread can lose its core between the two clocks.
    pub fn take() -> Reading {
        let attempt = || {
            let (before, time, after) = (arch::cycle_counter(), Instant::now(), arch::cycle_counter());
            (after.wrapping_sub(before), Reading { cycles: before.midpoint(after), time })
        };
        (0..8).map(|_| attempt()).fold(attempt(), |best, next| if next.0 < best.0 { next } else { best }).1
    }
}

pub struct Clock {
    origin: Reading,
    counts_cycles: bool,
    pub ticks_per_second: u64,
}

impl Clock {
    /// Elapsed time begins now. The rate of the cycle counter is measured since `earlier`, which
    /// was before `MPI_Init`, so that it costs no time of its own.
    pub fn start(earlier: Reading) -> Clock {
        // A reading is good to some tens of nanoseconds, so this gives the rate to a few parts in a million.
        const LONG_ENOUGH: Duration = Duration::from_millis(10);
        std::thread::sleep(LONG_ENOUGH.saturating_sub(earlier.time.elapsed()));
        let counts_cycles = arch::cycle_counter_is_steady();
        let origin = Reading::take();
        let rate =
            origin.cycles.wrapping_sub(earlier.cycles) as f64 / (origin.time - earlier.time).as_secs_f64();
        Clock {
            origin,
            counts_cycles,
            ticks_per_second: if counts_cycles { rate as u64 } else { 1_000_000_000 },
        }
    }

    #[inline]
    pub fn now(&self) -> u64 {
        if self.counts_cycles {
            arch::cycle_counter().saturating_sub(self.origin.cycles)
        } else {
            self.nanoseconds()
        }
    }

    #[inline(never)]
    fn nanoseconds(&self) -> u64 {
        self.origin.time.elapsed().as_nanos() as u64
    }
}
