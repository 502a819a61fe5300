//! The screen's state, and the loop that keeps it up to date.

use super::line::Line;
use super::log::Log;
use super::messages::{Content, Remote, Scene, Shown, Update, Wish};
use super::mouse::Hit;
use super::psets::Grid;
use super::rows::Rows;
use super::source::Panes;
use super::terminal::Terminal;
use super::visualizer::Visualizer;
use crate::answer::Status;
use crate::colours::Colours;
use crate::command_text::first_word;
use anyhow::Result;
use ratatui::crossterm::event::{self, Event, KeyEventKind};
use ratatui::layout::Rect;
use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

const FRAME: Duration = Duration::from_millis(30);
/// These are meant for a program that is running, so they end the wait for it.
const URGENT: [&str; 4] = ["interrupt", "quit", "kill", "deadlock"];

#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    Command,
    /// By its place in the source window.
    Pane(usize),
    Window,
    Output,
}

pub enum Body {
    Rows(Rows),
    Psets(Grid, Rows),
    Visualizer(Box<Visualizer>),
}

pub struct Window {
    pub title: String,
    pub is_snapshot: bool,
    pub body: Body,
}

/// What a key can ask for that needs the terminal itself.
pub enum Special {
    Suspend,
    Repaint,
}

pub struct App {
    pub remote: Remote,
    pub wishes: Sender<Wish>,
    pub colours: Colours,
    pub scene: Scene,
    pub states: Vec<Status>,
    pub panes: Panes,
    pub windows: Vec<Window>,
    /// The window in front.
    pub chosen: usize,
    pub history: Log,
    pub output: Log,
    pub line: Line,
    /// What is being typed for the program.
    pub input: String,
    pub focus: Focus,
    /// What has the focus fills the screen.
    pub is_maximized: bool,
    /// The open menu, and its selection.
    pub menu: Option<(usize, usize)>,
    /// Commands that have not been finished.
    pub unfinished: usize,
    /// What was drawn where, the uppermost last.
    pub hits: Vec<(Rect, Hit)>,
    pub special: Option<Special>,
}

impl App {
    pub fn new(remote: Remote, wishes: Sender<Wish>, colours: Colours) -> App {
        let (scene, states, panes, windows, history, output, input, hits) = Default::default();
        let (line, focus) = (Line::new(), Focus::Command);
        let (chosen, is_maximized, menu, unfinished, special) = (0, false, None, 1, None);
        App {
            remote,
            wishes,
            colours,
            scene,
            states,
            panes,
            windows,
            chosen,
            history,
            output,
            line,
            input,
            focus,
            is_maximized,
            menu,
            unfinished,
            hits,
            special,
        }
    }

    pub fn command(&mut self, line: &str) {
        if self.unfinished > 0 && URGENT.contains(&first_word(line.trim_start()).0) {
            crate::interrupts::interrupt();
        }
        self.unfinished += 1;
        self.history.scroll_to_end();
        let _ = self.wishes.send(Wish::Command(line.to_owned()));
    }

    /// For a menu's selection or a button. A command that ends in a blank is left for the user to finish.
    pub fn choose(&mut self, command: &str) {
        self.menu = None;
        if command.ends_with(' ') {
            self.line.begin_with(command);
            (self.focus, self.is_maximized) = (Focus::Command, false);
        } else {
            self.command(command);
        }
    }

    pub fn close_window(&mut self, number: usize) {
        let _ = self.wishes.send(Wish::Closed(self.windows.remove(number).title));
        self.chosen = self.chosen.saturating_sub(usize::from(number <= self.chosen));
        if self.windows.is_empty() && self.focus == Focus::Window {
            (self.focus, self.is_maximized) = (Focus::Command, false);
        }
    }

