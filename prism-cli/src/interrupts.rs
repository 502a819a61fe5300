//! The signals that the user's terminal, or a scheduler, sends to the front end.

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// When the interrupt that is still to be taken was first seen.
static SEEN: Mutex<Option<Instant>> = Mutex::new(None);

extern "C" fn note_interrupt(_: i32) {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

/// While it lives, `signal` sets the flag that [`take_interrupt`] reads.
pub struct Interrupts(Signal, Option<SigAction>);

impl Interrupts {
    pub fn by(signal: Signal) -> Interrupts {
        // SAFETY: the handler only stores to an atomic.
        Interrupts(
            signal,
            unsafe {
                sigaction(
                    signal,
                    &SigAction::new(
                        SigHandler::Handler(note_interrupt),
                        SaFlags::SA_RESTART,
                        SigSet::empty(),
                    ),
                )
            }
            .ok(),
        )
    }
}

impl Drop for Interrupts {
    fn drop(&mut self) {
        // SAFETY: puts back what was there.
        let _ = self.1.map(|before| unsafe { sigaction(self.0, &before) });
    }
}

/// As Ctrl-C does, for a screen that reads that as a key.
pub fn interrupt() {
    note_interrupt(libc::SIGINT);
}

pub fn take_interrupt() -> bool {
    *SEEN.lock().unwrap() = None;
    INTERRUPTED.swap(false, Ordering::Relaxed)
}

/// Only one that nothing else has taken for `patience`.
pub fn take_interrupt_after(patience: Duration) -> bool {
    let is_overdue = INTERRUPTED.load(Ordering::Relaxed)
        && SEEN.lock().unwrap().get_or_insert_with(Instant::now).elapsed() >= patience;
    is_overdue && take_interrupt()
}

static RELAYED: AtomicU64 = AtomicU64::new(0);

extern "C" fn note_for_relay(signal: i32) {
    RELAYED.fetch_or(1 << signal, Ordering::Relaxed);
}

/// Collects the signals that a scheduler means for the job.
pub struct Relay;

impl Relay {
    pub fn new() -> Relay {
        let action =
            SigAction::new(SigHandler::Handler(note_for_relay), SaFlags::SA_RESTART, SigSet::empty());
        for signal in [Signal::SIGTERM, Signal::SIGINT, Signal::SIGUSR1, Signal::SIGUSR2] {
            // SAFETY: the handler only changes an atomic.
            let _ = unsafe { sigaction(signal, &action) };
        }
        Relay
    }

    pub fn take(&self) -> impl Iterator<Item = Signal> + use<> {
        let taken = RELAYED.swap(0, Ordering::Relaxed);
        Signal::iterator().filter(move |&signal| taken >> signal as i32 & 1 == 1)
    }
}
