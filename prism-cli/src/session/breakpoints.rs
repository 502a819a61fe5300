//! The commands on breakpoints.

use super::Session;
use super::table::Call;
use crate::answer::{Answer, Listed, base_name};
use crate::command_text::{clauses, first_word, unquoted};
use crate::protocol::{Request, Search};
use anyhow::{Context, Result, bail, ensure};
use prism_debuginfo::Location;
use prism_engine::live::Breakpoint;
use prism_pset::{Members, Rank};
use std::collections::BTreeMap;

struct Event {
    breakpoint: Breakpoint,
    /// The place and the set, as they are listed.
    place: String,
    set: String,
}

#[derive(Default)]
pub struct Events {
    by_number: BTreeMap<u32, Event>,
    last_number: u32,
}

impl Event {
    fn listed(&self, is_single: bool) -> Listed {
        let Breakpoint { number, condition, after, is_enabled, .. } = &self.breakpoint;
        let clauses = [
            condition.as_ref().map(|condition| format!("if {condition}")),
            (*after > 1).then(|| format!("after {after}")),
            (!is_enabled).then(|| "disabled".to_owned()),
            (!is_single || self.set != "all").then(|| format!("pset {}", self.set)),
        ];
        Listed {
            id: *number,
            command: [format!("stop {}", self.place)]
                .into_iter()
                .chain(clauses.into_iter().flatten())
                .collect::<Vec<_>>()
                .join(" "),
        }
    }
}

impl Events {
    pub fn breakpoints(&self) -> Vec<Breakpoint> {
        self.by_number.values().map(|event| event.breakpoint.clone()).collect()
    }

    /// The set of that name is gone or has changed, so those that were made with it show their members.
    pub fn spell_out(&mut self, name: &str, all: &Members) {
        for event in self.by_number.values_mut().filter(|event| event.set == name) {
            event.set = event.breakpoint.members.intersection(all).to_string();
        }
    }

    fn numbers(&self, text: &str) -> Result<Vec<u32>> {
        if text == "all" {
            return Ok(self.by_number.keys().copied().collect());
        }
        let number = |word: &str| {
            word.parse()
                .ok()
                .filter(|number| self.by_number.contains_key(number))
                .with_context(|| format!("there is no event {word}"))
        };
        text.split([' ', ',']).filter(|word| !word.is_empty()).map(number).collect()
    }
}

impl Session {
    /// The location, how it is listed, and whether any code that is loaded has it.
    fn locate(&mut self, text: &str) -> Result<(Location, String, bool)> {
        match first_word(text) {
            ("in", name) if !name.is_empty() => {
                let location = Location::Function(unquoted(name).to_owned());
                Ok((
                    location.clone(),
                    format!("in {name}"),
                    !self.search(&Search::Place(location))?.is_empty(),
                ))
            }
            ("at", place) => {
                let (file, line) = match place.rsplit_once(':') {
                    Some((file, line)) => (unquoted(file.trim()).to_owned(), line.trim()),
                    None => (self.current_source()?.0, place),
                };
                let line = line
                    .parse()
                    .ok()
                    .filter(|&line| line > 0)
                    .with_context(|| format!("expected a line's number, found {line:?}"))?;
                let location = Location::Line(file.clone(), line);
                let found =
                    self.search(&Search::Place(location.clone()))?.into_iter().find_map(|place| place.source);
                ensure!(
                    found.is_some() || self.search(&Search::File(file.clone()))?.is_empty(),
                    "{} has no code at or after line {line}",
                    base_name(&file)
                );
                let shown = if place.contains(':') { &file } else { base_name(&file) };
                Ok((
                    location,
                    format!("at \"{shown}\":{}", found.as_ref().map_or(line, |(_, line)| *line)),
                    found.is_some(),
                ))
            }
            _ => bail!("write `stop at \"FILE\":LINE` or `stop in FUNCTION`"),
        }
    }

    pub(super) fn stop(&mut self, call: Call) -> Result<()> {
        self.loaded()?;
        ensure!(!call.text.contains('{'), "a breakpoint cannot have actions");
        let (place, options) = clauses(call.text, &["if", "after", "disabled"]);
        let (mut condition, mut after, mut is_enabled) = (None, 1, true);
        for (keyword, text) in options {
            match keyword {
                "if" if condition.is_none() => {
                    // Its language is that of the place, which may not be loaded yet.
                    prism_expr::parse(text, true)
                        .map(drop)
                        .or_else(|_| prism_expr::parse(text, false).map(drop))?;
                    condition = Some(text.to_owned());
                }
                "after" if !text.is_empty() => after = Call { text, pset: None }.count()?,
                "disabled" if text.is_empty() => is_enabled = false,
                _ => bail!("cannot read `{keyword} {text}`"),
            }
        }
        let members = self.lasting_members(call.pset)?;
        let (location, place, is_found) = self.locate(place)?;
        let set = self.listed_set(call.pset, &members);
        self.events.last_number += 1;
        let breakpoint =
            Breakpoint { number: self.events.last_number, location, condition, after, members, is_enabled };
        self.tell_agents(&Request::SetBreakpoint(breakpoint.clone()))?;
        let event = Event { breakpoint, place, set };
        self.say(Answer::Breakpoints { breakpoints: vec![event.listed(self.is_single())] });
        if !is_found {
            self.warn(format!(
                "no code {} is loaded yet; the breakpoint is pending until a library has it",
                event.place
            ));
        }
        self.events.by_number.insert(self.events.last_number, event);
        Ok(())
    }

    pub(super) fn show_events(&mut self, call: Call) -> Result<()> {
        let rank = Some(call.text).filter(|text| !text.is_empty()).map(str::parse::<Rank>).transpose()?;
        let events = self
            .events
            .by_number
            .values()
            .filter(|event| rank.is_none_or(|rank| event.breakpoint.members.ranks().contains(rank)));
        self.say(Answer::Breakpoints {
            breakpoints: events.map(|event| event.listed(self.is_single())).collect(),
        });
        Ok(())
    }

    pub(super) fn delete(&mut self, call: Call) -> Result<()> {
        for number in self.events.numbers(call.text)? {
            self.events.by_number.remove(&number);
            self.tell_agents(&Request::RemoveBreakpoint(number))?;
        }
        Ok(())
    }

    pub(super) fn set_enabled(&mut self, call: Call, is_enabled: bool) -> Result<()> {
        for number in self.events.numbers(call.text)? {
            if let Some(event) = self.events.by_number.get_mut(&number) {
                event.breakpoint.is_enabled = is_enabled;
                let request = Request::SetBreakpoint(event.breakpoint.clone());
                self.tell_agents(&request)?;
            }
        }
        Ok(())
    }
}
