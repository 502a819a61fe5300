//! The commands that run other programs.

use super::Session;
use super::table::Call;
use crate::answer::Answer;
use crate::command_text::unquoted;
use anyhow::{Context, Result, ensure};
use std::process::{Command, Stdio};

impl Session {
    /// Its output goes to the command window as it comes. Ctrl-C is only a key there, so it is passed on.
    fn run_into_window(&self, mut command: Command) -> std::io::Result<std::process::ExitStatus> {
        use std::io::BufRead;
        use std::os::unix::process::CommandExt;
        let ((reader, writer), printer) = (std::io::pipe()?, self.printer.clone());
        let mut child = command
            .stdin(Stdio::null())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .process_group(0)
            .spawn()?;
        drop(command);
        let copier = std::thread::spawn(move || {
            for line in std::io::BufReader::new(reader).split(b'\n').map_while(Result::ok) {
                printer.answer(&Answer::message(""), &(String::from_utf8_lossy(&line).into_owned() + "\n"));
            }
        });
        loop {
            let status = child.try_wait()?;
            if !copier.is_finished() || status.is_none() {
                std::thread::sleep(crate::job::TICK);
            }
            match status {
                Some(status) => return Ok(status),
                None if crate::interrupts::take_interrupt() => nix::sys::signal::killpg(
                    nix::unistd::Pid::from_raw(child.id() as i32),
                    nix::sys::signal::SIGINT,
                )?,
                None => {}
            }
        }
    }

    /// If the commands come through a pipe, the shell must not read them.
    pub(super) fn shell(&mut self, line: &str) -> Result<()> {
        self.run_shell(line, line.is_empty())
    }

    /// On the full screen, only a command that `needs_terminal` gets it.
    fn run_shell(&mut self, line: &str, needs_terminal: bool) -> Result<()> {
        let shell = self.environment.variables().remove("SHELL").unwrap_or("sh".to_owned());
        let mut command = Command::new(&shell);
        command.args(if line.is_empty() { Vec::new() } else { vec!["-c", line] });
        crate::protocol::change_environment(&mut command, &self.environment.changes);
        if !std::io::IsTerminal::is_terminal(&std::io::stdin()) {
            command.stdin(Stdio::null());
        }
        let status = match &self.printer.remote {
            Some(remote) if needs_terminal => remote.with_terminal(|| command.status()),
            Some(_) => self.run_into_window(command),
            None if self.printer.is_json => command.output().map(|output| {
                self.printer.program_output(&output.stdout, false);
                self.printer.program_output(&output.stderr, true);
                output.status
            }),
            None => command.status(),
        };
        let status = status.with_context(|| format!("cannot run {shell}"))?;
        ensure!(status.success() || line.is_empty(), "the command failed ({status})");
        Ok(())
    }

    pub(super) fn edit(&mut self, call: Call) -> Result<()> {
        let name = unquoted(call.text);
        let (file, line) = match name {
            "" => self.current_source()?,
            _ if self.source.find(name).is_some() => (name.to_owned(), 1),
            _ => self.source_of(name)?,
        };
        let path = self.source.find(&file).with_context(|| format!("cannot find {file}"))?;
        let editor = self.environment.variables().remove("EDITOR").unwrap_or("vi".to_owned());
        self.run_shell(
            &format!("{editor} +{line} {}", prism_cli_conventions::shell_word(&path.to_string_lossy())),
            true,
        )
    }
}
