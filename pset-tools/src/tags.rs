//! Takes apart the rank tags that launchers put before each line, and before each write within one.

use prism_pset::Rank;
use regex::bytes::Regex;
use std::collections::{BTreeMap, HashSet};

/// A job's output, untangled.
#[derive(Default)]
pub struct Output<'a> {
    /// Each rank's lines, in order, without their tags.
    pub tagged: Vec<(Rank, Vec<u8>)>,
    /// The launcher's own messages, and the lines of spawned jobs, whose ranks are other processes.
    pub other: Vec<&'a [u8]>,
}

/// What followed one tag.
struct Piece<'a> {
    rank: Rank,
    text: &'a [u8],
    ends_line: bool,
}

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the patterns are constants")
}

fn rank(digits: &[u8]) -> Option<Rank> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

fn join(pieces: Vec<Piece>) -> Vec<(Rank, Vec<u8>)> {
    let mut begun: BTreeMap<Rank, Vec<u8>> = BTreeMap::new();
    let mut lines = Vec::new();
    for Piece { rank, text, ends_line } in pieces {
        begun.entry(rank).or_default().extend(text);
        lines.extend(ends_line.then(|| begun.remove_entry(&rank)).flatten());
    }
    lines.into_iter().chain(begun).collect()
}

/// One launcher tagged the whole input. Deciding which from all of it keeps a program's own
/// `12: ` or `[3] ` from being read as a second tag.
pub fn split(input: &[u8]) -> Output<'_> {
    let lines = input.split_inclusive(|&byte| byte == b'\n');
    let lines: Vec<&[u8]> = lines.map(|line| line.strip_suffix(b"\n").unwrap_or(line)).collect();
    let (pieces, other) = split_at_prefix(&lines, &regex(r"^ *([0-9]+):(?: |$)"));
    let readings = [split_open_mpi(&lines), split_hydra(&lines), Output { tagged: join(pieces), other }];
    readings
        .into_iter()
        .min_by_key(|output| (output.tagged.is_empty(), output.other.len()))
        .unwrap_or_default()
}

fn split_at_prefix<'a>(lines: &[&'a [u8]], tag: &Regex) -> (Vec<Piece<'a>>, Vec<&'a [u8]>) {
    let (mut pieces, mut other) = (Vec::new(), Vec::new());
    for &line in lines {
        match tag.captures(line).and_then(|tag| Some((rank(&tag[1])?, &line[tag[0].len()..]))) {
            Some((rank, text)) => pieces.push(Piece { rank, text, ends_line: true }),
            None => other.push(line),
        }
    }
    (pieces, other)
}

/// MPICH unbuffers its ranks' output, so `puts` is two writes: the text, and the newline. Its tag
/// looks like an index, so a line is cut at one only if every piece but the last then gets its bare newline.
fn split_hydra<'a>(lines: &[&'a [u8]]) -> Output<'a> {
    let (whole, other) = split_at_prefix(lines, &regex(r"^\[([0-9]+)\](?: |$)"));
    let inner = regex(r"\[([0-9]+)\] ");
    let ranks: HashSet<Rank> = whole.iter().map(|piece| piece.rank).collect();
    let mut newline_comes_next: HashSet<Rank> = HashSet::new();
    let mut pieces = Vec::new();
    for line in whole.iter().rev() {
        let tags =
            inner.captures_iter(line.text).filter_map(|tag| Some((rank(&tag[1])?, tag.get_match().range())));
        let tags: Vec<_> = tags
            .filter(|(rank, at)| {
                ranks.contains(rank) || (at.end == line.text.len() && rank.0 as usize <= whole.len())
            })
            .collect();
        let mut end = line.text.len();
        let mut take = |rank: Rank, text: &'a [u8], ends_line: bool, set: &mut HashSet<Rank>| {
            let _ = if ends_line && text.is_empty() { set.insert(rank) } else { set.remove(&rank) };
            pieces.push(Piece { rank, text, ends_line });
        };
        for (number, (rank, at)) in tags.iter().enumerate().rev() {
            let ends_line = end == line.text.len();
            let mut writers_before = tags[..number].iter().map(|(rank, _)| rank).chain([&line.rank]);
            let is_bare_newline = ends_line && at.end == end;
            let completes =
                |before: &Rank| newline_comes_next.contains(before) || (is_bare_newline && before == rank);
            if (ends_line || newline_comes_next.contains(rank))
                && writers_before.any(|before| completes(before) && (is_bare_newline || before != rank))
            {
                take(*rank, &line.text[at.end..end], ends_line, &mut newline_comes_next);
                end = at.start;
            }
        }
        take(line.rank, &line.text[..end], end == line.text.len(), &mut newline_comes_next);
    }
    pieces.reverse();

    // A line of several writes has its rank's tag inside it. Another rank's copy of the line shows that it is one.
    let mut tagged = join(pieces);
    let texts: HashSet<Vec<u8>> = tagged.iter().map(|(_, text)| text.clone()).collect();
    for (own, text) in &mut tagged {
        let without =
            inner.replace_all(
                text,
                |tag: &regex::bytes::Captures| {
                    if rank(&tag[1]) == Some(*own) { Vec::new() } else { tag[0].to_vec() }
                },
            );
        if texts.contains(&*without) {
            *text = without.into_owned();
        }
    }
    Output { tagged, other }
}

/// Open MPI's tag cannot be mistaken, wherever it is.
fn split_open_mpi<'a>(lines: &[&'a [u8]]) -> Output<'a> {
    let tag = regex(r"(?-u)\[([^\[\],]+),([0-9]+)\](?:\[[^\[\]]*\])?<std(?:out|err|diag)>:");
    let (mut pieces, mut other) = (Vec::new(), Vec::new());
    let mut first_job = None;
    for &line in lines {
        let tags: Vec<_> = tag.captures_iter(line).collect();
        let start = |n: usize| tags.get(n).map_or(line.len(), |tag| tag.get_match().start());
        if tags.is_empty() || start(0) > 0 {
            other.push(&line[..start(0)]);
        }
        for (n, tag) in tags.iter().enumerate() {
            let in_first_job = *first_job.get_or_insert_with(|| tag[1].to_vec()) == tag[1];
            match rank(&tag[2]).filter(|_| in_first_job) {
                Some(rank) => pieces.push(Piece {
                    rank,
                    text: &line[tag.get_match().end()..start(n + 1)],
                    ends_line: n + 1 == tags.len(),
                }),
                None => other.push(&line[start(n)..start(n + 1)]),
            }
        }
    }
    // Open MPI 5 ends its tag with a space, and Open MPI 4 does not.
    if pieces.iter().all(|piece| piece.text.starts_with(b" ")) {
        pieces.iter_mut().for_each(|piece| piece.text = &piece.text[1..]);
    }
    Output { tagged: join(pieces), other }
}
