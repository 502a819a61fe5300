//! The threads and processes that a traced process starts. Each is born traced, and stopped.

use super::{Process, Thread, Tid, Waiter, open_memory};

impl Process {
    pub(super) fn adopt_child(&mut self, parent: Tid, event: i32) {
        let Some(child) = parent.new_child(event) else { return };
        if self.threads.contains_key(&child) {
            return;
        }
        let Some(first) = self.waiter.wait_for(child) else { return };
        if self.has_task(child) {
            self.add_thread(child, false);
        } else if event == libc::PTRACE_EVENT_VFORK || parent.shares_memory_with(child) {
            self.threads.insert(child, Thread::default());
        } else {
            // A forked child is not followed.
            self.clear_traps_from(child);
            return child.detach(0);
        }
        self.handle(child, first);
    }

    /// Unlike `owns`, this asks the kernel.
    fn has_task(&self, tid: Tid) -> bool {
        std::path::Path::new(&format!("/proc/{}/task/{}", self.pid.0, tid.0)).exists()
    }

    fn clear_traps_from(&self, child: Tid) {
        open_memory(child).iter().for_each(|memory| self.traps.restore_in_child(memory));
    }

    fn may_yet_adopt(&self, child: Tid) -> bool {
        (self.is_alive() && self.has_task(child)) || child.parent().is_some_and(|parent| self.owns(parent))
    }
}

/// Lets go of each child whose parent was killed before it could report the fork.
pub fn release_orphans<'a>(waiter: &Waiter, processes: impl Iterator<Item = &'a Process> + Clone) {
    let ended = processes.clone().filter(|process| !process.is_alive());
    let is_orphan = |child| {
        ended.clone().next().is_some() && !processes.clone().any(|process| process.may_yet_adopt(child))
    };
    for orphan in waiter.take_unclaimed(is_orphan) {
        ended.clone().for_each(|parent| parent.clear_traps_from(orphan));
        orphan.detach(0);
    }
}
