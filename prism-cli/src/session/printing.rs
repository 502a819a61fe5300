//! The commands on values.

use super::Session;
use super::table::Call;
use crate::answer::{Answer, Value};
use crate::command_text::{assignment, first_word, split};
use crate::protocol::{Item, Question, Reply, Scope};
use crate::target::Window;
use crate::tui::rows;
use anyhow::{Context, Result, ensure};
use prism_expr::Style;
use prism_pset::Members;
use std::collections::HashSet;

/// Its language is that of a frame that may not exist yet.
pub fn check_syntax(expression: &str) -> Result<()> {
    Ok(prism_expr::parse(expression, true).or_else(|_| prism_expr::parse(expression, false)).map(drop)?)
}

impl Session {
    /// The style that a leading `/RADIX` asks for, and the rest.
    fn style_of<'a>(&self, text: &'a str) -> Result<(Style, &'a str)> {
        let Some((letter, rest)) = text.strip_prefix('/').map(first_word) else {
            return Ok((self.settings.style, text));
        };
        let radix =
            [("b", 2), ("o", 8), ("d", 10), ("x", 16)].into_iter().find(|(known, _)| *known == letter);
        Ok((Style { radix: radix.context("the radix is /b, /o, /d or /x")?.1, ..self.settings.style }, rest))
    }

    pub(super) fn is_variable(&mut self, name: &str) -> bool {
        let reply = self
            .current_process()
            .and_then(|process| self.ask(&process, Question::Truth(format!("isactive({name})"))));
        reply.is_ok_and(|reply| reply.iter().any(|(_, outcome)| *outcome == Ok(Item::Truth(true))))
    }

    fn show_values(&mut self, expression: &str, reply: Reply) {
        if reply.iter().all(|(_, outcome)| outcome.is_err()) {
            let named = reply.into_iter().map(|(members, outcome)| {
                (members, outcome.map_err(|cause| format!("{expression}: {cause}")))
            });
            return self.attempt(None, |session| session.check(named.collect()));
        }
        self.has_failed |= reply.iter().any(|(_, outcome)| outcome.is_err());
        self.say_values(expression, reply);
    }

    fn say_values(&self, expression: &str, reply: Reply) {
        let mut seen = HashSet::new();
        let some_look_alike = reply
            .iter()
            .any(|(_, outcome)| matches!(outcome, Ok(Item::Value(usual, _)) if !seen.insert(usual)));
        let value = |(members, outcome): (Members, Result<Item, String>)| match outcome {
            Ok(Item::Value(usual, exact)) => {
                Value::new(members, Ok(if some_look_alike { exact } else { usual }))
            }
            outcome => Value::new(members, Err(outcome.err().unwrap_or_default())),
        };
        self.say(Answer::Values {
            expression: expression.to_owned(),
            values: reply.into_iter().map(value).collect(),
        });
    }

    fn print_one(
        &mut self,
        expression: &str,
        mask: Option<&str>,
        style: Style,
        members: &Members,
    ) -> Result<()> {
        let (text, own_mask) =
            (self.settings.expand(expression), mask.map(|mask| self.settings.expand(mask)));
        let texts = [Some(&*text), own_mask.as_deref()];
        let arrays = self.distributed_in(&texts)?;
        if !arrays.is_empty() {
            return self.print_distributed(expression, texts, style, members, arrays);
        }
        let mask = mask.map(|mask| self.expand(mask));
        let reply =
            self.ask(members, Question::Value { expression: self.expand(expression), mask, style })?;
        self.show_values(expression, reply);
        Ok(())
    }

    pub(super) fn print(&mut self, call: Call) -> Result<()> {
        let (members, (style, text)) = (self.members(call.pset)?, self.style_of(call.text)?);
        let (expressions, target) = (split(text, ','), call.target.cloned().unwrap_or_default());
        ensure!(expressions.len() == 1 || target.image.is_none(), "an image takes one expression");
        self.job()?;
        // On the full screen a picture is always given a window.
        let window = target.window.clone().or(target.look.map(|_| Window::Dedicated));
        let window = window.filter(|_| {
            self.printer.remote.is_some() && self.environment.redirection.is_none() && target.image.is_none()
        });
        for &expression in &expressions {
            let query = self.query(expression, call.mask, &members);
            self.attempt(None, |session| match &window {
                Some(window) => {
                    let content =
                        match session.visualize(&query, style, target.look).context(expression.to_owned())? {
                            Some(content) => content,
                            None => {
                                let (answers, outcome) = session.capture(|session| {
                                    session.print_one(expression, call.mask, style, &members)
                                });
                                outcome.map(|()| rows::content_of(&answers, session.is_single(), false))?
                            }
                        };
                    let own = match window {
                        Window::Named(name) if expressions.len() > 1 => {
                            &Window::Named(format!("{name}: {expression}"))
                        }
                        window => window,
                    };
                    session.fill_window(own, expression, content);
                    Ok(())
                }
                None if target.look.is_some() || target.image.is_some() => {
                    session.show_picture(&query, style, &target).context(expression.to_owned())
                }
                None => session.print_one(expression, call.mask, style, &members),
            });
        }
        Ok(())
    }

    pub(super) fn display(&mut self, call: Call) -> Result<()> {
        split(self.style_of(call.text)?.1, ',').into_iter().chain(call.mask).try_for_each(check_syntax)?;
        self.add_display(call)?;
        if self.job().is_ok() { self.print(call) } else { Ok(()) }
    }

    pub(super) fn assign(&mut self, call: Call) -> Result<()> {
        let (target, value) = assignment(call.text).context("write assign TARGET = EXPRESSION")?;
        let members = self.members(call.pset)?;
        let (own_target, own_value) = (self.settings.expand(target), self.settings.expand(value));
        let value = match self.distributed_in(&[Some(&own_target), Some(&own_value)])? {
            arrays if arrays.is_empty() => Some(self.expand(value)),
            arrays => self.assign_distributed(&own_target, &own_value, &members, arrays)?,
        };
        let Some(value) = value else { return Ok(()) };
        let reply = self.ask(&members, Question::Assign(self.expand(target), value))?;
        self.check(reply)
    }

    /// The variables are those that the current process has there. One with no value is not a failure.
    pub(super) fn dump_frame(&mut self, members: &Members) -> Result<()> {
        let (process, place) = (self.current_process()?, self.current_frame()?);
        self.say(Answer::Frame(place.into()));
        let Some((_, Ok(Item::Names(names)))) = self.ask(&process, Question::Locals)?.pop() else {
            return Ok(());
        };
        for name in names {
            let reply = self.ask(
                members,
                Question::Value { expression: name.clone(), mask: None, style: self.settings.style },
            )?;
            self.say_values(&name, reply);
        }
        Ok(())
    }

    pub(super) fn dump(&mut self, call: Call) -> Result<()> {
        let (members, before) = (self.members(call.pset)?, self.scope.clone());
        if !matches!(call.text, "" | ".") {
            self.scope = Scope { function: Some(call.text.to_owned()), ..Scope::default() };
        }
        let mut outcome = self.dump_frame(&members);
        while outcome.is_ok() && call.text == "." && !crate::interrupts::take_interrupt() {
            self.scope.levels_up += 1;
            match self.current_frame() {
                Ok(place) if place.source.is_some() => outcome = self.dump_frame(&members),
                Ok(_) => {}
                Err(_) => break,
            }
        }
        self.scope = before;
        outcome
    }

    /// Shows each distinct text with its set.
    pub(super) fn say_texts(&mut self, reply: Reply) -> Result<()> {
        let (texts, errors): (Reply, Reply) = reply.into_iter().partition(|(_, outcome)| outcome.is_ok());
        for (members, outcome) in texts {
            if let Ok(Item::Text(text)) = outcome {
                let lines: Vec<String> = text.lines().map(|line| self.labelled(&members, line)).collect();
                self.say(Answer::message(lines.join("\n")));
            }
        }
        self.check(errors)
    }

    pub(super) fn ask_for_text(&mut self, call: Call, question: Question) -> Result<()> {
        let members = self.members(call.pset)?;
        let reply = self.ask(&members, question)?;
        self.say_texts(reply)
    }
}
