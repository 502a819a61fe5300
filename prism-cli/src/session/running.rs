//! The commands that resume, step and stop processes.

use super::Session;
use super::table::Call;
use crate::answer::Answer;
use crate::job::{Job, TICK};
use crate::protocol::{Request, SignalRule, State};
use crate::{interrupts, signals};
use anyhow::{Result, bail, ensure};
use nix::poll::{PollFd, PollFlags, poll};
use prism_engine::live::{Stride, caught_by_default};
use prism_pset::Pset;
use std::io::Write;
use std::os::fd::AsFd;
use std::time::Duration;

/// During a wait, what has stopped is announced once nothing else has for this long. The rest may never.
const LONG_QUIET: Duration = Duration::from_secs(3);

fn running(job: &Job) -> Pset {
    job.ranks_where(|state| *state == State::Running)
}

impl Session {
    pub(super) fn wait_if_single(&mut self) -> Result<()> {
        if self.is_single() && !self.setup.is_unattended {
            self.wait_until(false, |job| running(job).is_empty())
        } else {
            Ok(())
        }
    }

    /// Ctrl-C ends it. With one process it interrupts that; with a job they run on.
    fn wait_until(&mut self, feeds_input: bool, is_over: impl Fn(&Job) -> bool) -> Result<()> {
        let (is_single, feeds_input) = (self.is_single(), feeds_input || self.setup.is_scripted);
        // In an event's actions, the wait that is already going on covers what they resume.
        while !self.is_acting || !self.stepping.is_empty() {
            if is_over(self.job()?) {
                // Actions and traces can set processes running again.
                self.announce();
                if self.job().map_or(true, |job| is_over(job) && job.news.0.is_empty()) || self.is_acting {
                    break;
                }
            }
            let job = self.job()?;
            if interrupts::take_interrupt() {
                let still = running(job);
                if !is_single {
                    self.announce();
                    self.say(Answer::message(format!("still running: {still}")));
                    return Ok(());
                }
                job.ask(&still, &Request::Interrupt(still.clone()))?;
                return self.wait_at_rest(Pset::all(1));
            }
            if feeds_input {
                feed(job);
            }
            job.listen(TICK);
            self.attend_screen();
            self.announce_after(LONG_QUIET);
            // These processes may be waiting for the one that has stopped there.
            if self.tend_sessions(super::SETTLING) {
                self.announce();
                break;
            }
        }
        Ok(())
    }

    fn wait_for(&mut self, ranks: &Pset) -> Result<()> {
        self.wait_until(false, |job| running(job).intersection(ranks).is_empty())
    }

    /// They stay where they stop, even at a trace.
    fn wait_at_rest(&mut self, ranks: Pset) -> Result<()> {
        let before = std::mem::replace(&mut self.stepping, ranks.clone());
        let waited = self.wait_for(&ranks);
        self.stepping = before;
        waited
    }

    /// Those of `ranks` that can be resumed. They are about to be, so frames chosen in them no longer hold.
    fn about_to_resume(&mut self, ranks: &Pset) -> Result<Pset> {
        self.announce();
        let job = self.live_job()?;
        let stopped = job.ranks_where(|state| matches!(state, State::Stopped { .. })).intersection(ranks);
        if stopped.is_empty() {
            bail!(if running(job).intersection(ranks).is_empty() {
                "the program has ended; use run"
            } else {
                "no process of the set is stopped"
            });
        }
        self.scope = Default::default();
        Ok(stopped)
    }

    pub(super) fn cont(&mut self, call: Call, waits: bool) -> Result<()> {
        let signal = Some(call.text)
            .filter(|text| !text.is_empty())
            .map(|text| if text == "0" { Ok(0) } else { signals::parse(text) })
            .transpose()?;
        let ranks = self.members(call.pset)?.ranks();
        let stopped = self.about_to_resume(&ranks)?;
        self.sets.forget_thread();
        self.job()?.ask(&stopped, &Request::Resume { ranks: stopped.clone(), signal })?;
        if waits { self.wait_for(&ranks) } else { self.wait_if_single() }
    }

