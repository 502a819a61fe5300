//! `pset only`: wraps some ranks of a job in another command.

use anyhow::{Context, Result};
use prism_cli_conventions::WrongCall;
use prism_launcher::{Environment, RANK_VARIABLES};
use prism_pset::Expression;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

/// Becomes the wrapper or the bare program; returns only if that fails.
pub fn run(set: &Expression, words: &[OsString]) -> Result<()> {
    let (wrapper, program) = words
        .iter()
        .position(|word| word == "--")
        .map(|dashes| (&words[..dashes], &words[dashes + 1..]))
        .filter(|(wrapper, program)| !wrapper.is_empty() && !program.is_empty())
        .ok_or_else(|| {
            WrongCall("write a wrapper, then --, then a program: pset only 0:3 valgrind -- ./a.out".into())
        })?;
    let rank = Environment::own().rank().with_context(|| {
        let variables = RANK_VARIABLES.join(", ");
        format!("cannot tell this process's rank: put `pset only` after mpirun or srun (none of {variables} is set)")
    })?;
    let line = if set.contains(rank) { [wrapper, program].concat() } else { program.to_vec() };
    let error = Command::new(&line[0]).args(&line[1..]).env("MP_RANK", rank.to_string()).exec();
    Err(error).with_context(|| format!("rank {rank} cannot run {}", line[0].display()))
}
