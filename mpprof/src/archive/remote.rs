//! Reads and removes files on other hosts, with nothing there but ssh and a shell.

use anyhow::{Context, Result, bail};
use base64::Engine;
use prism_cli_conventions::shell_word;
use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Begins our own lines, among whatever the user's login scripts print.
const MARK: &str = "@mpprof";

pub struct Fetched {
    pub bytes: Vec<u8>,
    /// Whether a process there holds a lock on it.
    pub held: bool,
}

fn word(path: &Path) -> Result<String> {
    Ok(shell_word(path.to_str().with_context(|| format!("{} is not valid UTF-8", path.display()))?)
        .into_owned())
}

/// The script goes to `sh` as its input, since the login shell may be csh.
fn run_script(host: &str, script: &str) -> Result<String> {
    let ssh = std::env::var("MPI_PROFSSH").ok().filter(|command| !command.trim().is_empty());
    let mut words = ssh.as_deref().unwrap_or("ssh -o BatchMode=yes -o ConnectTimeout=20").split_whitespace();
    let program = words.next().unwrap_or_default();
    let mut command = Command::new(program);
    command
        .args(words)
        .args([host, "sh"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {program} to reach {host}"))?;
    let mut input = child.stdin.take().context("ssh has no input")?;
    let output = std::thread::scope(|scope| {
        scope.spawn(move || {
            // If ssh gives up before it reads, that must be an error here and not the end of this process.
            let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGPIPE).thread_block();
            let _ = writeln!(input, "set -e; echo\n{script}\necho {MARK} end");
        });
        child.wait_with_output()
    })?;
    let answer = String::from_utf8_lossy(&output.stdout).into_owned();
    if !answer.contains(&format!("{MARK} end")) {
        let complaint = String::from_utf8_lossy(&output.stderr);
        bail!(
            "{program} {host} failed: {}",
            complaint.lines().last().map_or(output.status.to_string(), str::to_owned)
        );
    }
    Ok(answer)
}

/// Those of `paths` that are regular files on `host`.
pub fn fetch(host: &str, paths: &[&Path]) -> Result<HashMap<PathBuf, Fetched>> {
    let mut script = format!(
        "send() {{ [ -f \"$2\" ] && [ ! -h \"$2\" ] || return 0; inode=$(ls -id \"$2\" | awk '{{ print $1; exit }}')\n\
         echo {MARK} $1 $(grep -c \":$inode \" /proc/locks); base64 <\"$2\"; }}\n"
    );
    for (number, path) in paths.iter().enumerate() {
        script += &format!("send {number} {}\n", word(path)?);
    }
    let answer = run_script(host, &script)?;
    let parts = answer.split(MARK).skip(1).take_while(|part| !part.starts_with(" end"));
    let decode = |part: &str| {
        let (head, body) = part.split_once('\n')?;
        let mut head = head.split_whitespace();
        let path = paths.get(head.next()?.parse::<usize>().ok()?)?;
        let bytes = base64::engine::general_purpose::STANDARD
            .decode(body.split_whitespace().collect::<String>())
            .ok()?;
        Some((path.to_path_buf(), Fetched { bytes, held: head.next().is_some_and(|locks| locks != "0") }))
    };
    parts.map(decode).collect::<Option<_>>().with_context(|| format!("the answer from {host} is garbled"))
}

/// Removes `files`, and then `folder` if that leaves it empty.
pub fn remove(host: &str, files: &[&Path], folder: &Path) -> Result<()> {
    let removals =
        files.iter().map(|file| Ok(format!("rm -f -- {}\n", word(file)?))).collect::<Result<String>>()?;
    run_script(host, &format!("{removals}rmdir -- {} 2>/dev/null || true", word(folder)?)).map(drop)
}
