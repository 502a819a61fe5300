//! `pset`: process sets in shell pipes.

mod merge;
mod only;
mod tags;

use anyhow::{Context, Result};
use clap::{Args, Parser};
use prism_cli_conventions::WrongCall;
use prism_pset::{Expression, Pset, Rank};
use std::ffi::OsString;
use std::io::{BufRead, BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

const AFTER_HELP: &str = "\
A set is ranks and ranges (0,2,8:15,1:31:2), joined left to right by + (union), - (difference)
and & (intersection), with parentheses and ! (complement).

Examples:
  pset eval '0:7 - 3'
  mpirun --tag-output -np 64 ./a.out | pset merge
  mpirun -np 64 pset only 0:3 valgrind -- ./a.out";

/// Process sets for the shell
#[derive(Parser)]
#[command(name = "pset", version, after_help = AFTER_HELP)]
enum Command {
    /// Print a set in its short form
    #[command(after_help = "Example:\n  pset eval '0:7 - 3'")]
    Eval(SetArguments),
    /// List a set's members, one a line
    #[command(after_help = "Example:\n  for rank in $(pset expand 0:6:2); do cat out.$rank; done")]
    Expand(SetArguments),
    /// Print how many members a set has
    #[command(after_help = "Example:\n  pset count '0:1023 - 0:1023:16'")]
    Count(SetArguments),
    /// Turn the numbers on standard input into a set
    #[command(after_help = "Example:\n  seq 0 2 30 | pset fold")]
    Fold {
        /// Print a JSON object
        #[arg(long)]
        json: bool,
    },
    /// Fold a job's tagged output: ranks that printed the same line are shown once
    #[command(after_help = "Examples:\n  mpirun --tag-output -np 64 ./a.out | pset merge\n  \
        mpiexec -prepend-rank -n 64 ./a.out | pset merge\n  srun -l ./a.out | pset merge")]
    Merge {
        /// Files of tagged output; - is standard input
        #[arg(default_value = "-")]
        files: Vec<PathBuf>,
        /// Print one JSON object a line
        #[arg(long)]
        json: bool,
    },
    /// Under a launcher, run PROGRAM in WRAPPER on the ranks of SET, and bare on the others
    #[command(
        override_usage = "pset only <SET> <WRAPPER>... -- <PROGRAM>...",
        after_help = "Example:\n  mpirun -np 64 pset only 0:3 valgrind -q -- ./a.out"
    )]
    Only {
        /// The ranks to wrap
        set: Expression,
        /// The wrapper and its arguments, then --, then the program and its arguments
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        words: Vec<OsString>,
    },
}

#[derive(Args)]
struct SetArguments {
    /// The set; several words are read as one, and - reads it from standard input
    #[arg(required = true)]
    set: Vec<String>,
    /// The number of ranks in the job: it bounds the set, and gives `all` and `!` their meaning
    #[arg(short = 'n', long, value_name = "N")]
    size: Option<u32>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl SetArguments {
    fn members(&self) -> Result<Pset> {
        let mut text = self.set.join(" ");
        if text == "-" {
            text.clear();
            std::io::stdin().read_to_string(&mut text).context("standard input")?;
        }
        let expression: Expression =
            text.parse().map_err(|error| WrongCall(format!("not a set: {error}")))?;
        match (self.size, expression.finite()) {
            (Some(size), _) => Ok(expression.within(size)),
            (None, Some(set)) => Ok(set.clone()),
            (None, None) => {
                let mend = "`all` and `!` need the size of the job: give --size N, or write `0:7 & !3`";
                Err(WrongCall(mend.into()).into())
            }
        }
    }
}

fn main() -> ExitCode {
    prism_cli_conventions::main(|command| {
        let mut out = BufWriter::new(std::io::stdout().lock());
        match command {
            Command::Eval(arguments) => print_set(&mut out, &arguments.members()?, arguments.json)?,
            Command::Count(arguments) => writeln!(out, "{}", arguments.members()?.len())?,
            Command::Expand(arguments) => print_members(&mut out, &arguments.members()?, arguments.json)?,
            Command::Fold { json } => print_set(&mut out, &read_ranks(std::io::stdin().lock())?, json)?,
            Command::Merge { files, json } => merge::run(&files, json, &mut out)?,
            Command::Only { set, words } => only::run(&set, &words)?,
        }
        Ok(out.flush()?)
    })
}

fn print_set(out: &mut impl Write, set: &Pset, json: bool) -> std::io::Result<()> {
    if json {
        writeln!(out, "{}", serde_json::json!({ "ranks": set, "count": set.len() }))
    } else {
        writeln!(out, "{set}")
    }
}

fn print_members(out: &mut impl Write, set: &Pset, json: bool) -> std::io::Result<()> {
    if json {
        serde::Serializer::collect_seq(&mut serde_json::Serializer::new(&mut *out), set.iter())?;
        return writeln!(out);
    }
    set.iter().try_for_each(|rank| writeln!(out, "{rank}"))
}

fn read_ranks(input: impl BufRead) -> Result<Pset> {
    let mut ranks = Vec::new();
    for (line, number) in input.lines().zip(1..) {
        let place = || format!("standard input, line {number}");
        let line = line.with_context(place)?;
        let words = line.split(|c: char| c.is_whitespace() || c == ',' || c == '\u{feff}');
        for word in words.filter(|word| !word.is_empty()) {
            ranks.push(word.parse::<Rank>().with_context(place)?);
        }
    }
    Ok(ranks.into_iter().collect())
}
