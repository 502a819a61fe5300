//! Runs the job for one trial, and archives each run: its profile, its output and its report.

use super::deadline::wait;
use super::noise::Times;
use super::overrule;
use crate::advice::{Setting, Suggestion};
use crate::report::{self, Report};
use anyhow::{Context, Result, ensure};
use nix::sys::signal::Signal;
use prism_profile::index::INDEX_PREFIX;
use prism_profile::settings;
use prism_profile_query::{Filter, Job, View};
use std::ffi::OsString;
use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub struct Runner<'a> {
    launch: &'a [OsString],
    repeats: u32,
    /// Standard input and where it stood, if it is a file, which every run can then read anew.
    input: Option<(File, u64)>,
    /// A setting can make a job hang. No run may take much longer than the first did.
    patience: Option<Duration>,
}

impl<'a> Runner<'a> {
    pub fn new(launch: &'a [OsString], repeats: u32) -> Runner<'a> {
        let input = std::io::stdin().as_fd().try_clone_to_owned().ok().map(File::from);
        let input = input.filter(|file| file.metadata().is_ok_and(|file| file.is_file()));
        let input = input.and_then(|mut file| file.stream_position().ok().map(|start| (file, start)));
        Runner { launch, repeats, input, patience: None }
    }

    /// The runs' times, and every suggestion that any of them got.
    pub fn trial(&mut self, directory: &Path, settings: &[Setting]) -> Result<(Times, Vec<Suggestion>)> {
        let (mut times, mut suggestions) = (Times::default(), Vec::new());
        std::fs::create_dir(directory).with_context(|| format!("cannot make {}", directory.display()))?;
        write(
            &directory.join("settings"),
            settings.iter().map(|setting| format!("export {setting}\n")).collect(),
        )?;
        for number in 1..=self.repeats {
            let report = self.run(&directory.join(format!("run-{number}")), settings)?;
            times.0.push(report.overview.duration);
            suggestions.extend(report.advice.suggestions);
        }
        Ok((times, suggestions))
    }

    fn run(&mut self, directory: &Path, settings: &[Setting]) -> Result<Report> {
        let log_path = directory.join("log");
        let log = std::fs::create_dir(directory).and_then(|()| File::create(&log_path));
        let log = log.with_context(|| format!("cannot write {}", log_path.display()))?;
        let input = match &mut self.input {
            Some((file, start)) => file.seek(SeekFrom::Start(*start)).and_then(|_| file.try_clone())?.into(),
            None => Stdio::null(),
        };
        let mut command = Command::new(std::env::current_exe().context("cannot find this tool's own file")?);
        command.args(["run", "--"]).args(overrule::apply(self.launch, settings).0);
        command.envs(settings.iter().map(|setting| (&setting.variable, &setting.value)));
        command.env(settings::INDEX_DIRECTORY, directory).env_remove(settings::DATA_DIRECTORY);
        command.stdin(input).stdout(log.try_clone()?).stderr(log);
        // SAFETY: one system call. With it the job ends when this process does.
        unsafe { command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGTERM)?)) };

        let began = Instant::now();
        let status = wait(
            command.spawn().context("cannot run mpprof")?,
            self.patience.filter(|_| !settings.is_empty()),
        );
        self.patience.get_or_insert(10 * began.elapsed() + Duration::from_secs(60));
        let see = || format!("its output is in {}", log_path.display());
        let status = status.with_context(see)?;
        ensure!(status.success(), "the job failed ({status}){}; {}", last_words(&log_path), see());

        // On a full disk the job runs without a profile, and its log cannot say why.
        write(&directory.join("report"), "\n".to_owned())?;
        let report = longest_job(directory)?
            .with_context(|| format!("the command started no MPI job that could be profiled; {}", see()))?;
        write(&directory.join("report"), crate::text::render(&report))?;
        Ok(report)
    }
}

fn write(path: &Path, text: String) -> Result<()> {
    std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))
}

/// Why the command could not be started, if that is what the log says.
fn last_words(log: &Path) -> String {
    let text = std::fs::read_to_string(log).unwrap_or_default();
    text.lines()
        .next()
        .and_then(|line| line.strip_prefix("mpprof: cannot run"))
        .map_or(String::new(), |cause| format!(": cannot run{cause}"))
}

/// A script can start several jobs, and a job can spawn more. The longest is the one to tune.
fn longest_job(directory: &Path) -> Result<Option<Report>> {
    let entries = directory.read_dir().with_context(|| directory.display().to_string())?.flatten();
    let indexes = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(INDEX_PREFIX));
    let reports =
        indexes.map(|index| report::analyse(View::new(&Job::open(&index.path())?, &Filter::default())?));
    Ok(reports
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .max_by(|a, b| a.overview.duration.total_cmp(&b.overview.duration)))
}
