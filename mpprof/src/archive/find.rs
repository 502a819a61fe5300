//! Finds every file that a job left, here and on its hosts, and picks each rank's latest counts.

use super::remote;
use prism_profile::ReadError;
use prism_profile::index::{self, plain_name};
use prism_profile::read::{DataFile, Form};
use prism_profile_query::{Job, this_host};
use prism_pset::Rank;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A file that has been read and seen to be this job's.
#[derive(PartialEq)]
pub struct Original {
    /// `None` for this host.
    pub host: Option<String>,
    pub path: PathBuf,
}

#[derive(Default)]
pub struct Found {
    /// The latest counts that could be had.
    pub data: Option<DataFile>,
    pub originals: Vec<Original>,
    /// Why the data is absent, or may not be the latest.
    pub problem: Option<String>,
    /// The problem is only that the file is gone, or is damaged but still plainly this job's.
    pub is_beyond_saving: bool,
}

impl Found {
    pub fn is_running(&self) -> bool {
        self.data.as_ref().is_some_and(|data| data.held)
    }

    /// The live file that the rank's snapshot points to. The name is checked, since it will be removed.
    pub fn unpublished(&self) -> Option<(String, PathBuf)> {
        let data = self.data.as_ref().filter(|data| data.form == Form::Snapshot)?;
        let name = index::live_file_name(data.process.job_id, data.process.rank);
        let path = data.live_path().filter(|path| path.is_absolute() && path.ends_with(name))?;
        Some((plain_name(&data.process.host), path))
    }

    fn take(&mut self, job: &Job, rank: Rank, original: Original, data: Result<DataFile, ReadError>) {
        match data.and_then(|data| job.own(rank, data)).and_then(|data| data.counts().map(|_| data)) {
            Ok(data) => {
                self.data = Some(data);
                if !self.originals.contains(&original) {
                    self.originals.push(original);
                }
            }
            Err(error) if error.is_not_found() => {}
            Err(error) => {
                let host = original.host.as_ref().map_or(String::new(), |host| format!("{host}:"));
                self.problem = Some(format!("{host}{}: {error}", original.path.display()));
                // One that is cut before it says whose it is counts by its place, in a folder with the job's id.
                let in_own_folder = original.path.parent().is_some_and(|folder| !folder.is_symlink());
                let is_stump = matches!(error, ReadError::Cut { .. }) && in_own_folder;
                let is_own =
                    |path| DataFile::writer_of(path).map_or(is_stump, |writer| writer.job_id == job.index.id);
                if original.host.is_none() && is_own(&original.path) {
                    self.is_beyond_saving = true;
                    self.originals.push(original);
                }
            }
        }
    }
}

fn is_here(host: &str) -> bool {
    host == plain_name(this_host())
}

/// The job's ranks, by the host that they ran on.
pub fn ranks_by_host(job: &Job) -> BTreeMap<Option<&str>, Vec<Rank>> {
    let mut hosts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for rank in job.files.keys() {
        hosts.entry(job.index.hosts.get(rank).map(String::as_str)).or_default().push(*rank);
    }
    hosts
}

/// Looks for the files of `ranks`, which ran on `host`, with a few calls of ssh for them all.
pub fn on_host(job: &Job, host: Option<&str>, ranks: &[Rank]) -> BTreeMap<Rank, Found> {
    let mut found: BTreeMap<Rank, Found> = ranks.iter().map(|&rank| (rank, Found::default())).collect();
    read_published(job, &mut found, host, ranks);

    let mut unpublished: BTreeMap<String, Vec<(Rank, PathBuf)>> = BTreeMap::new();
    for (&rank, (host, path)) in found.iter().filter_map(|(rank, found)| Some((rank, found.unpublished()?))) {
        unpublished.entry(host).or_default().push((rank, path));
    }
    for (host, wanted) in unpublished {
        if is_here(&host) {
            read_here(job, &mut found, wanted)
        } else {
            read_there(job, &mut found, &host, wanted)
        }
    }

    // A rank that finished just now has replaced its snapshot and removed its live file.
    let without_live_file =
        found.iter().filter(|(_, found)| found.problem.is_none() && found.unpublished().is_some());
    let ranks: Vec<Rank> = without_live_file.map(|(&rank, _)| rank).collect();
    read_published(job, &mut found, host, &ranks);

    for (rank, found) in found.iter_mut().filter(|(_, found)| found.data.is_none() && found.problem.is_none())
    {
        found.problem = Some(format!("{}: missing", job.files[rank].display()));
        found.is_beyond_saving = true;
    }
    found
}

fn read_published(job: &Job, found: &mut BTreeMap<Rank, Found>, host: Option<&str>, ranks: &[Rank]) {
    let own_disk = host.filter(|host| !is_here(host) && job.index.data_directory.is_absolute());
    let (here, there): (Vec<Rank>, _) =
        ranks.iter().partition(|rank| own_disk.is_none() || job.files[rank].exists());
    read_here(job, found, here.into_iter().map(|rank| (rank, job.files[&rank].clone())).collect());
    if let Some(host) = own_disk {
        let folder = job.index.folder(&job.path);
        read_there(
            job,
            found,
            host,
            there.into_iter().map(|rank| (rank, folder.join(index::data_file_name(rank)))).collect(),
        );
    }
}

fn read_here(job: &Job, found: &mut BTreeMap<Rank, Found>, wanted: Vec<(Rank, PathBuf)>) {
    for (rank, path) in wanted {
        let data = DataFile::open(&path);
        found.entry(rank).or_default().take(job, rank, Original { host: None, path }, data);
    }
}

fn read_there(job: &Job, found: &mut BTreeMap<Rank, Found>, host: &str, wanted: Vec<(Rank, PathBuf)>) {
    if wanted.is_empty() {
        return;
    }
    let paths: Vec<&Path> = wanted.iter().map(|(_, path)| path.as_path()).collect();
    let mut fetched = remote::fetch(host, &paths);
    for (rank, path) in wanted {
        let found = found.entry(rank).or_default();
        match fetched.as_mut().map(|files| files.remove(&path)) {
            Ok(Some(file)) => {
                let data = DataFile::parse(file.bytes).map(|mut data| {
                    data.held = file.held && data.form == Form::Live;
                    data
                });
                found.take(job, rank, Original { host: Some(host.to_owned()), path }, data);
            }
            Ok(None) => {}
            Err(error) => found.problem = Some(format!("{error:#}")),
        }
    }
}
