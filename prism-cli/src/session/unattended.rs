//! `prism --batch`: runs a job to its end, and says something only if it fails or hangs.

use super::Session;
use super::secondary::PRIMARY;
use crate::answer::Answer;
use crate::interrupts;
use crate::job::TICK;
use crate::protocol::{Request, State, ranks_that_say};
use anyhow::Result;
use nix::sys::signal::Signal;
use prism_engine::live::Reason;
use prism_pset::Pset;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// Between looks at a job that only runs. Each look takes a core from some rank, and news from an agent ends the wait.
const DOZE: Duration = Duration::from_millis(200);
/// Ranks that fail for one cause do so close together, and their last words are still on their way.
const AFTERMATH: Duration = Duration::from_millis(300);
/// For a rank that was ending the job itself, to write out what it has buffered.
const LAST_RITES: Duration = Duration::from_secs(1);
const FRAMES: usize = 64;
/// Of the places at which ranks have failed, and of the ranks at each, so many show their variables.
const MOST_PLACES: usize = 3;
const MOST_RANKS: usize = 4;
const TERMINATED: u8 = 128 + libc::SIGTERM as u8;

#[derive(Default)]
struct Vigil {
    hang_timeout: Option<Duration>,
    next_look: Option<Instant>,
    /// By session, those that have been reported.
    suspects: BTreeMap<u32, Pset>,
    has_reported_termination: bool,
}

fn is_terminated(state: &State) -> bool {
    matches!(state, State::Stopped { reason: Reason::Signal(libc::SIGTERM), .. })
}

impl Session {
    fn pause(&mut self, time: Duration, is_over: impl Fn(&crate::job::Job) -> bool) -> Result<()> {
        let deadline = Instant::now() + time;
        while Instant::now() < deadline && !is_over(self.job()?) {
            self.job()?.listen(TICK);
        }
        Ok(())
    }

    fn heading(&self, text: &str) {
        let job = if self.sessions.number == PRIMARY {
            String::new()
        } else {
            format!("in spawned job {}: ", self.sessions.number)
        };
        self.say(Answer::message(format!("prism: {job}{text}")));
    }

    fn stacks(&mut self, heading: &str, ranks: &Pset) {
        if !ranks.is_empty() {
            self.heading(heading);
            self.attempt(None, |session| session.show_stacks(&ranks.clone().into(), FRAMES));
        }
    }

    /// The ranks that have failed. One that is killed after another has exited, or in a job that `is_ending`, is not to blame.
    fn failed_first(&mut self, is_ending: bool) -> Result<Pset> {
        let job = self.job()?;
        let crashed = job.ranks_where(|state| state.set_name() == "error" && !is_terminated(state));
        if is_ending
            || !crashed.is_empty()
            || job.states.keys().any(|state| matches!(state, State::Exited(_)))
        {
            return Ok(crashed);
        }
        Ok(job
            .ranks_where(|state| matches!(state, State::Killed(_) | State::Lost(_)))
            .intersection(&job.first_to_end))
    }

