//! Commands that come from a file, and answers that go to one.

use super::Session;
use super::table::Call;
use crate::answer::Answer;
use crate::command_file::read_file;
use crate::command_text::unquoted;
use anyhow::{Context, Result, bail, ensure};
use std::fs::File;
use std::io::Write;
use std::path::Path;

/// `target` is what follows an `@`. After a second one, the file is added to.
pub fn open_output(target: &str) -> Result<File> {
    let (appends, name) = target.strip_prefix('@').map_or((false, target), |name| (true, name));
    let name = unquoted(name.trim());
    ensure!(!name.is_empty(), "a file's name must follow @");
    let mut options = File::options();
    options
        .create(true)
        .write(true)
        .append(appends)
        .truncate(!appends)
        .open(name)
        .with_context(|| name.to_owned())
}

impl Session {
    /// A failed line does not stop the rest.
    pub fn run_file(&mut self, path: &Path, echoes: bool) -> Result<()> {
        for (number, line) in read_file(path)? {
            if echoes && !self.has_quit {
                self.say(Answer::message(format!("{}{line}", self.prompt())));
            }
            self.execute(&line, Some(&format!("{}:{number}", path.display())));
        }
        Ok(())
    }

    pub(super) fn add_to_log(&self, text: &str) {
        let mut log = self.environment.log.borrow_mut();
        if let Some(Err(error)) = log.as_mut().map(|log| log.write_all(text.as_bytes())) {
            *log = None;
            self.printer.complain(format!("the log is ended, since it cannot be written: {error}"));
        }
    }

    pub(super) fn log(&mut self, call: Call) -> Result<()> {
        *self.environment.log.get_mut() = match call.text.strip_prefix('@') {
            Some(target) => Some(open_output(target)?),
            None if call.text == "off" => None,
            None => bail!("write log @ FILE, log @@ FILE or log off"),
        };
        Ok(())
    }
}
