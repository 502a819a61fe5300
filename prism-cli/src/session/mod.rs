//! The state behind the prompt, and the carrying out of commands.

mod actions;
mod breakpoints;
mod code;
mod declaring;
mod dispatch;
mod distributed;
mod environment;
mod events;
mod files;
mod joined;
mod loading;
mod looking;
mod memory;
mod messages;
mod names;
mod pictures;
mod printing;
mod running;
mod saving;
mod secondary;
mod set_commands;
mod sets;
mod settings;
mod shell;
mod sites;
mod source;
mod starting;
mod table;
mod threads;
mod unattended;
mod whole;
mod windows;

pub use loading::find_program;
pub use pictures::Query;
pub use table::command_names;

use crate::answer::Answer;
use crate::command_text;
use crate::console::Printer;
use crate::job::{Job, Launcher};
use crate::protocol::{Invocation, Item, Reply, Scope, SignalRule, State};
use anyhow::{Context, Result, bail};
use prism_engine::live::Reason;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

/// Of aliases, actions and files of commands within each other.
const MOST_NESTING: usize = 20;
/// Ranks that wait for an event's actions may be holding up the others.
const BRIEF_SETTLING: Duration = Duration::from_millis(20);
/// At the prompt, stops that come closer together than this are announced as one.
const SETTLING: Duration = Duration::from_millis(300);

pub struct Setup {
    pub launcher: Launcher,
    /// From `-np`, and whether that may be more than the cores.
    pub count: Option<(u32, bool)>,
    /// The commands do not come from standard input.
    pub is_scripted: bool,
    pub arguments: Vec<String>,
    pub tracks_mpi: bool,
    /// Nobody is at the prompt: this is `--batch`.
    pub is_unattended: bool,
}

pub struct Session {
    pub has_quit: bool,
    pub has_failed: bool,
    /// What an empty line means.
    pub repeatable: String,
    setup: Setup,
    printer: Printer,
    program: Option<Rc<prism_engine::File>>,
    invocation: Invocation,
    sessions: secondary::Sessions,
    job: Option<Job>,
    has_launched: bool,
    /// Launchers whose jobs have been let go.
    detached: Vec<crate::job::Running>,
    events: events::Events,
    signal_rules: Vec<SignalRule>,
    sets: sets::Sets,
    scope: Scope,
    source: source::Cursor,
    settings: settings::Settings,
    environment: environment::Environment,
    look: memory::Look,
    /// The names of distributed arrays.
    declared: Vec<declaring::Declared>,
    panes: code::Panes,
    windows: windows::Windows,
    /// The ranks whose step is awaited.
    stepping: prism_pset::Pset,
    /// An event's actions are being carried out.
    is_acting: bool,
    /// The aliases that are being expanded, and how many lines are being carried out.
    nesting: (Vec<String>, usize),
}

impl Drop for Session {
    fn drop(&mut self) {
        self.swap_in(secondary::PRIMARY);
        self.close_secondaries();
    }
}

impl Session {
    pub fn new(setup: Setup, printer: Printer) -> Session {
        let invocation = Invocation { arguments: setup.arguments.clone(), ..Invocation::default() };
        let (repeatable, detached, events, signal_rules, sets, scope, source) = Default::default();
        Session {
            has_quit: false,
            has_failed: false,
            repeatable,
            setup,
            printer,
            program: None,
            invocation,
            sessions: Default::default(),
            job: None,
            has_launched: false,
            detached,
            events,
            signal_rules,
            sets,
            scope,
            source,
            settings: Default::default(),
            environment: Default::default(),
            look: Default::default(),
            declared: Vec::new(),
            panes: Default::default(),
            windows: Default::default(),
            stepping: Default::default(),
            is_acting: false,
            nesting: Default::default(),
        }
    }

    /// With one process, commands wait for it, and answers do not name it.
    fn is_single(&self) -> bool {
        match &self.job {
            _ if self.sessions.number != secondary::PRIMARY => false,
            Some(job) if job.kind != crate::job::Kind::Launched => job.ranks.len() == 1,
            _ => self.setup.launcher == Launcher::None && self.setup.count.is_none(),
        }
    }

    pub fn prompt(&self) -> String {
        if self.sessions.number != secondary::PRIMARY {
            format!("(prism {}: {}) ", self.sessions.number, self.sets.label(self.settings.prompt_length))
        } else if self.is_single() && self.sets.is_all() {
            "(prism) ".to_owned()
        } else {
            format!("(prism {}) ", self.sets.label(self.settings.prompt_length))
        }
    }

    /// How many lines are kept of what was typed.
    pub fn history_length(&self) -> usize {
        self.settings.history
    }

    pub fn program_path(&self) -> Option<PathBuf> {
        self.program.as_ref().map(|file| file.path.clone())
    }

