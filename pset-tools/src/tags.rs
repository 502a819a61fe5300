//! Takes apart the rank tags that launchers put before each line.

use prism_pset::Rank;
use regex::bytes::Regex;

/// A job's output, untangled.
#[derive(Default)]
pub struct Output<'a> {
    /// Each rank's lines, in order of arrival, without their tags.
    pub tagged: Vec<(Rank, &'a [u8])>,
    /// The launcher's own messages, and the lines of spawned jobs, whose ranks are other processes.
    pub other: Vec<&'a [u8]>,
}

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the patterns are constants")
}

fn rank(digits: &[u8]) -> Option<Rank> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

/// One launcher tagged the whole input. Deciding which from all of it keeps a program's own
/// `12: ` or `[3] ` from being read as a second tag.
pub fn split(input: &[u8]) -> Output<'_> {
    let lines = input.split_inclusive(|&byte| byte == b'\n');
    let lines: Vec<&[u8]> = lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line)).collect();
    let hydra = regex(r"^\[([0-9]+)\](?: |$)");
    let slurm = regex(r"^ *([0-9]+):(?: |$)");
    let readings = [split_at_prefix(&lines, &slurm), split_at_prefix(&lines, &hydra), split_open_mpi(&lines)];
    readings.into_iter().max_by_key(|output| output.tagged.len()).unwrap_or_default()
}

fn split_at_prefix<'a>(lines: &[&'a [u8]], tag: &Regex) -> Output<'a> {
    let mut output = Output::default();
    for &line in lines {
        match tag.captures(line).and_then(|tag| Some((rank(&tag[1])?, &line[tag[0].len()..]))) {
            Some(tagged) => output.tagged.push(tagged),
            None => output.other.push(line),
        }
    }
    output
}

/// Open MPI's tag cannot be mistaken, so it is also found after a line that had no newline.
fn split_open_mpi<'a>(lines: &[&'a [u8]]) -> Output<'a> {
    let tag = regex(r"(?-u)\[([^\[\],]+),([0-9]+)\](?:\[[^\[\]]*\])?<std(?:out|err|diag)>:");
    let mut output = Output::default();
    let mut first_job = None;
    for &line in lines {
        let tags: Vec<_> = tag.captures_iter(line).collect();
        let start = |n: usize| tags.get(n).map_or(line.len(), |tag| tag.get_match().start());
        if tags.is_empty() || start(0) > 0 {
            output.other.push(&line[..start(0)]);
        }
        for (n, tag) in tags.iter().enumerate() {
            let in_first_job = *first_job.get_or_insert_with(|| tag[1].to_vec()) == tag[1];
            match rank(&tag[2]).filter(|_| in_first_job) {
                Some(rank) => output.tagged.push((rank, &line[tag.get_match().end()..start(n + 1)])),
                None => output.other.push(&line[start(n)..start(n + 1)]),
            }
        }
    }
    // Open MPI 5 ends its tag with a space, and Open MPI 4 does not.
    if output.tagged.iter().all(|(_, text)| text.starts_with(b" ")) {
        output.tagged.iter_mut().for_each(|(_, text)| *text = &text[1..]);
    }
    output
}