    fn show(&mut self, Shown { title, content, raises, is_snapshot }: Shown) {
        let known = self.windows.iter().position(|window| window.title == title);
        let body = match (content, known.map(|at| self.windows.remove(at).body)) {
            (Content::Rows(rows), Some(Body::Rows(old))) => Body::Rows(old.with(rows)),
            (Content::Rows(rows), _) => Body::Rows(Rows::default().with(rows)),
            (Content::Psets(rows), Some(Body::Psets(grid, old))) => Body::Psets(grid, old.with(rows)),
            (Content::Psets(rows), _) => Body::Psets(Grid::default(), Rows::default().with(rows)),
            (Content::Visualizer(new), Some(Body::Visualizer(old))) => {
                Body::Visualizer(Box::new(Visualizer::new(*new, Some(*old))))
            }
            (Content::Visualizer(new), _) => Body::Visualizer(Box::new(Visualizer::new(*new, None))),
        };
        let at = known.unwrap_or(self.windows.len());
        self.windows.insert(at, Window { title, is_snapshot, body });
        if raises || known.is_none() {
            self.chosen = at;
        }
    }

    /// False at the end.
    fn take(&mut self, update: Update, terminal: &mut Terminal) -> Result<bool> {
        match update {
            Update::Text(text, is_error) => self.history.add(text.as_bytes(), is_error),
            Update::Output(bytes) => self.output.add(&bytes, false),
            Update::Begun(line) => self.history.add(format!("\x1b[1m{line}").as_bytes(), false),
            Update::Done => self.unfinished = self.unfinished.saturating_sub(1),
            Update::States(states) => self.states = states,
            Update::Scene(scene) => {
                self.panes.follow(&scene);
                self.line.keep(scene.history_length);
                self.scene = *scene;
                if matches!(self.focus, Focus::Pane(number) if number >= self.scene.panes.len()) {
                    self.focus = Focus::Command;
                }
            }
            Update::Window(shown) => self.show(shown),
            Update::Drawn(title, drawn) => {
                if let Some(Window { body: Body::Visualizer(visualizer), .. }) =
                    self.windows.iter_mut().find(|window| window.title == title)
                {
                    visualizer.receive(drawn.map(|drawn| *drawn));
                }
            }
            Update::Foreground => self.focus = Focus::Output,
            Update::Lend(has_left, may_return) => {
                terminal.lend(|| _ = has_left.send(()).map(|()| may_return.recv()))?
            }
            Update::End => return Ok(false),
        }
        Ok(true)
    }

    fn turn(
        &mut self,
        terminal: &mut Terminal,
        updates: &Receiver<Update>,
        is_stale: &mut bool,
    ) -> Result<bool> {
        let start = Instant::now();
        for update in updates.try_iter() {
            *is_stale = true;
            if !self.take(update, terminal)? {
                return Ok(false);
            }
            if start.elapsed() > FRAME {
                break;
            }
        }
        let is_flooded = start.elapsed() > FRAME;
        if std::mem::take(is_stale) {
            terminal.screen.draw(|frame| self.draw(frame))?;
        }
        let mut patience = if is_flooded { Duration::ZERO } else { FRAME / 3 };
        while event::poll(std::mem::take(&mut patience))? {
            *is_stale = true;
            match event::read()? {
                Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
                Event::Mouse(mouse) => self.point(mouse),
                Event::Paste(text) => self.paste(&text),
                _ => {}
            }
            // What a key does in a window can depend on what the one before made it show.
            if self.focus != Focus::Command && self.focus != Focus::Output {
                break;
            }
        }
        match self.special.take() {
            Some(Special::Suspend) => {
                terminal.lend(|| _ = nix::sys::signal::raise(nix::sys::signal::SIGTSTP))?
            }
            Some(Special::Repaint) => terminal.enter()?,
            None => {}
        }
        Ok(true)
    }

    pub fn run(mut self, mut terminal: Terminal, updates: &Receiver<Update>) {
        let mut is_stale = true;
        loop {
            match self.turn(&mut terminal, updates, &mut is_stale) {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => {
                    drop(terminal);
                    prism_cli_conventions::fail(format_args!("the terminal is lost: {error:#}"));
                    return crate::interrupts::interrupt();
                }
            }
        }
    }
}
