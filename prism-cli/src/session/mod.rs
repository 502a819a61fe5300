//! The state behind the prompt, and the carrying out of commands.

mod breakpoints;
mod loading;
mod looking;
mod running;
mod sets;
mod source;
mod table;

pub use loading::find_program;
pub use table::command_names;

use crate::answer::{Answer, Status};
use crate::command_text;
use crate::console::Printer;
use crate::job::{Job, Launcher};
use crate::protocol::{Invocation, Item, Reply, Scope, SignalRule};
use anyhow::{Context, Result, bail};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

/// Of the stack that is shown when a process fails.
const FRAMES_UNASKED: usize = 40;

/// At the prompt, stops that come closer together than this are announced as one.
const SETTLING: Duration = Duration::from_millis(300);

pub struct Setup {
    pub launcher: Launcher,
    /// From `-np`, and whether that may be more than the cores.
    pub count: Option<(u32, bool)>,
    /// The commands do not come from standard input.
    pub is_scripted: bool,
    pub arguments: Vec<String>,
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
    job: Option<Job>,
    has_launched: bool,
    /// Launchers whose jobs have been let go.
    detached: Vec<crate::job::Running>,
    events: breakpoints::Events,
    signal_rules: Vec<SignalRule>,
    sets: sets::Sets,
    scope: Scope,
    source: source::Cursor,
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
            job: None,
            has_launched: false,
            detached,
            events,
            signal_rules,
            sets,
            scope,
            source,
        }
    }

    /// With one process, commands wait for it, and answers do not name it.
    fn is_single(&self) -> bool {
        match &self.job {
            Some(job) if job.kind != crate::job::Kind::Launched => job.ranks.len() == 1,
            _ => self.setup.launcher == Launcher::None && self.setup.count.is_none(),
        }
    }

    pub fn prompt(&self) -> String {
        if self.is_single() && self.sets.is_all() {
            "(prism) ".to_owned()
        } else {
            format!("(prism {}) ", self.sets.label())
        }
    }

    pub fn program_path(&self) -> Option<PathBuf> {
        self.program.as_ref().map(|file| file.path.clone())
    }

    pub fn say(&self, answer: Answer) {
        self.printer.answer(&answer, self.is_single());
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
        for command in command_text::split(line, ';').into_iter().filter(|command| !command.is_empty()) {
            if self.has_quit || command.starts_with('#') {
                return;
            }
            self.job.iter_mut().for_each(|job| job.listen(Duration::ZERO));
            self.attempt(origin, |session| table::dispatch(session, command));
        }
    }

    pub fn idle(&mut self) {
        self.job.iter_mut().for_each(|job| job.listen(Duration::ZERO));
        self.announce_after(SETTLING);
    }

    fn announce_after(&mut self, quiet: Duration) {
        if self.job.as_ref().is_some_and(|job| job.news.1.elapsed() >= quiet) {
            self.announce();
        }
    }

    /// Tells the user of the ranks that have stopped or ended, and shows the stacks of those in error.
    pub fn announce(&mut self) {
        let Some(job) = self.job.as_mut().filter(|job| !job.news.0.is_empty()) else { return };
        if job.ranks_where(|state| state.set_name() == "done") == job.ranks {
            job.wait_for_launcher(Duration::from_secs(5));
        }
        let news = std::mem::take(&mut job.news.0);
        let (groups, failed) = (
            Status::of(&job.states, &news),
            job.ranks_where(|state| state.set_name() == "error").intersection(&news),
        );
        let is_live = job.kind != crate::job::Kind::Cores;
        self.source.follow_execution();
        groups.into_iter().for_each(|status| self.say(Answer::Event(status)));
        if is_live && !failed.is_empty() {
            let _ = self.show_stacks(&failed.into(), FRAMES_UNASKED);
        }
    }

    fn job(&mut self) -> Result<&mut Job> {
        let job =
            self.job.as_mut().filter(|job| !job.states.contains_key(&crate::protocol::State::NotStarted));
        job.context("the program is not running; use run, attach or core")
    }

    fn labelled(&self, members: &prism_pset::Members, text: &str) -> String {
        if self.is_single() { text.to_owned() } else { format!("[{members}] {text}") }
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
