//! The index: a short text that names a job, its data folder, and the ranks that have joined.

use crate::ReadError;
use prism_files::Draft;
pub use prism_launcher::plain_name;
use prism_pset::Rank;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub const INDEX_PREFIX: &str = "mpprof.index.";
const MAGIC: &str = "mpprof-index ";
const VERSION: u32 = 1;
/// The head is this short even if every byte of the longest path is escaped.
const HEAD_LIMIT: u64 = 16 << 10;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Index {
    /// `<resource manager>.<job id>`
    pub job: String,
    /// Random, and repeated in every data file.
    pub id: u64,
    pub size: u32,
    /// A digest of what the launcher told all ranks alike.
    pub launch: u64,
    /// Which `mpprof run` started the job; 0 for none.
    pub run: u64,
    /// Holds the data folder. Relative to the index's own directory, unless absolute.
    pub data_directory: PathBuf,
    /// The host of each rank that has joined. Appends over NFS can overwrite each other, so a
    /// rank that is absent here may still have a data file.
    pub hosts: BTreeMap<Rank, String>,
}

pub fn data_file_name(rank: Rank) -> String {
    format!("rank.{rank}")
}

pub fn rank_of_data_file(name: &str) -> Option<Rank> {
    name.strip_prefix("rank.")?.parse().ok().filter(|&rank| data_file_name(rank) == name)
}

/// The name of a rank's live file on its own host, when the data folder gets only snapshots.
pub fn live_file_name(job_id: u64, rank: Rank) -> String {
    format!("mpprof.live.{job_id:016x}.{rank}")
}

impl Index {
    pub fn file_name(&self) -> String {
        format!("{INDEX_PREFIX}{}", self.job)
    }

    /// The random part keeps apart jobs of one name that share a data directory.
    pub fn folder_name(&self) -> String {
        format!("mpprof.data.{}.{:08x}", self.job, self.id as u32)
    }

    /// The data folder of this index, which is at `path`, as its job named it.
    pub fn folder(&self, path: &Path) -> PathBuf {
        path.with_file_name("").join(&self.data_directory).join(self.folder_name())
    }

    fn is_index(start: &[u8]) -> bool {
        start.starts_with(MAGIC.as_bytes())
    }

    pub fn read(path: &Path) -> Result<Index, ReadError> {
        let mut file = prism_files::open_regular(path)?;
        let mut bytes = Vec::new();
        (&mut file).take(HEAD_LIMIT).read_to_end(&mut bytes)?;
        if Index::is_index(&bytes) {
            file.read_to_end(&mut bytes)?;
        }
        Index::parse(&bytes)
    }

    /// Reads the job's description and perhaps not all of its ranks, at a cost that does not grow with them.
    pub fn read_head(path: &Path) -> Result<Index, ReadError> {
        let mut bytes = Vec::new();
        prism_files::open_regular(path)?.take(HEAD_LIMIT).read_to_end(&mut bytes)?;
        Index::parse(&bytes)
    }

    pub fn parse(bytes: &[u8]) -> Result<Index, ReadError> {
        let text = String::from_utf8_lossy(bytes);
        let text = text.strip_prefix(MAGIC).ok_or(ReadError::OtherKind("index"))?;
        let whole_lines = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
        match whole_lines.lines().next().map(str::parse) {
            Some(Ok(VERSION)) => {}
            Some(Ok(found)) if found > VERSION => return Err(ReadError::Newer { found, known: VERSION }),
            _ => return Err(ReadError::Damaged("its first line has no version")),
        }
        let lines = whole_lines.lines().filter_map(|line| line.split_once(' '));
        let field = |name| Some(lines.clone().find(|&(key, _)| key == name)?.1);
        let hex = |name| u64::from_str_radix(field(name)?, 16).ok();
        let head = || {
            Some(Index {
                job: field("job").filter(|&job| plain_name(job) == job)?.to_owned(),
                id: hex("id")?,
                size: field("size")?.parse::<Rank>().ok()?.0,
                launch: hex("launch")?,
                run: hex("run")?,
                data_directory: unescape(field("data")?)?,
                hosts: BTreeMap::new(),
            })
        };
        let mut index = head().ok_or(ReadError::Damaged(
            "one of its lines job, id, size, launch, run and data is missing or wrong",
        ))?;
        let joined = lines.filter(|&(key, _)| key == "rank").filter_map(|(_, value)| {
            let (rank, host) = value.split_once(' ')?;
            let rank = rank.parse::<Rank>().ok().filter(|rank| rank.0 < index.size)?;
            (!host.is_empty() && plain_name(host) == host).then(|| (rank, host.to_owned()))
        });
        index.hosts = joined.collect();
        Ok(index)
    }

    pub fn encode(&self) -> Vec<u8> {
        let Index { job, id, size, launch, run, data_directory, hosts } = self;
        let data = escape(data_directory);
        let mut text = format!(
            "{MAGIC}{VERSION}\njob {job}\nid {id:016x}\nsize {size}\nlaunch {launch:016x}\nrun {run:016x}\ndata {data}\n"
        );
        text.extend(hosts.iter().map(|(&rank, host)| rank_line(rank, host)));
        text.into_bytes()
    }

    /// Writes the index at `path` unless one is there, and returns whichever is there then.
    pub fn create_or_read(&self, path: &Path) -> Result<Index, ReadError> {
        if !path.exists() {
            match Draft::new(path, &self.encode())?.create(path) {
                Ok(()) => return Ok(self.clone()),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error.into()),
            }
        }
        // Another host's new file can be absent or empty here for a moment.
        for _ in 0..40 {
            if path.metadata().is_ok_and(|file| file.len() > 0) {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(25));
        }
        Index::read_head(path)
    }

    /// Adds a rank to the index at `path`. There is no lock: thousands of ranks waiting for one
    /// over NFS would hold the job up for minutes.
    pub fn append_rank(path: &Path, rank: Rank, host: &str) -> io::Result<()> {
        let mut file = File::options().append(true).open(path)?;
        // The margin is for the lines that other ranks add meanwhile.
        prism_files::check_size_limit(file.metadata()?.len() as usize + 4096)?;
        file.write_all(rank_line(rank, host).as_bytes())
    }
}

fn rank_line(rank: Rank, host: &str) -> String {
    format!("rank {rank} {}\n", plain_name(host))
}

fn escape(path: &Path) -> String {
    let escape = |&byte: &u8| match byte {
        b' '..=b'~' if byte != b'%' => char::from(byte).to_string(),
        _ => format!("%{byte:02x}"),
    };
    if path.as_os_str().is_empty() {
        ".".to_owned()
    } else {
        path.as_os_str().as_bytes().iter().map(escape).collect()
    }
}

fn unescape(text: &str) -> Option<PathBuf> {
    if text == "." {
        return Some(PathBuf::new());
    }
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (code, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    Some(OsString::from_vec(bytes).into())
}
