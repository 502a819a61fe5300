//! `pset merge`: shows once what many ranks printed alike.

use crate::tags;
use anyhow::{Context, Result};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use prism_pset::{Pset, Rank};
use std::collections::{BTreeSet, HashMap};
use std::io::{IsTerminal, Read, Write};
use std::path::PathBuf;

pub fn run(files: &[PathBuf], json: bool, out: &mut impl Write) -> Result<()> {
    let mut input = Vec::new();
    for file in files {
        if file.as_os_str() == "-" {
            outlive_one_interrupt();
            std::io::stdin().read_to_end(&mut input).context("standard input")?;
        } else {
            input.extend(std::fs::read(file).with_context(|| file.display().to_string())?);
        }
        if input.last().is_some_and(|&byte| byte != b'\n') {
            input.push(b'\n');
        }
    }
    let output = tags::split(&input);
    if output.tagged.is_empty() && !output.other.is_empty() {
        prism_cli_conventions::warn(
            "no line has a rank's tag: launch with --tag-output (Open MPI), -prepend-rank (MPICH) or -l (srun)",
        );
    }
    let folded = fold(output.tagged.iter().map(|(rank, text)| (*rank, &text[..])).collect())
        .into_iter()
        .map(|(ranks, text)| (Some(ranks), text));
    for (ranks, text) in folded.chain(output.other.into_iter().map(|text| (None, text))) {
        if json {
            write!(out, "{}", serde_json::json!({ "ranks": ranks, "text": String::from_utf8_lossy(text) }))?;
        } else {
            ranks.map_or(Ok(()), |ranks| write!(out, "[{ranks}] "))?;
            out.write_all(text)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Ctrl-C on a hung job reaches the whole pipeline. The launcher ends and closes the pipe, and
/// what the job had printed is still shown.
fn outlive_one_interrupt() {
    extern "C" fn ignore(_: i32) {}
    if std::io::stdin().is_terminal() {
        return;
    }
    let once = SigAction::new(SigHandler::Handler(ignore), SaFlags::SA_RESETHAND, SigSet::empty());
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        // SAFETY: the handler does nothing.
        let _ = unsafe { sigaction(signal, &once) };
    }
}

/// The nth time that ranks printed one text.
struct Line<'a> {
    text: &'a [u8],
    ranks: Vec<Rank>,
    /// The earliest place at which any rank printed it.
    position: usize,
    /// For each rank, the line that it printed next.
    followers: Vec<usize>,
    /// How many of its ranks have an earlier line still to be shown.
    waiting: usize,
}

/// Orders the distinct lines so that every rank's keep their order, as far as ranks agree on one.
/// The result does not depend on how the launcher interleaved the ranks.
fn fold(mut tagged: Vec<(Rank, &[u8])>) -> Vec<(Pset, &[u8])> {
    tagged.sort_by_key(|&(rank, _)| rank);
    let mut lines: Vec<Line> = Vec::new();
    let mut ids = HashMap::new();
    for printed in tagged.chunk_by(|a, b| a.0 == b.0) {
        let mut repeats: HashMap<&[u8], usize> = HashMap::new();
        let mut previous: Option<usize> = None;
        for (position, &(rank, text)) in printed.iter().enumerate() {
            let repeat = repeats.entry(text).and_modify(|n| *n += 1).or_default();
            let id = *ids.entry((text, *repeat)).or_insert_with(|| {
                lines.push(Line { text, ranks: Vec::new(), position, followers: Vec::new(), waiting: 0 });
                lines.len() - 1
            });
            lines[id].ranks.push(rank);
            lines[id].position = lines[id].position.min(position);
            if let Some(previous) = previous.replace(id) {
                lines[previous].followers.push(id);
                lines[id].waiting += 1;
            }
        }
    }

    // Lines that wait for none sort first. If ranks disagree there is no such line, and the earliest is taken.
    let turn = |line: &Line, id: usize| (line.waiting > 0, line.position, id);
    let mut queue: BTreeSet<_> = lines.iter().enumerate().map(|(id, line)| turn(line, id)).collect();
    let mut folded = Vec::new();
    while let Some((_, _, id)) = queue.pop_first() {
        folded.push((lines[id].ranks.iter().copied().collect(), lines[id].text));
        for follower in std::mem::take(&mut lines[id].followers) {
            if queue.remove(&turn(&lines[follower], follower)) {
                lines[follower].waiting -= 1;
                queue.insert(turn(&lines[follower], follower));
            }
        }
    }
    folded
}
