//! The command line, and the loop that takes commands.

use crate::console::Printer;
use crate::job::{self, Launcher, TICK};
use crate::reader::{Prompt, Reader};
use crate::session::{Session, Setup, find_program};
use crate::signals;
use anyhow::{Context, Result};
use clap::Parser;
use nix::sys::signal::{SigHandler, Signal, signal};
use prism_cli_conventions::WrongCall;
use prism_launcher::Environment;
use prism_pset::Rank;
use std::io::IsTerminal;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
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
    program: Option<String>,
    /// Core files of the program; after -, a process id or slurm:JOBID[.STEP]
    #[arg(value_name = "CORE|PID")]
    targets: Vec<String>,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<String>,
    /// Run N ranks, with the launcher of the MPI that the program links; -np works too
    #[arg(short = 'n', long, value_name = "N", conflicts_with = "launcher", value_parser = clap::value_parser!(u32).range(1..1 << 31))]
    np: Option<u32>,
    /// With -np, allow more ranks than cores
    #[arg(short = 'W', long, requires = "np")]
    oversubscribe: bool,
    /// Start the job with this command
    #[arg(long, value_name = "COMMAND")]
    launcher: Option<String>,
    /// Run this command, after any files, and then end, unless with --tui; may be repeated
    #[arg(short, long = "command", value_name = "COMMAND")]
    commands: Vec<String>,
    /// Run the commands in this file, and then end; may be repeated
    #[arg(short = 'x', long = "file", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object for each answer and event
    #[arg(long)]
    json: bool,
    /// Use the full screen, with windows for source, output and pictures
    #[arg(long, conflicts_with_all = ["json", "batch", "commands_only"])]
    tui: bool,
    /// Do not preload the library that follows MPI calls for mpimsgs and deadlock
    #[arg(long)]
    no_mpi_tracking: bool,
    /// Run the job unattended, and report only a crash, a hang or SIGTERM
    #[arg(long, requires = "program", conflicts_with_all = ["commands", "files"])]
    batch: bool,
    /// With --batch, look for a deadlock once a rank has waited this long in MPI
    #[arg(long, value_name = "SECS", requires = "batch", conflicts_with = "no_mpi_tracking", value_parser = seconds)]
    hang_timeout: Option<Duration>,
    /// With --batch, write the report to this file and not to standard error
    #[arg(long, value_name = "FILE", requires = "batch")]
    report: Option<PathBuf>,
    /// Commands only, which is the default; -CX works too
    #[arg(short = 'C', overrides_with = "commands_only")]
    commands_only: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| (0.01..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds, of at least 0.01")
}

