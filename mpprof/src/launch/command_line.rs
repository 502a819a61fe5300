//! Mends the launcher options that would keep the interposer from the ranks.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// `words`, changed only where they set `LD_PRELOAD` or limit the variables that ranks get.
pub fn keep_profiling(
    words: &[OsString],
    interposer: &Path,
    variables: &[(&str, OsString)],
) -> Vec<OsString> {
    let with_interposer =
        |others: &[u8]| prism_preload::added_to(OsStr::from_bytes(others), interposer).into_vec();
    let assignment = |word: &[u8]| {
        Some([b"LD_PRELOAD=", &with_interposer(word.strip_prefix(b"LD_PRELOAD=")?)[..]].concat())
    };
    let inherited = std::env::vars_os()
        .filter_map(|(name, _)| name.into_string().ok())
        .filter(|name| name.starts_with(prism_profile::settings::PREFIX));
    let names: std::collections::BTreeSet<String> =
        inherited.chain(variables.iter().map(|(name, _)| (*name).to_owned())).collect();
    let name_list = |except: &str| {
        names
            .iter()
            .map(String::as_str)
            .filter(|&name| name != except)
            .collect::<Vec<_>>()
            .join(",")
            .into_bytes()
    };
    let srun_export = |list: &[u8]| {
        let items = list.split(|&byte| byte == b',').filter(|item| !item.eq_ignore_ascii_case(b"NONE"));
        let mut items: Vec<Vec<u8>> = items.map(|item| assignment(item).unwrap_or(item.to_vec())).collect();
        if !items.iter().any(|item| item.eq_ignore_ascii_case(b"ALL")) {
            let assigns_preload = items.iter().any(|item| item.starts_with(b"LD_PRELOAD="));
            items.push(name_list(if assigns_preload { "LD_PRELOAD" } else { "" }));
        }
        items.join(&b',')
    };

    let launcher = Path::new(&words[0]).file_name().unwrap_or_default().as_bytes();
    let (is_srun, is_mpirun) =
        (launcher == b"srun", launcher.starts_with(b"mpirun") || launcher.starts_with(b"mpiexec"));
    let mut mended: Vec<Vec<u8>> = Vec::new();
    for (position, word) in words.iter().map(|word| word.as_bytes()).enumerate() {
        let earlier = |back: usize| position.checked_sub(back).map_or(&b""[..], |at| words[at].as_bytes());
        let replacement = match (earlier(2), earlier(1), word) {
            (_, b"-x" | b"-env" | b"-genv" | b"env", _) if word.starts_with(b"LD_PRELOAD=") => {
                assignment(word)
            }
            (b"-env" | b"-genv", b"LD_PRELOAD", _) => Some(with_interposer(word)),
            (_, b"-envlist" | b"-genvlist", _) if is_mpirun => Some([word, b",", &name_list("")].concat()),
            (_, _, b"-envnone" | b"-genvnone") if is_mpirun => {
                mended.push([&word[..word.len() - b"none".len()], b"list"].concat());
                Some(name_list(""))
            }
            (_, b"--export", _) if is_srun => Some(srun_export(word)),
            _ if is_srun => {
                word.strip_prefix(b"--export=").map(|list| [b"--export=", &srun_export(list)[..]].concat())
            }
            _ => None,
        };
        mended.push(replacement.unwrap_or(word.to_vec()));
    }
    mended.into_iter().map(OsString::from_vec).collect()
}
