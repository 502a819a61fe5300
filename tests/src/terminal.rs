//! A shell line in a pseudo-terminal, typed at as a person would.

use crate::{Background, Sandbox};
use std::io::Write;
use std::process::Stdio;

pub struct Terminal<'a> {
    sandbox: &'a Sandbox,
    session: Background,
    /// How much of the screen has been expected already.
    seen: usize,
}

impl Terminal<'_> {
    pub fn start<'a>(sandbox: &'a Sandbox, line: &str) -> Terminal<'a> {
        std::fs::write(sandbox.path("typed-at"), format!("stty cols 200 rows 50; exec {line}")).unwrap();
        let mut command = sandbox
            .command("TERM=xterm SHELL=/bin/bash exec script -qec 'source typed-at' /dev/null >screen");
        Terminal { sandbox, session: Background(command.stdin(Stdio::piped()).spawn().unwrap()), seen: 0 }
    }

    /// Waits until `text` is shown, after whatever was expected before.
    #[track_caller]
    pub fn expect(&mut self, text: &str) -> &mut Self {
        let screen = self.sandbox.wait_for(&format!("tail -c +{} screen", self.seen + 1), text);
        self.seen += screen.find(text).unwrap() + text.len();
        self
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.session.0.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn wait(&mut self) -> Option<i32> {
        let _keyboard = self.session.0.stdin.take();
        self.session.wait()
    }
}
