//! `prism --tui`: windows over the same commands.
//!
//! The session stays in the main thread, and may wait there for as long as it likes. The screen has a thread of
//! its own, and knows only what it is sent, so it always answers the keyboard.

mod app;
mod keys;
mod layout;
mod line;
mod log;
pub mod messages;
mod mouse;
mod paint;
mod psets;
pub mod rows;
mod source;
mod syntax;
mod terminal;
mod visualizer;

pub use keys::KEYS;

use crate::interrupts;
use crate::job::TICK;
use crate::session::Session;
use anyhow::Result;
use messages::{Remote, Update, Wish};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;

/// A program that floods its output is slowed to what the screen can take.
const MOST_QUEUED: usize = 256;

/// The terminal is restored when this is dropped.
pub struct Screen {
    pub remote: Remote,
    wishes: Receiver<Wish>,
    thread: Option<JoinHandle<()>>,
}

impl Screen {
    pub fn open() -> Result<Screen> {
        let ((post, updates), (wish, wishes)) = (mpsc::sync_channel(MOST_QUEUED), mpsc::channel());
        let (remote, colours) = (Remote::new(post), crate::colours::Colours::of_terminal());
        let (terminal, own) = (terminal::Terminal::take(remote.clone())?, remote.clone());
        let thread = std::thread::spawn(move || app::App::new(own, wish, colours).run(terminal, &updates));
        Ok(Screen { remote, wishes, thread: Some(thread) })
    }

    /// Until the user quits.
    pub fn serve(&self, session: &mut Session) {
        session.refresh_screen();
        self.remote.send(Update::Done);
        while !session.has_quit {
            match self.wishes.recv_timeout(TICK) {
                Ok(Wish::Command(line)) => {
                    let line = if line.trim().is_empty() { session.repeatable.clone() } else { line };
                    self.remote.send(Update::Begun(format!("{}{line}\n", session.prompt())));
                    interrupts::take_interrupt();
                    session.execute(&line, None);
                    session.refresh_screen();
                    self.remote.send(Update::Done);
                }
                Ok(Wish::Draw(title, query, drawing)) => {
                    let drawn = session.draw_again(&query, &drawing).map_err(|error| format!("{error:#}"));
                    self.remote.send(Update::Drawn(title, drawn.map(Box::new)));
                }
                Ok(Wish::Closed(title)) => session.window_closed(&title),
                Err(RecvTimeoutError::Timeout) => session.idle(),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.remote.send(Update::End);
        self.thread.take().map(JoinHandle::join);
    }
}
