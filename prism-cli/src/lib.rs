//! `prism`: controls a whole MPI job from one prompt.
//!
//! One binary plays three parts. The front end takes commands. The user's own launcher starts a
//! shim for each rank, which has its host's agent take hold of it and then becomes the program.
//! The agent steps, unwinds and evaluates for all the ranks of its host, and answers with results
//! that are already folded by set. Commands return data, which is rendered as text or JSON.

mod agent;
mod answer;
mod arguments;
mod buttons;
mod colours;
mod command_file;
mod command_text;
mod completion;
mod console;
mod distributed;
mod interrupts;
pub mod job;
pub mod link;
mod menus;
pub mod mpi;
pub mod protocol;
mod reader;
mod rendezvous;
mod session;
mod shim;
mod signals;
mod spread;
mod startup;
mod suggest;
mod target;
mod tui;

use std::process::ExitCode;

/// The first arguments with which prism starts itself in its other two parts.
const AS_SHIM: &str = "--as-shim";
const AS_AGENT: &str = "--as-agent";

pub fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = match &words[..] {
        [part, program] if part == AS_SHIM => shim::run(program),
        [part, job, program, arguments @ ..] if part == prism_tracking::AS_SPAWNED => {
            shim::run_spawned(&job.to_string_lossy(), program, arguments)
        }
        [part, spawned @ ..] if part == AS_AGENT => {
            agent::run(spawned.first().map(|job| job.to_string_lossy().into_owned()))
        }
        _ => {
            // Sun's options have one dash.
            let modern = |word: std::ffi::OsString| match word.to_str() {
                Some("-np") => "--np".into(),
                Some("-CX") => "-C".into(),
                _ => word,
            };
            let own = words.iter().take_while(|word| *word != "--").count();
            let words = std::env::args_os().take(1 + own).map(modern).chain(words[own..].iter().cloned());
            let mut of_job = None;
            let own = prism_cli_conventions::main_with(words.collect(), |arguments| {
                startup::run(arguments).map(|status| of_job = status)
            });
            return of_job.map_or(own, ExitCode::from);
        }
    };
    outcome.map_or_else(
        |error| {
            eprintln!("prism: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