/// Returns the job's exit status, if that is to be prism's.
pub fn run(arguments: Arguments) -> Result<Option<u8>> {
    let environment = Environment::own();
    let is_attaching = arguments.program.as_deref() == Some("-");
    if is_attaching && arguments.targets.len() != 1 {
        return Err(WrongCall("after -, give one process id or slurm:JOBID".into()).into());
    }
    let starts_job = arguments.np.is_some() || arguments.launcher.is_some() || arguments.batch;
    if let Some(word) = arguments.targets.first().filter(|_| starts_job) {
        let cause =
            "a job that prism starts has no core files or process id; put -- before the program's arguments";
        return Err(WrongCall(format!("{word}: {cause}")).into());
    }
    let launcher = match (&arguments.launcher, &arguments.program) {
        (Some(line), _) => Launcher::Command(
            shlex::split(line)
                .filter(|words| !words.is_empty())
                .ok_or(WrongCall("--launcher needs a command, with its quotes closed".into()))?,
        ),
        (None, Some(program))
            if arguments.np.is_none() && arguments.targets.is_empty() && environment.is_rank() =>
        {
            if environment.rank() != Some(Rank(0)) {
                return job::join_as_rank(&find_program(program)?, &environment).map(|()| None);
            }
            Launcher::Around
        }
        _ => Launcher::None,
    };
    // SAFETY: no code runs for an ignored signal. A lost agent must be an error on its socket, and not our end.
    unsafe { signal(Signal::SIGPIPE, SigHandler::SigIgn) }?;
    let _interrupts = signals::Interrupts::by(Signal::SIGINT);

    let is_scripted =
        !arguments.tui && (arguments.batch || !arguments.commands.is_empty() || !arguments.files.is_empty());
    let (mut printer, is_around) = (Printer::new(arguments.json), launcher == Launcher::Around);
    anyhow::ensure!(
        !(is_around && arguments.tui),
        "under a launcher there is no terminal for --tui; use `prism --tui --launcher`"
    );
    let screen = arguments.tui.then(crate::tui::Screen::open).transpose()?;
    printer.remote = screen.as_ref().map(|screen| screen.remote.clone());
    let has_person = !is_scripted && (is_around || std::io::stdin().is_terminal());
    let count = arguments.np.map(|count| (count, arguments.oversubscribe));
    let (tracks_mpi, is_unattended) = (!arguments.no_mpi_tracking, arguments.batch);
    let mut session = Session::new(
        Setup { launcher, count, is_scripted, arguments: arguments.arguments, tracks_mpi, is_unattended },
        printer.clone(),
    );
    if let Some(program) = arguments.program.as_ref().filter(|_| is_unattended) {
        session.load(program)?;
        // It is made now, so that a path that cannot be written does not show only when the job has failed.
        session.redirect(match &arguments.report {
            Some(path) => std::fs::File::create(path).with_context(|| path.display().to_string())?,
            None => std::io::stderr().as_fd().try_clone_to_owned()?.into(),
        });
        return session.run_unattended(arguments.hang_timeout).map(Some);
    }
    session.attempt(None, |session| match (&arguments.program, &arguments.targets[..]) {
        (Some(_), [target]) if is_attaching => session.attach(target),
        (Some(program), []) => session.load(program),
        (Some(program), cores) => {
            session.load(program).and_then(|()| session.open_cores(cores.iter().map(PathBuf::from).collect()))
        }
        (None, _) => Ok(()),
    });
    run_init_file(&mut session);
    arguments.files.iter().for_each(|path| run_file(&mut session, path, false));
    arguments.commands.iter().for_each(|line| session.execute(line, None));
    if let Some(screen) = screen {
        screen.serve(&mut session);
    } else if !is_scripted {
        let reader = Reader::new(printer, is_around);
        while !session.has_quit {
            let prompt = Prompt {
                text: session.prompt(),
                program: session.program_path(),
                history_length: session.history_length(),
            };
            let Some(line) = reader.read(prompt, TICK, || session.idle()) else {
                break;
            };
            // A step or a listing goes on with Enter, but only where a person can have pressed it.
            let line = if line.trim().is_empty() && has_person { session.repeatable.clone() } else { line };
            signals::take_interrupt();
            session.execute(&line, None);
        }
    }
    session.announce();
    if session.has_failed && !has_person {
        prism_cli_conventions::set_failed();
    }
    Ok(None)
}

fn run_file(session: &mut Session, path: &Path, echoes: bool) {
    session.attempt(None, |session| session.run_file(path, echoes));
}

/// The one in the working directory, or else the one at home. Whoever can change it could run anything as the user.
fn run_init_file(session: &mut Session) {
    let home = std::env::var_os("HOME").map(|home| Path::new(&home).join(".prisminit"));
    for path in [PathBuf::from(".prisminit")].into_iter().chain(home) {
        let (Ok(link), Ok(file)) = (path.symlink_metadata(), path.metadata()) else { continue };
        let user = nix::unistd::geteuid().as_raw();
        let objection = match () {
            () if link.uid() != user || file.uid() != user => "another user owns it",
            () if file.mode() & 0o022 != 0 => "other users may write it; run `chmod go-w` on it",
            () if !file.is_file() => "it is not a regular file",
            () => return run_file(session, &path, true),
        };
        session.warn(format!("{} is not run: {objection}", path.display()));
    }
}
