//! The profile of this process, from the end of `MPI_Init` until it is sealed.

use crate::bytes::Transfer;
use crate::clock::{Clock, Reading};
use crate::peers::Peers;
use crate::requests::Requests;
use crate::storage::Storage;
use crate::usage::Meter;
use crate::warning::{self, Subject};
use crate::{QuickMutex, lock, sampling, setup};
use prism_launcher::Launch;
use prism_mpi_abi::Mpi;
use prism_profile::write::{SiteCell, ThreadSlot, Writer};
use prism_profile::{Process, State, settings};
use prism_pset::Rank;
use std::io;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::{Duration, Instant, SystemTime};

/// How stale the time of a hung or killed rank can be.
const HEARTBEAT: Duration = Duration::from_millis(200);

static ACTIVE: AtomicPtr<Profiler> = AtomicPtr::new(std::ptr::null_mut());

pub struct Profiler {
    pub mpi: Mpi,
    pub clock: Clock,
    pub requests: Requests,
    pub peers: Peers,
    pub is_sampled: bool,
    paused: AtomicBool,
    meter: Meter,
    writer: QuickMutex<Writer>,
    storage: Storage,
    /// Whether the last copy is out. Held while publishing, so that no snapshot can replace that copy.
    sealed: Mutex<bool>,
    process: Process,
}

