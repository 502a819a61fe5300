//! `mpprof`: profiles an unmodified MPI job, and reports where its time went.

mod archive;
mod launch;
mod report;
mod text;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use prism_cli_conventions::fail;
use prism_profile_query::{Filter, Job, View};
use std::ffi::OsString;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  mpprof run mpirun -np 4 ./a.out           profile a job
  mpprof mpprof.index.*                     report on it, even while it runs
  mpprof -s 10 -e 20 -p 0:3 mpprof.index.*  one phase, some ranks
  mpprof -r -g run1 mpprof.index.*          move its files into run1";

const VARIABLES: &str = "\
Environment:
  MPI_PROFINDEXDIR  where the index goes (default: the working directory)
  MPI_PROFDATADIR   where the data folder goes (default: beside the index)
  MPI_PROFINTERVAL  the length of a period in seconds (default: it adapts to the run)
  MPI_PROFPUBLISH   count on each node and publish this often, in seconds (default: on network file systems only)
  MPI_PROFLOCALDIR  where on the node to count then (default: /tmp)";

/// Profile an unmodified MPI job, and report where its time went
#[derive(Parser)]
#[command(name = "mpprof", version, after_help = EXAMPLES)]
#[command(
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    profiles: Profiles,
}

#[derive(Subcommand)]
enum Command {
    /// Run a launcher, or under a launcher a program, with profiling on
    #[command(after_help = format!("Examples:\n  mpprof run mpirun -np 4 ./a.out\n  srun -n 4 mpprof run ./a.out\n\n{VARIABLES}"))]
    Run {
        /// The command, as it would be typed without mpprof
        #[arg(required = true, trailing_var_arg = true)]
        launch: Vec<OsString>,
    },
    /// Print the shell commands after which MPI_PROFILE=1 switches profiling on
    #[command(after_help = format!("Example:\n  eval \"$(mpprof env)\"\n  MPI_PROFILE=1 mpirun -np 4 ./a.out\n\n{VARIABLES}"))]
    Env {
        /// For csh and tcsh: eval "`mpprof env --csh`"
        #[arg(long)]
        csh: bool,
    },
    /// What Open MPI runs in place of each rank
    #[command(hide = true, disable_help_flag = true)]
    StartRank {
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        program: Vec<OsString>,
    },
    /// Write the preloaded library to standard output, for `make install`
    #[command(hide = true)]
    DumpLibrary,
}

#[derive(Args)]
struct Profiles {
    /// A job's index file, mpprof.index.*
    #[arg(required = true, value_name = "INDEX")]
    indexes: Vec<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// Print the report as JSON, one line for each job
    #[arg(long)]
    json: bool,
    /// Do not report: gather the index and the data into DIR, from other hosts too
    #[arg(short, long, value_name = "DIR", conflicts_with_all = ["Filter", "json"])]
    gather: Option<PathBuf>,
    /// Do not report: remove the index and the data; with -g, once the copy is whole
    #[arg(short, long, conflicts_with_all = ["Filter", "json"])]
    remove: bool,
}

fn main() -> ExitCode {
    prism_cli_conventions::main(|arguments: Arguments| match arguments.command {
        Some(Command::Run { launch }) => launch::run(&launch),
        Some(Command::Env { csh }) => launch::print_environment(csh),
        Some(Command::StartRank { program }) => launch::start_rank(&program),
        Some(Command::DumpLibrary) => Ok(std::io::stdout().write_all(prism_preload::INTERPOSER)?),
        None => arguments.profiles.serve(),
    })
}

impl Profiles {
    fn serve(&self) -> Result<()> {
        self.filter.check()?;
        for (number, path) in self.indexes.iter().enumerate() {
            if let Err(error) = self.serve_one(path, number == 0) {
                fail(format_args!("{error:#}"));
            }
        }
        Ok(())
    }

    fn serve_one(&self, path: &Path, is_first: bool) -> Result<()> {
        let job = Job::open(path)?;
        if self.remove || self.gather.is_some() {
            return archive::run(&job, self.gather.as_deref(), self.remove);
        }
        let report = report::analyse(View::new(&job, &self.filter)?)?;
        let mut out = BufWriter::new(std::io::stdout().lock());
        if self.json {
            serde_json::to_writer(&mut out, &report)?;
            writeln!(out)?;
        } else {
            write!(out, "{}{}", if is_first { "" } else { "\n\n" }, text::render(&report))?;
        }
        Ok(out.flush()?)
    }
}
