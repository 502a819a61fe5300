//! The command line.

use clap::Parser;
use std::path::PathBuf;
use std::time::Duration;

const EXAMPLES: &str = "\
Examples:
  prism -np 4 ./heat -- input.dat            a job, with the program's own mpirun
  prism --launcher 'srun -N2 -n64' ./heat    a job, with any launcher
  prism - 12345 -c where                     the stacks of a running job, by its launcher's process id
  prism - slurm:4711                         a running Slurm job
  prism --batch --hang-timeout 60 -np 4 ./heat   in a job script: report a crash or a deadlock
  prism --tui -np 4 ./heat                   on the full screen
  prism ./heat core.*                        a job's core files

At the prompt, `help` lists the commands.";

/// Debug a whole MPI job from one prompt
#[derive(Parser)]
#[command(name = "prism", version, after_help = EXAMPLES)]
pub struct Arguments {
    /// The program; or - to attach
    pub program: Option<String>,
    /// Core files of the program; after -, a process id or slurm:JOBID[.STEP]
    #[arg(value_name = "CORE|PID")]
    pub targets: Vec<String>,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
    /// Run N ranks, with the launcher of the MPI that the program links; -np works too
    #[arg(short = 'n', long, value_name = "N", conflicts_with = "launcher", value_parser = clap::value_parser!(u32).range(1..1 << 31))]
    pub np: Option<u32>,
    /// With -np, allow more ranks than cores
    #[arg(short = 'W', long, requires = "np")]
    pub oversubscribe: bool,
    /// Start the job with this command
    #[arg(long, value_name = "COMMAND")]
    pub launcher: Option<String>,
    /// Run this command, after any files, and then end, unless with --tui; may be repeated
    #[arg(short, long = "command", value_name = "COMMAND")]
    pub commands: Vec<String>,
    /// Run the commands in this file, and then end; may be repeated
    #[arg(short = 'x', long = "file", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Print one JSON object for each answer and event
    #[arg(long)]
    pub json: bool,
    /// Use the full screen, with windows for source, output and pictures
    #[arg(long, conflicts_with_all = ["json", "batch", "commands_only"])]
    pub tui: bool,
    /// Do not preload the library that follows MPI calls for mpimsgs and deadlock
    #[arg(long)]
    pub no_mpi_tracking: bool,
    /// Run the job unattended, and report only a crash, a hang or SIGTERM
    #[arg(long, requires = "program", conflicts_with_all = ["commands", "files"])]
    pub batch: bool,
    /// With --batch, look for a deadlock once a rank has waited this long in MPI
    #[arg(long, value_name = "SECS", requires = "batch", conflicts_with = "no_mpi_tracking", value_parser = seconds)]
    pub hang_timeout: Option<Duration>,
    /// With --batch, write the report to this file and not to standard error
    #[arg(long, value_name = "FILE", requires = "batch")]
    pub report: Option<PathBuf>,
    /// Commands only, which is the default; -CX works too
    #[arg(short = 'C', overrides_with = "commands_only")]
    pub commands_only: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| (0.01..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, of at least 0.01")
}
