//! Starts a session as the command line asks, and gives it its commands.

use crate::arguments::Arguments;
use crate::console::Printer;
use crate::interrupts;
use crate::job::{self, Launcher, TICK};
use crate::reader::{Prompt, Reader};
use crate::session::{Session, Setup, find_program};
use anyhow::{Context, Result};
use nix::sys::signal::{SigHandler, Signal, signal};
use prism_cli_conventions::WrongCall;
use prism_launcher::Environment;
use prism_pset::Rank;
use std::io::IsTerminal;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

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
    let _interrupts = interrupts::Interrupts::by(Signal::SIGINT);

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
            interrupts::take_interrupt();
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