    pub(super) fn step(&mut self, call: Call, stride: Stride) -> Result<()> {
        let (count, members) = (call.count()?, self.members(call.pset)?);
        let (stopped, who) = (self.about_to_resume(&members.ranks())?, self.who(members));
        let reply = self.job()?.ask(&stopped, &Request::Step { who, stride, count })?;
        self.wait_at_rest(stopped)?;
        self.check(reply)
    }

    pub(super) fn call(&mut self, call: Call) -> Result<()> {
        let (members, scope, text) = (self.members(call.pset)?, self.scope.clone(), self.expand(call.text));
        let (stopped, who) = (self.about_to_resume(&members.ranks())?, self.who(members));
        let reply = self.job()?.ask(&stopped, &Request::Call { who, scope: scope.clone(), text })?;
        self.wait_at_rest(stopped)?;
        self.scope = scope;
        self.check(reply)
    }

    pub(super) fn wait(&mut self, call: Call) -> Result<()> {
        let ranks = self.members(call.pset)?.ranks();
        // One that has stopped and not been announced was running, for all that the user knows.
        let job = self.job()?;
        let watched = running(job).union(&job.news.0).intersection(&ranks);
        match call.text {
            "" | "every" => self.wait_for(&ranks),
            "any" => self
                .wait_until(false, |job| watched.is_empty() || !watched.difference(&running(job)).is_empty()),
            other => bail!("expected every or any, found {other:?}"),
        }
    }

    pub(super) fn interrupt(&mut self, call: Call) -> Result<()> {
        let ranks = self.members(call.pset)?.ranks();
        self.live_job()?.ask(&ranks, &Request::Interrupt(ranks.clone()))?;
        self.wait_at_rest(ranks)
    }

    pub(super) fn foreground(&mut self) -> Result<()> {
        ensure!(!running(self.live_job()?).is_empty(), "no process is running");
        if self.printer.remote.is_some() {
            self.tell(crate::tui::messages::Update::Foreground);
            return Ok(());
        }
        let _ctrl_z = interrupts::Interrupts::by(nix::sys::signal::SIGTSTP);
        self.wait_until(true, |job| running(job).is_empty())
    }

    pub(super) fn set_signals(&mut self, call: Call, is_caught: bool) -> Result<()> {
        let ranks = self.lasting_members(call.pset)?.ranks();
        if call.text.is_empty() {
            let rank = ranks.iter().next();
            let rule = |signal: i32| {
                self.signal_rules
                    .iter()
                    .rfind(|rule| rule.signal == signal && rank.is_some_and(|rank| rule.ranks.contains(rank)))
            };
            let listed = signals::ALL.filter(|&signal| {
                rule(signal).map_or(caught_by_default(signal), |rule| rule.is_caught) == is_caught
            });
            self.say(Answer::message(listed.map(signals::name).collect::<Vec<_>>().join(" ")));
        }
        for signal in call.text.split_whitespace().map(signals::parse).collect::<Result<Vec<_>>>()? {
            ensure!(signal != libc::SIGKILL || !is_caught, "SIGKILL cannot be caught");
            let rule = SignalRule { signal, is_caught, ranks: ranks.clone() };
            self.signal_rules.push(rule.clone());
            self.tell_agents(&Request::SetSignal(rule))?;
        }
        Ok(())
    }

    /// For a setting that is also sent with each start.
    pub(super) fn tell_agents(&mut self, request: &Request) -> Result<()> {
        self.job.iter_mut().try_for_each(|job| job.ask_all(request).map(drop))
    }
}

/// Passes on what has been typed. The launcher is in the background, and cannot read the terminal itself.
pub(super) fn feed(job: &mut Job) {
    let terminal = std::io::stdin();
    let Some(input) = job.input().filter(|input| input.is_some()) else { return };
    if poll(&mut [PollFd::new(terminal.as_fd(), PollFlags::POLLIN)], 0u16) == Ok(1) {
        let mut bytes = [0; 4096];
        match (nix::unistd::read(&terminal, &mut bytes), input.as_mut()) {
            (Ok(length @ 1..), Some(pipe)) => _ = pipe.write_all(&bytes[..length]),
            _ => *input = None,
        }
    }
}
