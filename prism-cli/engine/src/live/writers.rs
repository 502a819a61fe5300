//! Which thread has made a change.
//!
//! All threads run while one is judged, so it can come upon a change that another has just made. The debug
//! registers are each thread's own, and tell whose it is. The kernel's writes pass them by, so for those the
//! system calls' arguments must tell. The writer then reports the change in its turn.

use super::guards::overlap;
use super::holds::EVERYTHING;
use super::{Process, Reason, Tid};
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

/// The signs that a thread has written to a watched place, from the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    SystemCall,
    /// One that was given the place's address.
    AimedSystemCall,
    Trap,
}

/// What a thread may have written since it was last judged.
#[derive(Default)]
pub struct Writes {
    /// By the place's first address.
    claims: BTreeMap<u64, Claim>,
    /// All threads were stopping on another's account, so it is judged before they go on.
    pub are_put_off: bool,
}

fn is_among(trapped: &[u64], span: &Range<u64>) -> bool {
    trapped.iter().any(|address| span.contains(address))
}

impl Process {
    fn note_claims(&mut self, tid: Tid, claim_to: impl Fn(&Range<u64>) -> Option<Claim>) {
        let claims = &mut self.threads.entry(tid).or_default().writes.claims;
        for (start, claim) in self.watches.spans().filter_map(|span| Some((span.start, claim_to(&span)?))) {
            claims.entry(start).and_modify(|known| *known = claim.max(*known)).or_insert(claim);
        }
    }

    /// For a thread that has stopped for its debug registers, or after a step.
    pub(super) fn note_trap(&mut self, tid: Tid) {
        if !self.watches.is_empty() {
            let trapped = tid.trapped_addresses();
            self.note_claims(tid, |span| is_among(&trapped, span).then_some(Claim::Trap));
        }
    }

    /// For a thread that is entering a system call which can write near a watched place.
    pub(super) fn note_system_call(&mut self, tid: Tid, number: i64, arguments: [u64; 6]) {
        let is_read = matches!(number, libc::SYS_read | libc::SYS_pread64 | libc::SYS_recvfrom);
        let buffer = arguments[1]..arguments[1].saturating_add(arguments[2]);
        self.note_claims(tid, |span| {
            let is_aimed = is_among(&arguments, span) || (is_read && overlap(&buffer, span).is_some());
            Some(if is_aimed { Claim::AimedSystemCall } else { Claim::SystemCall })
        });
    }

    /// Whether a change in `span`, which the debug registers hold, is for another thread than `tid` to report.
    /// If it `is_late`, one that is still in a call is not waited for.
    pub(super) fn is_anothers_write(&self, tid: Tid, span: &Range<u64>, is_late: bool) -> bool {
        let claim_of = |tid: Tid| self.threads.get(&tid)?.writes.claims.get(&span.start).copied();
        if claim_of(tid) == Some(Claim::Trap) {
            return false;
        }
        let mut others = self.threads.keys().copied().filter(|&other| other != tid && !self.is_guest(other));
        if !is_late && others.clone().any(|other| claim_of(other) > claim_of(tid)) {
            return true;
        }
        // A trap is queued some time after its write, but always before the thread can stop or sleep.
        let busy: Vec<Tid> = others.clone().filter(|other| other.is_busy()).collect();
        busy.iter().for_each(|other| other.interrupt());
        let start = Instant::now();
        while busy.iter().any(|other| other.is_busy()) && start.elapsed() < Duration::from_secs(1) {
            std::thread::sleep(Duration::from_micros(20));
        }
        others.any(|other| {
            self.threads[&other].is_running
                && other.has_watch_trap()
                && is_among(&other.trapped_addresses(), span)
        })
    }

    /// The first thread whose writes were put off and are a reason to stop.
    pub(super) fn judge_put_off_writes(&mut self) -> Option<(Tid, Reason)> {
        let due = self.threads.iter().filter(|(_, thread)| thread.writes.are_put_off && self.call.is_none());
        let due: Vec<Tid> = due.map(|(&tid, _)| tid).collect();
        due.into_iter().find_map(|tid| Some((tid, self.judge_watches(tid, &EVERYTHING, false)?)))
    }
}
