//! `mpprof tune`: runs a job, tries each suggestion on it, and keeps those that it measurably gains by.

mod deadline;
mod noise;
mod overrule;
mod run;

use crate::advice::{Setting, Suggestion};
use anyhow::{Context, Result};
use noise::Times;
use prism_cli_conventions::note;
use run::Runner;
use serde::Serialize;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Options {
    /// How often each trial is run
    #[arg(short = 'n', long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(2..=1000))]
    repeats: u32,
    /// The most trials, beside the first
    #[arg(long, value_name = "N", default_value_t = 10)]
    trials: usize,
    /// Where the trials are archived; it must be new or empty [default: mpprof.tune, or the next name that is free]
    #[arg(short, long, value_name = "DIR")]
    directory: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Baseline,
    Kept,
    WithinNoise,
    Slower,
    Failed,
}

#[derive(Serialize)]
pub struct Trial {
    pub directory: String,
    /// What it adds to the settings that had been kept.
    pub settings: Vec<Setting>,
    /// Of each run, from the end of `MPI_Init` to the start of `MPI_Finalize`.
    pub seconds: Times,
    pub median: Option<f64>,
    /// The share of the time that it saves, against the best trial before it.
    pub gain: Option<f64>,
    pub outcome: Outcome,
}

#[derive(Serialize)]
pub struct Tuning {
    pub directory: String,
    pub trials: Vec<Trial>,
    /// The settings that won.
    pub settings: Vec<Setting>,
    /// The launcher's options that would overrule those.
    pub overruling: Vec<String>,
}

fn make_directory(chosen: Option<&Path>) -> Result<PathBuf> {
    if let Some(path) = chosen {
        let entries = std::fs::create_dir_all(path).and_then(|()| path.read_dir());
        let mut entries = entries.with_context(|| format!("cannot make {}", path.display()))?;
        anyhow::ensure!(
            entries.next().is_none(),
            "{} is not empty: choose another directory",
            path.display()
        );
        return Ok(path.to_owned());
    }
    for name in std::iter::once("mpprof.tune".to_owned())
        .chain((2u64..).map(|number| format!("mpprof.tune-{number}")))
    {
        match std::fs::create_dir(&name) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            outcome => return outcome.with_context(|| format!("cannot make {name}")).map(|()| name.into()),
        }
    }
    unreachable!("a directory cannot hold every name")
}

/// `settings`, with `more` in the place of any that set the same variables.
fn with(settings: &[Setting], more: &[Setting]) -> Vec<Setting> {
    let stays = |old: &&Setting| more.iter().all(|new| new.variable != old.variable);
    settings.iter().filter(stays).chain(more).cloned().collect()
}

pub fn tune(launch: &[OsString], options: &Options) -> Result<Tuning> {
    let directory = make_directory(options.directory.as_deref())?;
    let mut runner = Runner::new(launch, options.repeats);
    let place = |number: usize| directory.join(format!("trial-{number}"));
    let trial = |number, settings, seconds: Times, gain, outcome| Trial {
        directory: place(number).display().to_string(),
        median: seconds.median(),
        settings,
        seconds,
        gain,
        outcome,
    };

    note(format_args!("trial 0: the job as it is, {} times", options.repeats));
    let (mut best, mut advice) = runner.trial(&place(0), &[])?;
    let mut trials = vec![trial(0, Vec::new(), best.clone(), None, Outcome::Baseline)];
    let mut kept: Vec<Setting> = Vec::new();
    while trials.len() <= options.trials {
        let is_new =
            |suggestion: &&Suggestion| trials.iter().all(|trial| trial.settings != suggestion.settings);
        let Some(Suggestion { settings, .. }) = advice.iter().find(is_new).cloned() else { break };
        let number = trials.len();
        note(format_args!(
            "trial {number}: {}",
            settings.iter().map(Setting::to_string).collect::<Vec<_>>().join(" ")
        ));
        let (times, next_advice) = match runner.trial(&place(number), &with(&kept, &settings)) {
            Ok(measured) => measured,
            Err(error) => {
                note(format_args!("trial {number}: {error:#}"));
                trials.push(trial(number, settings, Times::default(), None, Outcome::Failed));
                continue;
            }
        };
        let gain = times.median().zip(best.median()).map(|(new, old)| 1.0 - new / old);
        let outcome = match (times.is_surely_below(&best), best.is_surely_below(&times)) {
            (true, _) => Outcome::Kept,
            (_, true) => Outcome::Slower,
            _ => Outcome::WithinNoise,
        };
        if outcome == Outcome::Kept {
            (kept, best, advice) = (with(&kept, &settings), times.clone(), next_advice);
        }
        trials.push(trial(number, settings, times, gain, outcome));
    }
    let overruling = overrule::apply(launch, &kept).1;
    Ok(Tuning { directory: directory.display().to_string(), trials, settings: kept, overruling })
}
