//! The working directory, the variables, and where answers go.

use super::Session;
use super::table::Call;
use crate::answer::Answer;
use crate::command_text::{first_word, unquoted};
use anyhow::{Context, Result, ensure};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;

#[derive(Default)]
pub struct Environment {
    /// What the user has set, or with `None` unset, for the programs that start from now on.
    pub changes: BTreeMap<String, Option<String>>,
    pub log: RefCell<Option<File>>,
    /// Takes the answers of the command that is being carried out.
    pub redirection: Option<File>,
}

impl Environment {
    pub fn variables(&self) -> BTreeMap<String, String> {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let inherited = std::env::vars_os().map(|(name, value)| (lossy(name), Some(lossy(value))));
        let all: BTreeMap<_, _> = inherited.chain(self.changes.clone()).collect();
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}

impl Session {
    pub(super) fn change_directory(&mut self, call: Call) -> Result<()> {
        let home = || self.environment.variables().remove("HOME").context("HOME is not set");
        let directory = match unquoted(call.text) {
            "" | "~" => home()?,
            name if name.starts_with("~/") => home()? + &name[1..],
            name => name.to_owned(),
        };
        std::env::set_current_dir(&directory).context(directory)
    }

    pub(super) fn print_directory(&mut self, _: Call) -> Result<()> {
        self.say(Answer::message(std::env::current_dir()?.to_string_lossy()));
        Ok(())
    }

    pub(super) fn print_variables(&mut self, call: Call) -> Result<()> {
        let mut variables = self.environment.variables();
        self.say(Answer::message(match call.text {
            "" => {
                variables.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("\n")
            }
            name => variables.remove(name).with_context(|| format!("{name} is not set"))?,
        }));
        Ok(())
    }

    pub(super) fn set_variable(&mut self, call: Call, is_set: bool) -> Result<()> {
        if call.text.is_empty() {
            return self.print_variables(call);
        }
        let (name, value) = first_word(call.text);
        let is_apart =
            value.is_empty() || (is_set && call.text[name.len()..].starts_with(char::is_whitespace));
        ensure!(
            !name.is_empty() && is_apart && !value.contains('\0'),
            "write setenv NAME VALUE, or unsetenv NAME"
        );
        self.environment.changes.insert(name.to_owned(), is_set.then(|| unquoted(value).to_owned()));
        Ok(())
    }
}
