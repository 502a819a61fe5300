//! `s3l`: plans layouts, computes on array files, and times the library, alone or under `mpirun`.

mod bench;
mod compute;
mod dialect;
mod files;
mod interrupt;
mod placement;
mod plan;
mod progress;
mod routine;
mod spelling;

use anyhow::Result;
use clap::{Parser, Subcommand};
use prism_cli_conventions::WrongCall;
use s3l::{Session, Team};
use std::ffi::OsString;
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  s3l layout --shape 16x16 --grid 1x4 --dist local,cyclic --weight strict-lower
  s3l rand --shape 4096x4096 --seed 1 -o A.npy
  mpirun -np 4 s3l solve A.npy b.csv -o x.npy
  s3l rand --shape 3x3 | s3l inverse - | s3l print -
  mpirun -np 2 s3l bench lu --size 4096";

/// Distributed arrays and linear algebra, alone or under mpirun
#[derive(Parser)]
#[command(name = "s3l", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Plan(plan::Command),
    #[command(flatten)]
    Compute(compute::Command),
    /// Time a routine on a made-up problem, and check its result
    #[command(after_help = "Example:\n  mpirun -np 4 s3l bench lu --size 4096 --sweep")]
    Bench(bench::Arguments),
}

fn run(command: Command, world: Option<&Team>) -> Result<()> {
    match (command, world) {
        (Command::Plan(command), _) => command.run(),
        (command, None) => run(command, Some(Session::start()?.world())),
        (Command::Compute(command), Some(world)) => command.run(world),
        (Command::Bench(arguments), Some(world)) => arguments.run(world),
    }
}

/// As one of a job's ranks, which all get the same errors. The first prints them, before any rank ends.
fn main_of_rank(words: Vec<OsString>) -> ExitCode {
    let refuse = |error: s3l::Error| {
        if s3l::speaks_for_job() {
            eprintln!("s3l: {error}");
        }
        ExitCode::FAILURE
    };
    let session = match Session::start() {
        Ok(session) => session,
        Err(error) => {
            s3l::wait_for_speaker();
            return refuse(error);
        }
    };
    let (world, is_first) = (session.world(), session.world().member() == 0);
    let status = match (
        world.agree_on(Ok(()), s3l::fingerprint(&&words[1..]), "the arguments"),
        Arguments::try_parse_from(&words),
    ) {
        (Err(error), _) => refuse(error),
        (_, Err(usage)) => {
            let _ = is_first.then(|| usage.print());
            ExitCode::from(usage.exit_code() as u8)
        }
        (_, Ok(_)) if is_first => prism_cli_conventions::main_with(words, |arguments: Arguments| {
            run(arguments.command, Some(world))
        }),
        (_, Ok(arguments)) => match run(arguments.command, Some(world)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => ExitCode::from(if error.is::<WrongCall>() { 2 } else { 1 }),
        },
    };
    world.barrier();
    status
}

fn main() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    let computes = words.get(1).is_some_and(|word| {
        word == "bench"
            || compute::Command::augment_subcommands(clap::Command::default()).find_subcommand(word).is_some()
    });
    if computes && s3l::is_launched() {
        main_of_rank(words)
    } else if s3l::speaks_for_job() {
        prism_cli_conventions::main_with(words, |arguments: Arguments| run(arguments.command, None))
    } else {
        ExitCode::SUCCESS
    }
}