    pub fn say(&self, answer: Answer) {
        // That a process has stopped is news for the command window, whatever command was waiting for it.
        if let Some(captured) =
            self.windows.captured.borrow_mut().as_mut().filter(|_| !matches!(answer, Answer::Event(_)))
        {
            return captured.push(answer);
        }
        let aside = Some(self.sessions.number)
            .filter(|&number| number != self.sessions.chosen && !self.setup.is_unattended);
        let text = self.printer.render(&answer, self.is_single(), aside);
        let is_aside =
            matches!(answer, Answer::Error { .. } | Answer::Warning { .. }) && !self.setup.is_unattended;
        match self
            .environment
            .redirection
            .as_ref()
            .filter(|_| !is_aside)
            .map(|mut file| file.write_all(text.as_bytes()))
        {
            Some(Ok(())) => return,
            Some(Err(error)) => {
                self.printer.complain(format!("cannot write to the file, so here it is: {error}"))
            }
            None => {}
        }
        self.add_to_log(&text);
        self.printer.in_pages(
            &answer,
            &text,
            if self.setup.is_scripted { 0 } else { self.settings.page_size },
        );
    }

    /// Sends all answers from now on to a file.
    pub fn redirect(&mut self, file: std::fs::File) {
        self.environment.redirection = Some(file);
    }

    pub fn warn(&self, text: String) {
        self.say(Answer::Warning { text });
    }

    /// `origin` is the file and line that the work comes from.
    pub fn attempt(&mut self, origin: Option<&str>, work: impl FnOnce(&mut Session) -> Result<()>) {
        if let Err(error) = work(self) {
            self.has_failed = true;
            self.say(Answer::Error {
                text: format!("{}{error:#}", origin.map_or(String::new(), |origin| format!("{origin}: "))),
            });
        }
    }

    pub fn execute(&mut self, line: &str, origin: Option<&str>) {
        if line.len() > command_text::LONGEST_LINE {
            // Its rest must not be taken for the next command.
            self.has_quit |= origin.is_none() && self.nesting.1 == 0 && !std::io::stdin().is_terminal();
            return self.attempt(origin, |_| bail!("a line of commands has at most 1 MiB"));
        }
        if self.nesting.1 == 0 && !self.is_acting {
            self.add_to_log(&format!("{}{line}\n", self.prompt()));
        }
        let depth = self.nesting.1;
        self.nesting.1 += 1;
        for command in command_text::split(line, ';').into_iter().filter(|command| !command.is_empty()) {
            if self.has_quit || command.starts_with('#') || self.nesting.1 > MOST_NESTING + 1 {
                break;
            }
            self.job.iter_mut().for_each(|job| job.listen(Duration::ZERO));
            self.tend_sessions(SETTLING);
            self.attempt(origin, |session| session.carry_out(command, origin));
        }
        self.nesting.1 = if depth > 0 && self.nesting.1 > MOST_NESTING { self.nesting.1 } else { depth };
    }

    fn carry_out(&mut self, command: &str, origin: Option<&str>) -> Result<()> {
        if self.nesting.1 > MOST_NESTING {
            // This ends all the lines around it too. A file that runs itself twice would fail a million times.
            self.nesting.1 += 1;
            bail!("files of commands and aliases nest at most {MOST_NESTING} deep");
        }
        let Some((alias, line)) = self.settings.expand_alias(command, &self.nesting.0)? else {
            return dispatch::dispatch(self, command);
        };
        self.nesting.0.push(alias.to_owned());
        self.execute(&line, origin);
        self.nesting.0.pop();
        Ok(())
    }

    pub fn idle(&mut self) {
        self.job.iter_mut().for_each(|job| job.listen(Duration::ZERO));
        self.announce_after(SETTLING);
        self.tend_sessions(SETTLING);
        self.attend_screen();
    }

    fn announce_after(&mut self, quiet: Duration) {
        let waits_for_actions = |state: &State| matches!(state, State::Stopped { reason: Reason::Breakpoint(numbers), .. } if numbers.iter().any(|&number| self.events.acts(number)));
        let is_due = |job: &Job| {
            let is_urgent = !job.ranks_where(waits_for_actions).intersection(&job.news.0).is_empty();
            job.news.1.elapsed() >= if is_urgent { BRIEF_SETTLING } else { quiet }
        };
        if self.job.as_ref().is_some_and(is_due) {
            self.announce();
        }
    }

    /// An expression as the agents are to read it.
    fn expand(&self, expression: &str) -> String {
        self.with_files_placed(&self.settings.expand(expression))
    }

    fn job(&mut self) -> Result<&mut Job> {
        let job = self.job.as_mut().filter(|job| !job.states.contains_key(&State::NotStarted));
        job.context("the program is not running; use run, attach or core")
    }

    fn labelled(&self, members: &prism_pset::Members, text: &str) -> String {
        if self.is_single() || members.is_empty() { text.to_owned() } else { format!("[{members}] {text}") }
    }

    /// Shows a reply's warnings and errors, and fails with the last error.
    fn check(&mut self, reply: Reply) -> Result<()> {
        let mut errors = Vec::new();
        for (members, outcome) in reply {
            match outcome {
                Ok(Item::Text(warning)) => self.warn(warning),
                Ok(_) => {}
                Err(cause) => errors.push(self.labelled(&members, &cause)),
            }
        }
        let last = errors.pop();
        errors.into_iter().for_each(|text| self.say(Answer::Error { text }));
        match last {
            Some(text) => bail!(text),
            None => Ok(()),
        }
    }
}
