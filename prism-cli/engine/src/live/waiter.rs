//! Waits for the statuses of traced threads.

use super::{Resume, Status, Tid};
use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The one place that calls `waitpid`. A status is given out once, so one that is taken while
/// waiting for another thread's must be kept for its owner.
#[derive(Default)]
pub struct Waiter {
    queue: RefCell<VecDeque<(Tid, Status)>>,
    /// A new thread can report before the thread that made it does.
    unclaimed: RefCell<VecDeque<(Tid, Status)>>,
}

impl Waiter {
    /// Takes all that is ready, so that a thread which stops again at once cannot starve the others.
    pub fn collect(&self) -> bool {
        let mut queue = self.queue.borrow_mut();
        loop {
            let mut code = 0;
            // SAFETY: `code` can be written.
            let tid = unsafe { libc::waitpid(-1, &mut code, libc::WNOHANG | libc::__WALL) };
            let status = match code >> 16 {
                _ if tid <= 0 => return !queue.is_empty(),
                _ if libc::WIFEXITED(code) => Status::Exited(libc::WEXITSTATUS(code)),
                _ if libc::WIFSIGNALED(code) => Status::Killed(libc::WTERMSIG(code)),
                0 => Status::Signal(libc::WSTOPSIG(code)),
                event => Status::Event(event, libc::WSTOPSIG(code)),
            };
            queue.push_back((Tid(tid), status));
        }
    }

    pub fn next(&self) -> Option<(Tid, Status)> {
        self.queue.borrow_mut().pop_front()
    }

    /// One that is on its way out is sent on: its maker may have been killed too, and the process cannot end without it.
    pub fn keep_unclaimed(&self, tid: Tid, status: Status) {
        let mut unclaimed = self.unclaimed.borrow_mut();
        unclaimed.retain(|&(other, _)| other != tid);
        match status {
            Status::Event(libc::PTRACE_EVENT_EXIT, _) => tid.resume(Resume::Freely, 0),
            Status::Event(..) | Status::Signal(_) => unclaimed.push_back((tid, status)),
            Status::Exited(_) | Status::Killed(_) => {}
        }
    }

    pub(super) fn take_unclaimed(&self, is_wanted: impl Fn(Tid) -> bool) -> Vec<Tid> {
        let mut unclaimed = self.unclaimed.borrow_mut();
        let taken: Vec<Tid> = unclaimed.iter().map(|&(tid, _)| tid).filter(|&tid| is_wanted(tid)).collect();
        unclaimed.retain(|(tid, _)| !taken.contains(tid));
        taken
    }

    pub(super) fn put_back(&self, tid: Tid, status: Status) {
        self.queue.borrow_mut().push_back((tid, status));
    }

    /// For a thread that is sure to stop at once, unless it is being killed.
    pub(super) fn wait_for(&self, wanted: Tid) -> Option<Status> {
        let start = Instant::now();
        while start.elapsed() < Duration::from_secs(5) {
            self.collect();
            for list in [&self.unclaimed, &self.queue] {
                let mut list = list.borrow_mut();
                if let Some(found) = list.iter().position(|&(tid, _)| tid == wanted) {
                    return list.remove(found).map(|(_, status)| status);
                }
            }
            // Even the shortest sleep takes several times as long as a step.
            if start.elapsed() < Duration::from_micros(100) {
                std::thread::yield_now();
            } else if can_report(wanted) {
                std::thread::sleep(Duration::from_micros(20));
            } else {
                break;
            }
        }
        None
    }
}

/// Not if its last status has been taken, or it has been let go.
fn can_report(tid: Tid) -> bool {
    let flags = libc::WEXITED | libc::WSTOPPED | libc::WNOHANG | libc::WNOWAIT | libc::__WALL;
    let mut details = std::mem::MaybeUninit::<libc::siginfo_t>::zeroed();
    // SAFETY: `details` can be written.
    unsafe { libc::waitid(libc::P_PID, tid.0 as libc::id_t, details.as_mut_ptr(), flags) == 0 }
}