impl Profiler {
    #[inline]
    pub fn active() -> Option<&'static Profiler> {
        // SAFETY: the pointer is null, or to a profiler that is never freed.
        unsafe { ACTIVE.load(Ordering::Acquire).as_ref() }
    }

    /// Lets all later calls pass uncounted.
    pub extern "C" fn deactivate() {
        ACTIVE.store(std::ptr::null_mut(), Ordering::Release);
    }

    /// Begins to record, or warns. `before_init` was read before the MPI started.
    pub fn start(mpi: Mpi, rank: Rank, size: u32, before_init: Reading) {
        let setup = setup::of_this_rank(&mpi);
        let (clock, meter, origin) = (Clock::start(before_init), Meter::start(), prism_sampler::now());
        let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        let launch = Launch::of_this_job(size);
        let [interval, publish] = [settings::INTERVAL, settings::PUBLISH].map(|variable| {
            let ignore = |error| {
                warning::once(launch.digest, Subject::Setting, format_args!("{error}, and is ignored"))
            };
            settings::duration(variable).map_err(ignore).unwrap_or_default()
        });
        let begin = || -> Result<Profiler, String> {
            let (storage, file) = match settings::is_on() {
                true => Storage::join(&launch, rank, size, publish.is_some())?,
                false => Storage::in_memory(&launch, size)?,
            };
            let process = Process {
                job: storage.index.job.clone(),
                job_id: storage.index.id,
                rank,
                size,
                host: prism_launcher::this_host(),
                pid: std::process::id(),
                program: std::env::current_exe().unwrap_or_default(),
                mpi: mpi.version.clone(),
                started,
                ticks_per_second: clock.ticks_per_second,
                fixed_period: interval.map(|interval| interval.as_nanos() as u64),
                setup,
                experiment: prism_sampler::link(),
            };
            let writer = Writer::new(file, process.clone(), storage.live_path.as_deref());
            let writer = QuickMutex::new(
                writer.map_err(|error| storage.cannot_count(error)).inspect_err(|_| storage.withdraw())?,
            );
            storage.announce(rank, &process.host);
            let (requests, peers, paused, sealed) = Default::default();
            let is_sampled = sampling::is_on();
            sampling::joined(&process, origin);
            Ok(Profiler {
                mpi,
                clock,
                requests,
                peers,
                is_sampled,
                paused,
                meter,
                writer,
                storage,
                sealed,
                process,
            })
        };
        match begin() {
            Ok(profiler) => {
                let profiler = Box::leak(Box::new(profiler));
                ACTIVE.store(profiler, Ordering::Release);
                profiler.publish_snapshot();
                profiler.start_heartbeat(publish.unwrap_or(settings::default_publishing_interval(size)));
            }
            Err(cause) => warning::once(
                launch.digest,
                Subject::Recording,
                format_args!("{cause}; the job goes on unprofiled"),
            ),
        }
    }

    /// A thread keeps the clock and publishes, because the rank may be stuck in a call for good.
    fn start_heartbeat(&'static self, publishing_interval: Duration) {
        let beat = move || {
            // Ranks take their turns at the file server.
            let turn = f64::from(self.process.rank.0) / f64::from(self.process.size);
            let mut due = Instant::now() + publishing_interval.mul_f64(1.0 - turn / 2.0);
            for beats in 1u64.. {
                std::thread::sleep(HEARTBEAT.min(publishing_interval));
                if *lock(&self.sealed) {
                    break;
                }
                let usage = self.meter.read();
                self.write(|writer| {
                    writer.set_usage(usage);
                    writer.heartbeat(self.clock.now())
                });
                if self.is_sampled && sampling::is_kept(beats / 5) && beats % 5 == 1 {
                    self.copy_into_experiment(false);
                }
                if Instant::now() >= due {
                    self.publish_snapshot();
                    due = Instant::now() + publishing_interval - HEARTBEAT.min(publishing_interval) / 2;
                }
                if beats == 25 {
                    self.storage.announce_again_if_lost(self.process.rank, &self.process.host);
                }
            }
        };
        crate::spawn_unsignalled(beat);
    }

    /// Runs `change` on the writer. If that fails, recording stops, with one warning.
    #[inline(always)]
    pub fn write<T>(&self, change: impl FnOnce(&mut Writer) -> io::Result<T>) -> Option<T> {
        let outcome = change(&mut self.writer.lock());
        outcome.map_err(|error| self.give_up(error)).ok()
    }

    #[cold]
    fn give_up(&self, error: io::Error) {
        Profiler::deactivate();
        self.writer.lock().stop(State::Unwritable, self.clock.now());
        self.warn(format_args!(
            "{}; the profile ends here, and the job goes on",
            self.storage.cannot_count(error)
        ));
    }

    fn warn(&self, message: std::fmt::Arguments) {
        warning::once(self.storage.index.launch, Subject::Recording, message);
    }

    /// Counts the call that `slot` shows, with what it moved and the bytes of the messages that it `received`.
    #[inline(always)]
    pub fn record(&self, slot: &ThreadSlot, site: SiteCell, end: u64, received: u64, transfers: &[Transfer]) {
        if self.is_sampled {
            sampling::after_call(received, transfers);
        }
        self.write(|writer| {
            if !writer.complete(slot, site, end)? {
                return Ok(());
            }
            if received > 0 {
                writer.add_bytes(site, 0, received);
            }
            transfers.iter().try_for_each(|transfer| add_transfer(writer, site, transfer))
        });
    }

    #[inline]
    pub fn is_paused(&self) -> bool {
        self.paused.load(Ordering::Relaxed)
    }

    pub fn set_paused(&self, paused: bool) {
        prism_sampler::set_paused(paused);
        self.write(|writer| {
            self.paused.store(paused, Ordering::Relaxed);
            writer.set_paused(paused, self.clock.now())
        });
    }

    /// Ends recording. False if the writer cannot be had: a signal handler that ends the program
    /// may have interrupted this very thread while it held the lock.
    pub fn stop(&self, state: State) -> bool {
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline {
            if let Some(mut writer) = self.writer.try_lock() {
                writer.set_usage(self.meter.read());
                writer.stop(state, self.clock.now());
                return true;
            }
            std::thread::yield_now();
        }
        false
    }

    /// Does nothing if readers see the live file itself.
    pub fn publish_snapshot(&self) {
        if self.storage.live_path.is_some() {
            self.publish(false);
        }
    }

    /// Replaces the live file by its compact copy, and ends profiling.
    pub fn seal(&self) {
        Profiler::deactivate();
        self.publish(true);
        if self.is_sampled {
            self.copy_into_experiment(true);
        }
        self.storage.announce_again_if_lost(self.process.rank, &self.process.host);
    }

    /// With its own copy of the profile, an experiment is all that a full report needs.
    fn copy_into_experiment(&self, last: bool) {
        let sealed = lock(&self.sealed);
        let contents = self.writer.lock().contents();
        if let Some(contents) = contents.ok().filter(|_| last || !*sealed) {
            sampling::keep_profile(contents, last);
        }
    }

    fn publish(&self, last: bool) {
        let mut sealed = lock(&self.sealed);
        if std::mem::replace(&mut *sealed, last) {
            *sealed = true;
            return;
        }
        let contents = self.writer.lock().contents().map_err(|error| self.storage.cannot_count(error));
        let outcome = contents.and_then(|contents| self.storage.publish(contents, last));
        // A live file in the data folder is a whole profile as it is.
        if let (Err(cause), Some(live)) = (outcome, &self.storage.live_path) {
            self.warn(format_args!(
                "{cause}; the counts stay in {} on {}, where `mpprof -g` finds them",
                live.display(),
                self.process.host
            ));
        }
    }
}

#[inline(never)]
fn add_transfer(writer: &mut Writer, site: SiteCell, transfer: &Transfer) -> io::Result<()> {
    writer.add_bytes(site, transfer.sent, transfer.received);
    writer.add_transfer(site, transfer.traffic, transfer.size(), transfer.peer)
}
