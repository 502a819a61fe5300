//! Mends the launcher options that would keep the interposer from the ranks.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

pub struct Mender<'a> {
    interposer: &'a Path,
    /// The variables that ranks must get.
    names: BTreeSet<String>,
}

/// Whether `word`, which follows `earlier`, is the program, whose own arguments come next.
/// In doubt it is: an option that is left unmended does less harm than an argument that is changed.
fn is_program(word: &OsStr, earlier: &[OsString]) -> bool {
    let is_option = |word: &OsStr| word.as_bytes().starts_with(b"-");
    let could_be_a_value = earlier.iter().rev().take(2).any(|word| is_option(word));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_executable = |file: std::path::PathBuf| {
        file.is_file() && nix::unistd::access(&file, nix::unistd::AccessFlags::X_OK).is_ok()
    };
    let can_run = || {
        std::env::split_paths(&path).chain([".".into()]).any(|directory| is_executable(directory.join(word)))
    };
    !is_option(word) && !earlier.ends_with(&["LD_PRELOAD".into()]) && (!could_be_a_value || can_run())
}

impl<'a> Mender<'a> {
    pub fn new<'n>(interposer: &'a Path, names: impl Iterator<Item = &'n str>) -> Mender<'a> {
        let inherited = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
        let settings = inherited.filter(|name| name.starts_with(prism_profile::settings::PREFIX));
        Mender { interposer, names: settings.chain(names.map(str::to_owned)).collect() }
    }

    fn with_interposer(&self, others: &[u8]) -> Vec<u8> {
        prism_preload::added_to(OsStr::from_bytes(others), self.interposer).into_vec()
    }

    fn assignment(&self, word: &[u8]) -> Option<Vec<u8>> {
        Some([b"LD_PRELOAD=", &self.with_interposer(word.strip_prefix(b"LD_PRELOAD=")?)[..]].concat())
    }

    fn name_list(&self, except: &str) -> Vec<u8> {
        self.names
            .iter()
            .map(String::as_str)
            .filter(|&name| name != except)
            .collect::<Vec<_>>()
            .join(",")
            .into_bytes()
    }

    /// What `srun --export` takes.
    pub fn export_list(&self, list: &OsStr) -> OsString {
        let items =
            list.as_bytes().split(|&byte| byte == b',').filter(|item| !item.eq_ignore_ascii_case(b"NONE"));
        let mut items: Vec<Vec<u8>> =
            items.map(|item| self.assignment(item).unwrap_or(item.to_vec())).collect();
        if !items.iter().any(|item| item.eq_ignore_ascii_case(b"ALL")) {
            let assigns_preload = items.iter().any(|item| item.starts_with(b"LD_PRELOAD="));
            items.push(self.name_list(if assigns_preload { "LD_PRELOAD" } else { "" }));
        }
        OsString::from_vec(items.join(&b','))
    }

    /// `words`, changed only where a launcher's options set `LD_PRELOAD` or limit the variables that ranks get.
    pub fn command_line(&self, words: &[OsString]) -> Vec<OsString> {
        let launcher = Path::new(&words[0]).file_name().unwrap_or_default().as_bytes();
        let is_srun = launcher == b"srun";
        let is_launcher = is_srun || launcher.starts_with(b"mpirun") || launcher.starts_with(b"mpiexec");
        let export = |list: &[u8]| self.export_list(OsStr::from_bytes(list)).into_vec();
        let mut program = (!is_launcher).then_some(0);
        let mut mended = vec![words[0].as_bytes().to_vec()];
        for (position, word) in words.iter().enumerate().skip(1) {
            program = program
                .filter(|_| !(is_launcher && word == ":"))
                .or_else(|| (word != ":" && is_program(word, &words[..position])).then_some(position));
            let earlier =
                |back: usize| position.checked_sub(back).map_or(&b""[..], |at| words[at].as_bytes());
            let word = word.as_bytes();
            let replacement = match (earlier(2), earlier(1), word) {
                (_, b"env", _) if program == Some(position - 1) => self.assignment(word),
                _ if program.is_some() => None,
                (_, b"--export", _) if is_srun => Some(export(word)),
                _ if is_srun => {
                    word.strip_prefix(b"--export=").map(|list| [b"--export=", &export(list)[..]].concat())
                }
                (_, b"-x" | b"-env" | b"-genv", _) if word.starts_with(b"LD_PRELOAD=") => {
                    self.assignment(word)
                }
                (b"-env" | b"-genv", b"LD_PRELOAD", _) => Some(self.with_interposer(word)),
                (_, b"-envlist" | b"-genvlist", _) => Some([word, b",", &self.name_list("")].concat()),
                (_, _, b"-envnone" | b"-genvnone") => {
                    mended.push([&word[..word.len() - b"none".len()], b"list"].concat());
                    Some(self.name_list(""))
                }
                _ => None,
            };
            mended.push(replacement.unwrap_or(word.to_vec()));
        }
        mended.into_iter().map(OsString::from_vec).collect()
    }
}
