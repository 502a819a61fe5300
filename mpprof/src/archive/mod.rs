//! `mpprof -g` and `mpprof -r`.
//!
//! An index is only text, and may be wrong. So a file is removed only after it has been read and
//! found to carry the job's random id; and nothing is removed until all of the job has been seen.

mod experiments;
mod find;
mod remote;

use anyhow::{Context, Result, bail, ensure};
use find::{Found, Original};
use prism_cli_conventions::{fail, note, warn};
use prism_files::Draft;
use prism_profile::experiment::Link;
use prism_profile::index::{self, Index};
use prism_profile::read::{DataFile, Form};
use prism_profile_query::Job;
use prism_pset::{Pset, Rank};
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const HOSTS_AT_ONCE: usize = 16;

/// What is known of a rank once its counts have been copied and dropped.
struct Outcome {
    rank: Rank,
    originals: Vec<Original>,
    problem: Option<String>,
    is_running: bool,
    is_beyond_saving: bool,
    /// Its host no longer has what came after its last snapshot.
    lost_its_end: bool,
    experiment: Option<Link>,
}

pub fn run(job: &Job, directory: Option<&Path>, remove: bool) -> Result<()> {
    let copy = directory.map(|directory| Copy::begin(job, directory)).transpose()?;
    let outcomes = in_parallel(find::ranks_by_host(job).into_iter().collect(), |(host, ranks)| {
        let found = find::on_host(job, host, &ranks).into_iter();
        found.map(|(rank, found)| settle(job, rank, found, copy.as_ref())).collect::<Result<Vec<_>>>()
    });
    let outcomes: Vec<Outcome> =
        outcomes.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let ranks = |test: fn(&Outcome) -> bool| {
        outcomes.iter().filter(|outcome| test(outcome)).map(|outcome| outcome.rank).collect::<Pset>()
    };

    let mut problems: BTreeMap<&str, Vec<Rank>> = BTreeMap::new();
    // A file that is gone or ruined is no obstacle to a plain removal.
    for outcome in outcomes.iter().filter(|outcome| copy.is_some() || !outcome.is_beyond_saving) {
        outcome.problem.iter().for_each(|problem| problems.entry(problem).or_default().push(outcome.rank));
    }
    for (problem, ranks) in &problems {
        fail(format_args!("[{}] {problem}", ranks.iter().copied().collect::<Pset>()));
    }
    let links = outcomes.iter().filter_map(|outcome| Some((outcome.rank, outcome.experiment.as_ref()?)));
    let experiments = experiments::gather(job, links, directory)?;
    if let Some(copy) = &copy {
        copy.finish()?;
        let lost = ranks(|outcome| outcome.lost_its_end);
        if !lost.is_empty() {
            warn(format_args!(
                "[{lost}] the hosts no longer have the counts that came after the last snapshot"
            ));
        }
        note(format_args!("gathered into {}", copy.path.display()));
    }
    if !remove {
        return Ok(());
    }

    let (index, running) = (job.path.display(), ranks(|outcome| outcome.is_running));
    ensure!(running.is_empty(), "{index}: nothing was removed, because ranks {running} are still running");
    ensure!(
        copy.is_none() || problems.is_empty(),
        "{index}: nothing was removed, because the copy is not whole"
    );
    let is_the_copy = |path: &Path| copy.as_ref().is_some_and(|copy| copy.holds(path));
    let originals = outcomes.iter().flat_map(|outcome| &outcome.originals);
    remove_files(job, originals.filter(|file| file.host.is_some() || !is_the_copy(&file.path)))?;
    ensure!(
        problems.is_empty(),
        "{index} is kept, because of the files named above; move or remove those, and try again"
    );
    for path in experiments {
        std::fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    if !is_the_copy(&job.path) {
        std::fs::remove_file(&job.path).with_context(|| format!("cannot remove {index}"))?;
    }
    Ok(())
}

fn settle(job: &Job, rank: Rank, found: Found, copy: Option<&Copy>) -> Result<Outcome> {
    let is_running = found.is_running();
    let is_snapshot = found.data.as_ref().is_some_and(|data| data.form == Form::Snapshot);
    let mut lost_its_end = found.problem.is_none() && found.unpublished().is_some();
    if let Some((copy, data)) = copy.zip(found.data.as_ref()) {
        let target = copy.folder.join(index::data_file_name(rank));
        // An earlier gathering may have recovered what the rank's host has since lost.
        let is_later = |there: DataFile| {
            there.counts().is_ok()
                && (there.seen() > data.seen() || (there.form == Form::Final && is_snapshot))
        };
        let has_later = job.read(rank, &target).is_ok_and(is_later);
        // Replacing a file that its rank has mapped would cut the rank off from it.
        let is_in_use = is_running && is_same_file(&target, &job.files[&rank]);
        if !has_later && !is_in_use {
            write(&target, &data.sealed(!is_running && !is_snapshot)?)?;
        }
        lost_its_end &= !has_later;
    }
    Ok(Outcome {
        rank,
        is_running,
        is_beyond_saving: found.is_beyond_saving,
        lost_its_end,
        experiment: found.data.and_then(|data| data.process.experiment),
        originals: found.originals,
        problem: found.problem,
    })
}

fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let written = Draft::new(path, contents).and_then(Draft::synced).and_then(|draft| draft.replace(path));
    written.with_context(|| format!("nothing was removed: cannot write {}", path.display()))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// The job in its new directory.
struct Copy {
    index: Index,
    path: PathBuf,
    folder: PathBuf,
}

impl Copy {
    fn begin(job: &Job, directory: &Path) -> Result<Copy> {
        let index = Index { data_directory: PathBuf::new(), run: 0, ..job.index.clone() };
        let path = directory.join(index.file_name());
        if path.symlink_metadata().is_ok() && !Index::read_head(&path).is_ok_and(|there| there.id == index.id)
        {
            bail!("{} is another job's; gather into another directory", path.display());
        }
        let folder = index.folder(&path);
        std::fs::create_dir_all(&folder).with_context(|| format!("cannot make {}", folder.display()))?;
        // Gathered in place, the index must go on leading to whatever cannot be fetched this time.
        let index = if is_same_file(&path, &job.path) { job.index.clone() } else { index };
        Ok(Copy { index, path, folder })
    }

    /// The index goes last, so that a copy which has one has all that could be copied.
    fn finish(&self) -> Result<()> {
        let sync = |directory: &Path| {
            drop(std::fs::File::open(directory).and_then(|directory| directory.sync_all()))
        };
        sync(&self.folder);
        write(&self.path, &self.index.encode())?;
        sync(&self.folder.join(".."));
        Ok(())
    }

    /// The directory may be the one that the job is in already, under any name.
    fn holds(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        is_same_file(path, &self.path) || is_same_file(path, &self.folder.join(name))
    }
}

fn remove_files<'a>(job: &Job, files: impl Iterator<Item = &'a Original>) -> Result<()> {
    let mut by_host: BTreeMap<Option<&str>, Vec<&Path>> = BTreeMap::new();
    files.for_each(|file| by_host.entry(file.host.as_deref()).or_default().push(&file.path));
    let folder_elsewhere = job.index.folder(&job.path);
    let outcomes = in_parallel(by_host.into_iter().collect(), |(host, files)| match host {
        Some(host) => remote::remove(host, &files, &folder_elsewhere),
        None => files.iter().try_for_each(|file| {
            std::fs::remove_file(file).with_context(|| format!("cannot remove {}", file.display()))
        }),
    });
    outcomes.into_iter().collect::<Result<()>>()?;

    if let Some(folder) = job.folder.as_ref().filter(|folder| !folder.is_symlink()) {
        // A rank that is killed while it publishes leaves its draft.
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let drafts = entries
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(prism_files::TEMPORARY_PREFIX));
        drafts.for_each(|draft| drop(std::fs::remove_file(draft.path())));
        // This fails, rightly, if the user has put something there.
        let _ = std::fs::remove_dir(folder);
    }
    Ok(())
}

fn in_parallel<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let workers = items.len().min(HOSTS_AT_ONCE);
    let queue = Mutex::new(items.into_iter());
    let next = || queue.lock().ok()?.next();
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..workers)
            .map(|_| scope.spawn(|| std::iter::from_fn(next).map(&work).collect::<Vec<_>>()))
            .collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
