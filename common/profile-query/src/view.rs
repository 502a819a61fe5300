//! A job, narrowed to some ranks and a phase.

use crate::{Filter, Job, Places, RankProfile, Window, this_host};
use anyhow::{Context, Result, bail};
use prism_cli_conventions::fail;
use prism_profile::ReadError;
use prism_profile::read::DataFile;
use prism_pset::{Pset, Rank};
use std::path::Path;

/// Past this many, unreadable files are counted and not listed.
const MOST_NAMED: usize = 10;

/// A rank whose data file should be there and could not be read.
#[derive(serde::Serialize)]
pub struct Unread {
    pub rank: Rank,
    pub file: String,
    pub cause: String,
}

pub struct View<'a> {
    pub job: &'a Job,
    pub window: Window,
    /// When the last of the ranks ended, in nanoseconds.
    pub run_end: u64,
    /// The ranks that were asked for and have never had a data file.
    pub unprofiled: Pset,
    pub unread: Vec<Unread>,
    readable: Vec<(Rank, &'a Path)>,
}

impl<'a> View<'a> {
    /// Reads every file once, to learn the run's length and the period that all ranks can share.
    pub fn new(job: &'a Job, filter: &Filter) -> Result<View<'a>> {
        let name = || job.path.display().to_string();
        let wanted = filter.ranks(job.index.size).with_context(name)?;
        let mut view = View {
            job,
            window: Window { start: 0, end: u64::MAX, period: 1 },
            run_end: 0,
            unprofiled: wanted.difference(&job.files.keys().copied().collect()),
            unread: Vec::new(),
            readable: Vec::new(),
        };
        for (&rank, path) in job.files.iter().filter(|(rank, _)| wanted.contains(**rank)) {
            match job.read(rank, path) {
                Ok(data) => {
                    view.window.period = view.window.period.max(data.period_length());
                    view.run_end = view.run_end.max((data.process.seconds(data.end()) * 1e9) as u64);
                    view.readable.push((rank, path));
                }
                Err(error) => view.leave_out(rank, path, &error),
            }
        }
        if view.readable.is_empty() {
            view.sum_up_unread();
            bail!("{}: none of the ranks {wanted} has a data file that can be read", name());
        }
        view.window = filter.window(view.window.period, view.run_end).with_context(name)?;
        Ok(view)
    }

    /// The ranks whose files were sound at the first reading.
    pub fn ranks(&self) -> impl Iterator<Item = Rank> {
        self.readable.iter().map(|&(rank, _)| rank)
    }

    /// Reads the ranks in order.
    pub fn for_each_rank(&mut self, mut visit: impl FnMut(RankProfile) -> Result<()>) -> Result<()> {
        let mut places = Places::new(&self.job.path);
        for (rank, path) in self.readable.clone() {
            let profile = |data: DataFile| RankProfile::new(&data, self.window, &mut places);
            match self.job.read(rank, path).and_then(profile) {
                Ok(profile) => visit(profile)?,
                Err(error) => self.leave_out(rank, path, &error),
            }
        }
        self.sum_up_unread();
        Ok(())
    }

    fn leave_out(&mut self, rank: Rank, path: &Path, error: &ReadError) {
        let index = &self.job.index;
        let cause = match index.hosts.get(&rank) {
            Some(host)
                if error.is_not_found() && index.data_directory.is_absolute() && host != this_host() =>
            {
                format!(
                    "missing here; if it is on {host}'s own disk, `mpprof -g DIR {}` fetches it",
                    self.job.path.display()
                )
            }
            _ if error.is_not_found() => format!("missing ({error})"),
            _ => error.to_string(),
        };
        if self.unread.len() < MOST_NAMED {
            fail(format_args!("rank {rank} is left out: {}: {cause}", path.display()));
        }
        self.unread.push(Unread { rank, file: path.display().to_string(), cause });
    }

    fn sum_up_unread(&self) {
        let more: Pset = self.unread.iter().skip(MOST_NAMED).map(|unread| unread.rank).collect();
        if !more.is_empty() {
            fail(format_args!("the files of ranks {more} cannot be read either"));
        }
    }
}
