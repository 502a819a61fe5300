//! Finds the command that a line calls, and takes its qualifiers off.

use super::Session;
use super::table::{COMMANDS, Call, Command, command_names};
use super::{files, memory};
use crate::command_text::{bracketed, clauses, first_word, split_before, unquoted};
use crate::target::Target;
use anyhow::{Result, bail, ensure};

const REPEATED_BY_ENTER: [&str; 5] = ["step", "next", "stepi", "nexti", "list"];
/// Their arguments are not prism's, so `@` and `pset` mean nothing there.
const VERBATIM: [&str; 11] =
    ["pushbutton", "run", "rerun", "help", "log", "sh", "make", "edit", "alias", "setenv", "set"];
const NOT_IN_ACTIONS: [&str; 11] = [
    "session",
    "deadlock",
    "pset",
    "define pset",
    "delete pset",
    "process",
    "cycle",
    "load",
    "attach",
    "core",
    "fg",
];

/// The command that `line` calls, and its arguments.
fn find(line: &str) -> Result<(&'static Command, std::borrow::Cow<'_, str>)> {
    let (word, rest) = first_word(line);
    let (second, after_second) = first_word(rest);
    let named = |name: &str| COMMANDS.iter().find(|command| !name.is_empty() && command.name() == name);
    let written = |start: &str| COMMANDS.iter().find(|command| command.usage.starts_with(start));
    let found = (named(&format!("{word} {second}")).map(|command| (command, after_second.into())))
        .or(named(word)
            .filter(|_| word != "show" || rest.starts_with('.'))
            .map(|command| (command, rest.into())))
        .or(written("/").filter(|_| line.starts_with(['/', '?'])).map(|command| (command, line.into())))
        .or(written("VALUE").zip(memory::in_base(line).map(Into::into)))
        .or(written("ADDRESS")
            .filter(|_| memory::memory_parts(clauses(line, &["pset"]).0).is_some())
            .map(|command| (command, line.into())));
    if let Some(found) = found {
        return Ok(found);
    }
    let forms = COMMANDS.iter().filter(|command| !word.is_empty() && first_word(command.name()).0 == word);
    let forms: Vec<&str> = forms.map(|command| command.usage).collect();
    ensure!(forms.is_empty(), "write {}", forms.join(", or "));
    let advice = crate::suggest::advice(word, command_names()).unwrap_or("`help` lists them".to_owned());
    bail!("there is no command {:?}; {advice}", line.split_whitespace().next().unwrap_or(line))
}

pub fn dispatch(session: &mut Session, line: &str) -> Result<()> {
    // A list of events has their numbers before them.
    let line = bracketed(line, '(')
        .filter(|(id, rest)| id.parse::<u32>().is_ok() && named_first(rest))
        .map_or(line, |(_, rest)| rest);
    let is_verbatim = VERBATIM.contains(&first_word(line).0) || line.starts_with(['/', '?']);
    let (line, file) = split_before(line, '@')
        .filter(|_| !is_verbatim)
        .map_or((line, None), |(line, file)| (line, Some(&file[1..])));
    let takes_target =
        (!is_verbatim && !["define", "type"].contains(&first_word(line).0)) || first_word(line).0 == "help";
    let (line, mut target) =
        if takes_target { Target::split_off(line)? } else { (line.to_owned(), Target::default()) };
    let image = file
        .map(|file| unquoted(file.trim_start_matches('@').trim()))
        .filter(|file| file.to_lowercase().ends_with(".png"));
    target.image = image.map(str::to_owned);
    target.text += &image.map_or(String::new(), |image| format!(" @ \"{image}\""));
    let Some(file) = file.filter(|_| image.is_none()) else {
        return call(session, &line, is_verbatim, &target);
    };
    // A slip in the command must not empty the file.
    find(&line)?;
    let before = session.environment.redirection.replace(files::open_output(file)?);
    let outcome = call(session, &line, false, &target);
    session.environment.redirection = before;
    outcome
}

fn named_first(line: &str) -> bool {
    command_names().any(|name| name == first_word(line).0)
}

fn call(session: &mut Session, line: &str, is_verbatim: bool, target: &Target) -> Result<()> {
    let masked = Some(first_word(line))
        .filter(|(word, _)| *word == "where")
        .and_then(|(_, rest)| bracketed(rest, '('));
    let (mask, line) = masked.map_or((None, line), |(mask, rest)| (Some(mask), rest));
    let expanded = if mask.is_some() { session.settings.expand_alias(line, &[])? } else { None };
    let line = expanded.as_ref().map_or(line, |(_, line)| line);
    let (command, text) = find(line)?;
    let (name, takes_pset, text) = (command.name(), command.usage.ends_with("[pset SET]"), &*text);
    ensure!(
        mask.is_none() || matches!(name, "print" | "display"),
        "after `where (MASK)` comes print or display"
    );
    ensure!(
        !session.is_acting || !NOT_IN_ACTIONS.contains(&name),
        "{name} cannot be among an event's actions"
    );
    let call = match clauses(text, &["pset"]) {
        (before, qualifiers) if takes_pset && qualifiers.len() == 1 => {
            Call { text: before, pset: Some(qualifiers[0].1), mask, target: Some(target) }
        }
        (_, qualifiers) if qualifiers.is_empty() || is_verbatim => {
            Call { text, pset: None, mask, target: Some(target) }
        }
        _ => bail!("{name} takes {} pset qualifier", if takes_pset { "one" } else { "no" }),
    };
    let arguments =
        command.usage[name.len()..].trim_start_matches("[/RADIX]").trim_end_matches("[pset SET]").trim();
    ensure!(
        if call.text.is_empty() {
            arguments.is_empty() || (arguments.starts_with('[') && arguments.ends_with(']'))
        } else {
            !arguments.is_empty()
        },
        "write {}",
        command.usage
    );
    session.repeatable = if !REPEATED_BY_ENTER.contains(&name) {
        ""
    } else if name == "list" {
        name
    } else {
        line
    }
    .to_owned();
    let is_printing = matches!(name, "print" | "display");
    ensure!(
        is_printing || (target.look.is_none() && target.image.is_none()),
        "only print and display make pictures"
    );
    match target.window.as_ref().filter(|_| {
        !is_printing && session.printer.remote.is_some() && session.environment.redirection.is_none()
    }) {
        Some(window) => session.in_window(window, name, line, |session| (command.run)(session, call)),
        None => (command.run)(session, call),
    }
}