    /// Reports, and returns the exit status.
    fn report_failure(&mut self, first: &Pset) -> Result<u8> {
        let job = self.job()?;
        let status = match job
            .states
            .iter()
            .find(|(_, ranks)| !ranks.intersection(first).is_empty())
            .map(|(state, _)| state)
        {
            Some(State::Stopped { reason: Reason::Signal(signal), .. } | State::Killed(signal)) => {
                128 + *signal as u8
            }
            Some(State::Stopped { reason: Reason::Abort(status), .. }) => (*status).max(1),
            _ => 1,
        };
        self.pause(AFTERMATH, |_| false)?;
        self.interrupt_quietly()?;
        // The launcher kills the others once one has died, and they are not to blame.
        let failed = self.failed_first(true)?.union(first);
        self.heading("the job has failed");
        let groups = crate::answer::Status::of(&self.job()?.states, &failed);
        let places: Vec<Pset> = groups.iter().map(|group| group.ranks.clone()).collect();
        groups.into_iter().for_each(|group| self.say(Answer::Event(group)));
        self.attempt(None, |session| session.show_stacks(&failed.clone().into(), FRAMES));
        for ranks in places
            .iter()
            .map(|ranks| ranks.intersection(&self.in_state("stopped")))
            .filter(|ranks| !ranks.is_empty())
            .take(MOST_PLACES)
            .collect::<Vec<_>>()
        {
            let some: Pset = ranks.iter().take(MOST_RANKS).collect();
            let (current, scope) = (self.sets.lend(some.clone()), std::mem::take(&mut self.scope));
            if self.current_frame().is_ok_and(|place| place.source.is_some()) {
                self.heading(&format!("the source and the variables of {some}"));
                let _ = self.show_current_line();
                self.attempt(None, |session| session.dump_frame(&some.clone().into()));
            }
            self.sets.take_back(current);
            self.scope = scope;
        }
        let rest = self
            .job()?
            .ranks_where(|state| !matches!(state, State::Exited(_) | State::Lost(_)))
            .difference(&failed);
        self.stacks("the other processes", &rest);

        let ending =
            self.job()?.ranks_where(|state| matches!(state, State::Stopped { reason: Reason::Abort(_), .. }));
        self.resume_quietly(&ending)?;
        self.pause(LAST_RITES, |job| job.ranks_where(|state| *state == State::Running).is_empty())?;
        self.job()?.wait_for_launcher(if ending.is_empty() { Duration::ZERO } else { AFTERMATH });
        Ok(status)
    }

    /// Says where the ranks are, and lets them go on to their signals.
    fn report_termination(&mut self) -> Result<()> {
        let interrupted = self.interrupt_quietly()?;
        let all = self.job()?.ranks_where(|state| !matches!(state, State::Exited(_) | State::Lost(_)));
        self.stacks("the job was told to end (SIGTERM); this is where its processes were", &all);
        if let Some(explanation) = self.diagnose(false).ok().filter(|explanation| explanation.is_deadlock) {
            self.say(Answer::Deadlock(explanation));
        }
        self.resume_quietly(&interrupted)
    }

    /// The ranks that have been in one call for so long, and those that have polled.
    fn waiting_for(&mut self, time: Duration) -> Result<[Pset; 2]> {
        let reply = self.job()?.ask_all(&Request::MpiWaiting(time))?;
        Ok([false, true].map(|polls| ranks_that_say(&reply, polls)))
    }

    /// Whether a deadlock has been proven, and reported.
    fn look_for_hang(&mut self, timeout: Duration, vigil: &mut Vigil) -> Result<bool> {
        let [blocked, polling] = self.waiting_for(timeout)?;
        let reported = vigil.suspects.entry(self.sessions.number).or_default();
        let suspects = polling.difference(reported);
        if blocked.is_empty() && suspects.is_empty() {
            return Ok(false);
        }
        // The others may be just short of the time, and are then reported with them.
        let [_, polling] = self.waiting_for(timeout / 2)?;
        let interrupted = self.interrupt_quietly()?;
        let mut explanation = self.diagnose(true)?;
        if explanation.is_deadlock {
            self.heading(&format!("the job has hung for {} s, and is ended", timeout.as_secs_f64()));
            let stuck = explanation.stuck.clone();
            self.say(Answer::Deadlock(explanation));
            self.stacks("their stacks", &stuck);
            return Ok(true);
        }
        if !suspects.is_empty() {
            let suspects = suspects.union(&polling).difference(reported);
            *reported = reported.union(&suspects);
            explanation.summary = format!(
                "Suspects: {suspects}, with nothing but failed tests for {} s. No deadlock can be proven, so the job runs on.",
                timeout.as_secs_f64()
            );
            self.say(Answer::Deadlock(explanation));
        } else if explanation.is_standstill && !blocked.difference(reported).is_empty() {
            *reported = reported.union(&blocked);
            explanation.summary = format!(
                "Suspects: {blocked}, in one call for {} s while no process computes. No deadlock can be proven, so the job runs on.",
                timeout.as_secs_f64()
            );
            self.say(Answer::Deadlock(explanation));
        }
        vigil.next_look = Some(Instant::now() + timeout);
        self.resume_quietly(&interrupted).map(|()| false)
    }

