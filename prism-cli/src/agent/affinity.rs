//! Moves the agent to the core of a thread that keeps hitting a breakpoint without stopping.
//!
//! The two then take turns, and neither has to wake a sleeping core, which costs several times
//! the trap itself. Only the agent moves: a rank's binding is never touched.

use nix::sched::{CpuSet, sched_setaffinity};
use nix::unistd::Pid;
use prism_engine::live::Tid;

const HITS_BETWEEN_LOOKS: u64 = 256;
/// Among the fields of `/proc/TID/stat` that follow the name.
const PROCESSOR_FIELD: usize = 36;

#[derive(Default)]
pub struct Follower {
    /// Each process's hits at the last look.
    seen: Vec<u64>,
    is_pinned: bool,
}

impl Follower {
    /// Takes each process's count of such hits, and the thread that made the last.
    pub fn follow(&mut self, processes: impl Iterator<Item = (u64, Tid)> + Clone) {
        let new_hits = || {
            processes.clone().enumerate().map(|(number, (hits, tid))| {
                (hits.saturating_sub(self.seen.get(number).copied().unwrap_or(0)), tid)
            })
        };
        let total: u64 = new_hits().map(|(hits, _)| hits).sum();
        if total < HITS_BETWEEN_LOOKS {
            return;
        }
        // With several such processes, sitting on one's core would only hold up the others.
        let core = new_hits().find(|&(hits, _)| hits == total).and_then(|(_, tid)| core_of(tid));
        if core.is_some() || self.is_pinned {
            let mut cores = CpuSet::new();
            core.map_or(0..CpuSet::count(), |core| core..core + 1).for_each(|core| _ = cores.set(core));
            self.is_pinned = sched_setaffinity(Pid::from_raw(0), &cores).is_ok() && core.is_some();
        }
        self.seen = processes.map(|(hits, _)| hits).collect();
    }
}

fn core_of(tid: Tid) -> Option<usize> {
    super::find::stat_field(&format!("{0}/task/{0}", tid.0), PROCESSOR_FIELD)
}
