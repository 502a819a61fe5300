//! Where a rank's profile goes: joining the job's index, and publishing copies of the counters.

use nix::sys::memfd::{MFdFlags, memfd_create};
use prism_files::Draft;
use prism_launcher::Launch;
use prism_profile::index::{self, Index};
use prism_profile::read::DataFile;
use prism_profile::store;
use prism_profile::{ReadError, settings};
use prism_pset::Rank;
use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

static STARTED_IN: OnceLock<PathBuf> = OnceLock::new();

/// Ranks may each move to a directory of their own before they start MPI.
pub fn note_working_directory() {
    if let Some(Ok(directory)) = settings::is_on().then(std::env::current_dir) {
        STARTED_IN.get_or_init(|| directory);
    }
}

pub fn absolute(path: PathBuf) -> PathBuf {
    STARTED_IN
        .get()
        .cloned()
        .or_else(|| std::env::current_dir().ok())
        .unwrap_or_default()
        .join(path)
        .components()
        .collect()
}

fn cannot_write(path: &Path, error: impl Into<ReadError>) -> String {
    format!("cannot write {}: {}", path.display(), error.into())
}

fn create(path: &Path, mode: u32) -> io::Result<File> {
    File::options().read(true).write(true).create_new(true).mode(mode).open(path)
}

pub struct Storage {
    pub index: Index,
    index_path: PathBuf,
    pub data_path: PathBuf,
    /// Where the counters are mapped, if not at `data_path`.
    pub live_path: Option<PathBuf>,
    /// Whether this rank made the data folder, which may be the only sign that its host has one.
    made_folder: bool,
    /// False if the job has no index, and the counts go only into the rank's experiment.
    is_listed: bool,
}

impl Storage {
    /// Joins the job's index, making it if need be. Returns also the empty file for the counters.
    pub fn join(
        launch: &Launch,
        rank: Rank,
        size: u32,
        must_publish: bool,
    ) -> Result<(Storage, File), String> {
        let (mut storage, mut file) = Storage::claim(launch, rank, size)?;
        if must_publish || !store::is_safe_to_map(&storage.data_path) {
            let local = create_local_file(&index::live_file_name(storage.index.id, rank));
            let (path, local_file) = local.inspect_err(|_| storage.withdraw())?;
            (storage.live_path, file) = (Some(path), local_file);
        }
        Ok((storage, file))
    }

    /// For a rank that `collect` started.
    pub fn in_memory(launch: &Launch, size: u32) -> Result<(Storage, File), String> {
        let data_path = PathBuf::from("the counters in memory");
        let file = memfd_create(c"mpprof", MFdFlags::MFD_CLOEXEC)
            .map_err(|error| cannot_write(&data_path, io::Error::from(error)))?;
        let index = Index {
            job: launch.name.clone(),
            id: launch.digest,
            size,
            launch: launch.digest,
            ..Index::default()
        };
        let (index_path, live_path, made_folder, is_listed) = Default::default();
        Ok((Storage { index, index_path, data_path, live_path, made_folder, is_listed }, file.into()))
    }

    /// If a name is taken by another launch, all ranks find so alike and try the same next one.
    fn claim(launch: &Launch, rank: Rank, size: u32) -> Result<(Storage, File), String> {
        let index_directory = absolute(settings::directory(settings::INDEX_DIRECTORY).unwrap_or_default());
        let data_directory =
            settings::directory(settings::DATA_DIRECTORY).map_or(index_directory.clone(), absolute);
        std::fs::create_dir_all(&index_directory).map_err(|error| cannot_write(&index_directory, error))?;
        let mut wanted = Index {
            job: launch.name.clone(),
            id: prism_files::random_number(),
            size,
            launch: launch.digest,
            run: std::env::var(settings::RUN).ok().and_then(|run| run.parse().ok()).unwrap_or(0),
            data_directory: data_directory
                .strip_prefix(&index_directory)
                .unwrap_or(&data_directory)
                .to_owned(),
            hosts: Default::default(),
        };
        for next in 2.. {
            let index_path = index_directory.join(wanted.file_name());
            match wanted.create_or_read(&index_path) {
                Ok(index) if (index.launch, index.size) == (launch.digest, size) => {
                    let folder = index.folder(&index_path);
                    let made_folder = !folder.exists();
                    let data_path = folder.join(index::data_file_name(rank));
                    // The index is an earlier job's if this rank has joined it, even if the file has since gone.
                    let claimed = match index.hosts.contains_key(&rank) {
                        true => Err(io::ErrorKind::AlreadyExists.into()),
                        false => std::fs::create_dir_all(&folder)
                            .map_err(|error| cannot_write(&folder, error))
                            .map(|()| create(&data_path, 0o666))?,
                    };
                    match claimed {
                        Ok(file) => {
                            return Ok((
                                Storage {
                                    index,
                                    index_path,
                                    data_path,
                                    live_path: None,
                                    made_folder,
                                    is_listed: true,
                                },
                                file,
                            ));
                        }
                        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                        Err(error) => return Err(cannot_write(&data_path, error)),
                    }
                }
                Err(error @ ReadError::Io(_)) if !index_path.exists() => {
                    return Err(cannot_write(&index_path, error));
                }
                _ => {}
            }
            wanted.job = format!("{}-{next}", launch.name);
        }
        unreachable!("a directory cannot hold every name")
    }