    /// One look at the job of one session. Returns the exit status if the job is to be ended.
    fn tend_unattended(&mut self, vigil: &mut Vigil, is_look_due: bool) -> Result<Option<u8>> {
        let is_primary = self.sessions.number == PRIMARY;
        let job = self.job()?;
        let is_quiet =
            job.states.keys().eq([&State::Running]) && job.input().is_none_or(|pipe| pipe.is_none());
        job.listen(match (is_primary, is_quiet) {
            (false, _) => Duration::ZERO,
            (true, false) => TICK,
            (true, true) => DOZE,
        });
        let terminated = job.ranks_where(is_terminated);
        if !terminated.is_empty() {
            let has_exit = job.states.keys().any(|state| matches!(state, State::Exited(_)));
            if !has_exit && !std::mem::replace(&mut vigil.has_reported_termination, true) {
                self.report_termination()?;
            }
            self.resume_quietly(&terminated)?;
        }
        let interrupted = self.in_state("interrupted");
        if !interrupted.is_empty() {
            self.resume_quietly(&interrupted)?;
        }
        let failed = self.failed_first(vigil.has_reported_termination)?;
        if !failed.is_empty() {
            return self.report_failure(&failed).map(Some);
        }
        match vigil.hang_timeout.filter(|_| is_look_due && !vigil.has_reported_termination) {
            Some(timeout) => Ok(self.look_for_hang(timeout, vigil)?.then_some(1)),
            None => Ok(None),
        }
    }

    /// Returns the exit status.
    pub fn run_unattended(&mut self, hang_timeout: Option<Duration>) -> Result<u8> {
        self.run("", false)?;
        let relay = interrupts::Relay::new();
        let (mut vigil, mut was_told) = (Vigil { hang_timeout, ..Vigil::default() }, false);
        loop {
            self.tend_sessions(Duration::ZERO);
            super::running::feed(self.job()?);
            for signal in relay.take() {
                let ends = matches!(signal, Signal::SIGTERM | Signal::SIGINT);
                if ends && !std::mem::replace(&mut vigil.has_reported_termination, true) {
                    self.sessions
                        .numbers()
                        .into_iter()
                        .for_each(|number| _ = self.in_session(number, Session::report_termination));
                }
                // A launcher that is told twice gives up without cleaning up.
                if !(ends && std::mem::replace(&mut was_told, true)) {
                    self.job()?.signal_launcher(signal);
                }
            }
            let is_look_due = vigil.next_look.is_none_or(|time| Instant::now() >= time);
            if is_look_due {
                vigil.next_look = hang_timeout
                    .map(|timeout| Instant::now() + (timeout / 4).clamp(TICK, Duration::from_secs(2)));
            }
            for number in self.sessions.numbers() {
                if let Some(status) = self
                    .in_session(number, |session| session.tend_unattended(&mut vigil, is_look_due))
                    .transpose()?
                    .flatten()
                {
                    self.close_secondaries();
                    return Ok(status);
                }
            }
            let job = self.job()?;
            let is_done = job.states.keys().all(State::is_done);
            if let Some(status) = job.wait_for_launcher(if is_done { TICK } else { Duration::ZERO }) {
                use std::os::unix::process::ExitStatusExt;
                // What ended the launcher may not have been heard of yet.
                self.pause(AFTERMATH, |job| job.states.keys().all(State::is_done))?;
                let own = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8;
                let failed = self.failed_first(vigil.has_reported_termination)?;
                return if failed.is_empty() {
                    Ok(if own == 0 && was_told { TERMINATED } else { own })
                } else {
                    self.report_failure(&failed)
                };
            }
        }
    }
}
