//! Which thread has made a change.
//!
//! All threads run while one is judged, so it can come upon a change that another has just made. The debug
//! registers are each thread's own, and tell whose it is. The writer then reports it in its turn.

use super::{Process, Reason, Tid};
use std::ops::Range;
use std::time::{Duration, Instant};

/// What a thread has written since it was last judged.
#[derive(Default)]
pub struct Writes {
    /// Those of its debug registers that it has trapped on.
    addresses: Vec<u64>,
    /// All threads were stopping on another's account, so it is judged before they go on.
    pub are_put_off: bool,
}

impl Process {
    /// For a thread that has stopped for its debug registers.
    pub(super) fn note_writes(&mut self, tid: Tid) {
        let addresses = &mut self.threads.entry(tid).or_default().writes.addresses;
        addresses.extend(tid.trapped_addresses());
        addresses.sort_unstable();
        addresses.dedup();
    }

    /// Whether a change in `span` is for another thread than `tid` to report. If it `is_late`, one that is
    /// still in a library's call is not waited for.
    pub(super) fn is_anothers_write(&self, tid: Tid, span: &Range<u64>, is_late: bool) -> bool {
        let is_among = |addresses: &[u64]| addresses.iter().any(|address| span.contains(address));
        if self.threads.get(&tid).is_some_and(|thread| is_among(&thread.writes.addresses)) {
            return false;
        }
        let mut others =
            self.threads.iter().filter(|&(&other, thread)| other != tid && thread.number.is_some());
        if !is_late && others.clone().any(|(_, thread)| is_among(&thread.writes.addresses)) {
            return true;
        }
        // A trap is queued some time after its write, but always before the thread can stop or sleep.
        let busy: Vec<Tid> =
            others.clone().map(|(&other, _)| other).filter(|other| other.is_busy()).collect();
        busy.iter().for_each(|other| other.interrupt());
        let start = Instant::now();
        while busy.iter().any(|other| other.is_busy()) && start.elapsed() < Duration::from_secs(1) {
            std::thread::sleep(Duration::from_micros(20));
        }
        others.any(|(other, thread)| {
            thread.is_running && other.has_watch_trap() && is_among(&other.trapped_addresses())
        })
    }

    /// The first thread whose writes were put off and are a reason to stop.
    pub(super) fn judge_put_off_writes(&mut self) -> Option<(Tid, Reason)> {
        let due = self.threads.iter().filter(|(_, thread)| thread.writes.are_put_off && self.call.is_none());
        let due: Vec<Tid> = due.map(|(&tid, _)| tid).collect();
        due.into_iter()
            .find_map(|tid| Some((tid, self.judge_watches(tid, &super::holds::EVERYTHING, false)?)))
    }
}