    /// Lists the rank in the index, so that readers know that it has a file, and on which host.
    pub fn announce(&self, rank: Rank, host: &str) {
        if self.is_listed {
            let _ = Index::append_rank(&self.index_path, rank, host);
        }
    }

    /// Over NFS another host's line can overwrite this one's. That matters only where the line is
    /// what leads readers to a host's own disk, so one rank there checks.
    pub fn announce_again_if_lost(&self, rank: Rank, host: &str) {
        let elsewhere = self.made_folder && self.index.data_directory.is_absolute();
        if elsewhere && Index::read(&self.index_path).is_ok_and(|index| !index.hosts.contains_key(&rank)) {
            self.announce(rank, host);
        }
    }

    /// Removes the files of a rank that could not begin to record.
    pub fn withdraw(&self) {
        let files = self.live_path.iter().chain(self.is_listed.then_some(&self.data_path));
        files.for_each(|path| drop(std::fs::remove_file(path)));
    }

    pub fn cannot_count(&self, error: io::Error) -> String {
        cannot_write(self.live_path.as_ref().unwrap_or(&self.data_path), error)
    }

    /// Puts a sealed copy of the live file's `contents` in the data folder.
    pub fn publish(&self, contents: Vec<u8>, last: bool) -> Result<(), String> {
        if !self.is_listed {
            return Ok(());
        }
        let write = || -> Result<(), ReadError> {
            let draft = Draft::new(&self.data_path, &DataFile::parse(contents)?.sealed(last)?)?;
            let draft = if self.live_path.is_some() { draft.synced()? } else { draft };
            Ok(draft.replace(&self.data_path)?)
        };
        write().map_err(|error| cannot_write(&self.data_path, error))?;
        if let Some(path) = self.live_path.as_ref().filter(|_| last) {
            let _ = std::fs::remove_file(path);
        }
        Ok(())
    }
}

/// `TMPDIR` is not tried: schedulers empty it when the job ends, which is when the file is wanted.
fn create_local_file(name: &str) -> Result<(PathBuf, File), String> {
    let chosen = settings::directory(settings::LOCAL_DIRECTORY).map(absolute);
    chosen.iter().for_each(|directory| drop(std::fs::create_dir_all(directory)));
    let directories =
        chosen.map_or(["/tmp", "/var/tmp", "/dev/shm"].map(PathBuf::from).to_vec(), |chosen| vec![chosen]);
    let has_room = |directory: &Path| {
        nix::sys::statvfs::statvfs(directory)
            .is_ok_and(|disk| disk.blocks_available() > 0 || disk.blocks() == 0)
    };
    let usable =
        directories.iter().filter(|directory| store::is_safe_to_map(directory) && has_room(directory));
    let created = usable
        .map(|directory| directory.join(name))
        .find_map(|path| Some((create(&path, 0o600).ok()?, path)));
    created.map(|(file, path)| (path, file)).ok_or_else(|| {
        let tried: Vec<_> = directories.iter().map(|directory| directory.to_string_lossy()).collect();
        format!(
            "no room for the counters on an ext4, XFS or tmpfs file system in {}; set {}",
            tried.join(" or "),
            settings::LOCAL_DIRECTORY
        )
    })
}
