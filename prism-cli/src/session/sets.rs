//! Sets of processes and threads: their meaning in this job, and the commands on them.

use super::Session;
use super::table::Call;
use crate::answer::{Answer, NamedSet, Status};
use crate::command_text::first_word;
use crate::protocol::{Item, Question, State, Who};
use anyhow::{Context, Result, anyhow, bail, ensure};
use prism_pset::{Expression, Members, Operator, Pset, Rank, Term, ThreadNumber};
use std::collections::BTreeMap;

const BY_STATE: [&str; 6] = ["break", "done", "interrupted", "error", "running", "stopped"];
const OTHER_PREDEFINED: [&str; 3] = ["current", "cycle", "all"];
const MOST_THREADS: u32 = 1 << 16;

struct Definition {
    text: String,
    /// Its members, if they are fixed until `eval pset`. Otherwise they follow the processes' states.
    fixed: Option<Members>,
}

/// The current set and process.
type Choice = (Option<(String, Members)>, Option<(Rank, Option<ThreadNumber>)>);

#[derive(Default)]
pub struct Sets {
    named: BTreeMap<String, Definition>,
    /// Its name or its members, and the members. `None` is `all`.
    current: Option<(String, Members)>,
    /// `None` is `all`.
    cycle: Option<Members>,
    process: Option<(Rank, Option<ThreadNumber>)>,
    hidden: Members,
    unhidden: Members,
}

impl Sets {
    pub fn is_all(&self) -> bool {
        self.current.is_none()
    }

    fn definition(&self) -> &str {
        self.current.as_ref().map_or("all", |(label, _)| label)
    }

    pub fn label(&self, length: usize) -> String {
        let label = self.definition();
        label
            .get(..length)
            .filter(|start| start.len() < label.len())
            .map_or(label.to_owned(), |start| format!("{start}..."))
    }

    /// Makes `ranks` the current set, for an event's actions.
    pub fn lend(&mut self, ranks: Pset) -> Choice {
        (self.current.replace((ranks.to_string(), ranks.into())), self.process.take())
    }

    pub fn take_back(&mut self, choice: Choice) {
        (self.current, self.process) = choice;
    }

    /// The next stop chooses the thread.
    pub fn forget_thread(&mut self) {
        self.process.iter_mut().for_each(|(_, thread)| *thread = None);
    }
}

fn parse(text: &str) -> Result<Term> {
    text.parse().map_err(|error| anyhow!("{text:?} is not a set: {error}"))
}

fn mentions(term: &Term, test: &dyn Fn(&Term) -> bool) -> bool {
    let any = |terms: &[Term]| terms.iter().any(|term| mentions(term, test));
    test(term)
        || match term {
            Term::Ranks(_) | Term::Name(_) | Term::Condition(_) => false,
            Term::Not(inner) | Term::Snapshot(inner) => mentions(inner, test),
            Term::Threads(parts) => any(&parts[..]),
            Term::List(items) => any(items),
            Term::Chain(first, steps) => {
                mentions(first, test) || steps.iter().any(|(_, step)| mentions(step, test))
            }
        }
}

fn is_fixed(term: &Term) -> bool {
    mentions(term, &|term| matches!(term, Term::Condition(_) | Term::Snapshot(_)))
}

impl Session {
    fn all(&mut self) -> Result<Pset> {
        Ok(match (&self.job, self.setup.count) {
            (Some(job), _) => job.ranks.clone(),
            (None, Some((count, _))) => Pset::all(count),
            (None, None) if self.is_single() => Pset::all(1),
            // Only the launcher knows.
            (None, None) => self.hold_ranks().and_then(|()| self.all())?,
        })
    }

    fn hidden(&self) -> Members {
        let helpers = self.job.as_ref().map(|job| job.helpers.clone()).unwrap_or_default();
        helpers.union(&self.sets.hidden).difference(&self.sets.unhidden)
    }

    fn visible_threads(&self) -> Members {
        self.job.as_ref().map(|job| job.threads.difference(&self.hidden())).unwrap_or_default()
    }

    pub(super) fn who(&self, members: Members) -> Who {
        Who {
            members,
            hidden: self.hidden(),
            chosen: self.sets.process.and_then(|(rank, thread)| Some((rank, thread?))),
        }
    }

    fn in_state(&self, name: &str) -> Pset {
        let is_in = |state: &State| {
            state.set_name() == name || (name == "stopped" && matches!(state, State::Stopped { .. }))
        };
        self.job.as_ref().map(|job| job.ranks_where(is_in)).unwrap_or_default()
    }

    /// The members of `term` among `within`. A condition is tested only where it can matter.
    fn evaluate(&mut self, term: &Term, within: &Members) -> Result<Members> {
        let members = match term {
            Term::Ranks(ranks) => ranks.clone().into(),
            Term::Name(name) => match (name.as_str(), self.sets.named.get(name)) {
                ("all", _) => within.clone(),
                ("current", _) => self.sets.current.as_ref().map_or(within, |(_, members)| members).clone(),
                ("cycle", _) => self.sets.cycle.as_ref().unwrap_or(within).clone(),
                (name, _) if BY_STATE.contains(&name) => self.in_state(name).into(),
                (_, Some(Definition { fixed: Some(members), .. })) => members.clone(),
                (_, Some(Definition { text, .. })) => self.evaluate(&parse(text)?, within)?,
                (_, None) => bail!("no set is named {name:?}"),
            },
            Term::Condition(_) if within.is_empty() => Members::default(),
            Term::Condition(text) => {
                let reply = self.ask(within, Question::Truth(self.expand(text.trim())))?;
                let members = Members::union_of(
                    reply
                        .iter()
                        .filter(|(_, outcome)| *outcome == Ok(Item::Truth(true)))
                        .map(|(members, _)| members),
                );
                self.check(reply).map(|()| members)?
            }
            Term::Threads(parts) => {
                let ranks = self.evaluate(&parts[0], within)?.ranks();
                match Expression::of(&parts[1]).context("after the dot come thread numbers")?.finite() {
                    Some(numbers) => Members::threads(
                        &ranks,
                        numbers
                            .intersection(&Pset::all(MOST_THREADS))
                            .iter()
                            .map(|number| ThreadNumber(number.0)),
                    ),
                    None if matches!(parts[1], Term::Name(_)) => ranks.into(),
                    None => bail!("to leave out threads, write a difference such as `all - 1.2`"),
                }
            }
            Term::Not(inner) => within.difference(&self.evaluate(inner, within)?),
            Term::Snapshot(inner) => {
                let (members, threads) = (self.evaluate(inner, within)?, self.visible_threads());
                // A process that is not stopped has no list of threads, and is taken whole.
                members.intersection(&threads).union(&members.difference(&threads.ranks().into()))
            }
            Term::List(items) => Members::union_of(
                &items.iter().map(|item| self.evaluate(item, within)).collect::<Result<Vec<_>>>()?,
            ),
            Term::Chain(first, steps) => {
                let mut set = self.evaluate(first, within)?;
                for (operator, operand) in steps {
                    set = match operator {
                        Operator::Union => set.union(&self.evaluate(operand, &within.difference(&set))?),
                        Operator::Difference => set.difference(&self.evaluate(operand, &set)?),
                        Operator::Intersection => self.evaluate(operand, &set)?,
                    };
                }
                set
            }
        };
        Ok(members.intersection(within))
    }

    fn evaluate_text(&mut self, text: &str) -> Result<Members> {
        let (term, all) = (parse(text)?, self.all()?);
        self.evaluate(&term, &all.into())
    }

    /// As the user sees it: a stopped process is whole if all its visible threads are in it, and absent if none is.
    fn tidy(&self, members: &Members) -> Members {
        let visible = self.visible_threads();
        let present = visible.intersection(members);
        let whole = Members::from(present.ranks().difference(&visible.difference(members).ranks()));
        members.difference(&visible.ranks().into()).union(&present).union(&whole)
    }

    /// The set that a command's qualifier names, or the current one. It has a member.
    pub(super) fn members(&mut self, qualifier: Option<&str>) -> Result<Members> {
        let text = qualifier.unwrap_or("current");
        let members = self.evaluate_text(text)?;
        ensure!(
            !self.tidy(&members).is_empty(),
            "the set {text} is empty; the job has processes {}",
            self.all()?
        );
        Ok(members)
    }

    /// As [`Session::members`], for a setting that outlasts the job: `all` need not wait for its size.
    pub(super) fn lasting_members(&mut self, qualifier: Option<&str>) -> Result<Members> {
        if qualifier.unwrap_or(self.sets.definition()) == "all" {
            Ok(Pset::all(Rank::MAX.0).into())
        } else {
            self.members(qualifier)
        }
    }

    /// How a breakpoint shows its set: by name only if that will go on meaning the same.
    pub(super) fn listed_set(&self, qualifier: Option<&str>, members: &Members) -> String {
        let text = qualifier.unwrap_or(self.sets.definition());
        if text == "all" || self.sets.named.contains_key(text) {
            text.to_owned()
        } else {
            members.to_string()
        }
    }

    /// The process or thread whose frames are shown: the chosen one, or else the first that is stopped.
    pub(super) fn current_process(&mut self) -> Result<Members> {
        let members = self.members(None)?;
        let ranks = self.tidy(&members).ranks();
        let first = ranks
            .intersection(&self.in_state("stopped"))
            .iter()
            .chain(ranks.iter())
            .next()
            .unwrap_or(Rank(0));
        Ok(match self.sets.process.filter(|(rank, _)| ranks.contains(*rank)).unwrap_or((first, None)) {
            (rank, Some(thread)) => Members::threads(&rank.into(), [thread]),
            (rank, None) if members.contains_all_of(rank) => rank.into(),
            (rank, None) => Members::threads(
                &rank.into(),
                self.tidy(&members).named_threads(rank).take(1).chain([ThreadNumber(1)]).take(1),
            ),
        })
    }

    fn make_current(&mut self, label: String, members: Members) {
        self.sets.current = (label != "all").then_some((label, members));
        self.sets.process = None;
        self.source.follow_execution();
    }

    pub(super) fn pset(&mut self, call: Call) -> Result<()> {
        match call.text.split_once(' ').map_or((call.text, ""), |(option, set)| (option, set.trim())) {
            ("", _) => self.show_set("current set", self.sets.definition().to_owned(), "current")?,
            ("-hide", "") => self.say(Answer::message(format!("The hidden threads are: {}.", self.hidden()))),
            (option @ ("-hide" | "-unhide"), set) => {
                let members = self.evaluate_text(set)?;
                let Sets { hidden, unhidden, .. } = &mut self.sets;
                let (grows, shrinks) =
                    if option == "-hide" { (hidden, unhidden) } else { (unhidden, hidden) };
                (*grows, *shrinks) = (grows.union(&members), shrinks.difference(&members));
            }
            _ => {
                // A set that follows the processes' states is frozen, or its members would leave it as they were resumed.
                let members = self.members(Some(call.text))?;
                let label = if call.text.starts_with("snapshot") {
                    self.tidy(&members).to_string()
                } else {
                    self.listed_set(Some(call.text), &members)
                };
                self.sets.cycle = (label != "all").then(|| members.clone());
                self.make_current(label, members);
            }
        }
        Ok(())
    }

    pub(super) fn define_pset(&mut self, call: Call) -> Result<()> {
        let (name, text) = first_word(call.text);
        ensure!(
            name.starts_with(char::is_alphabetic) && !text.is_empty(),
            "write define pset NAME SET, with a name that begins with a letter"
        );
        let (term, members) = (parse(text)?, self.evaluate_text(text)?);
        if name == "cycle" {
            self.sets.cycle = Some(members);
            return Ok(());
        }
        ensure!(
            !BY_STATE
                .iter()
                .chain(&OTHER_PREDEFINED)
                .chain(&["nil", "snapshot", "pset"])
                .any(|taken| *taken == name),
            "{name} is predefined"
        );
        // Named sets inside it are taken as they are now, so that no definition can come to refer to itself.
        let names_others = mentions(
            &term,
            &|term| matches!(term, Term::Name(name) if name != "all" && !BY_STATE.contains(&name.as_str())),
        );
        let alias = self
            .sets
            .named
            .get(text)
            .map(|other| Definition { text: other.text.clone(), fixed: other.fixed.clone() });
        let definition = alias.unwrap_or(Definition {
            text: text.to_owned(),
            fixed: (is_fixed(&term) || names_others).then_some(members),
        });
        self.forget_name(name)?;
        self.sets.named.insert(name.to_owned(), definition);
        Ok(())
    }

    fn forget_name(&mut self, name: &str) -> Result<()> {
        let all = self.all()?.into();
        self.events.spell_out(name, &all);
        self.sets
            .current
            .iter_mut()
            .filter(|(label, _)| label == name)
            .for_each(|(label, members)| *label = members.to_string());
        Ok(())
    }

    pub(super) fn delete_pset(&mut self, call: Call) -> Result<()> {
        self.sets
            .named
            .remove(call.text)
            .with_context(|| format!("you have defined no set {:?}", call.text))?;
        self.forget_name(call.text)
    }

    pub(super) fn eval_pset(&mut self, call: Call) -> Result<()> {
        let text = self
            .sets
            .named
            .get(call.text)
            .with_context(|| format!("you have defined no set {:?}", call.text))?
            .text
            .clone();
        let members = self.evaluate_text(&text)?;
        self.sets
            .current
            .iter_mut()
            .filter(|(label, _)| label == call.text && !members.is_empty())
            .for_each(|(_, current)| *current = members.clone());
        self.sets
            .named
            .get_mut(call.text)
            .and_then(|definition| definition.fixed.as_mut())
            .into_iter()
            .for_each(|fixed| *fixed = members.clone());
        Ok(())
    }

    fn show_set(&mut self, name: &str, definition: String, text: &str) -> Result<()> {
        let members = self.evaluate_text(text)?;
        self.say(Answer::Set { name: name.to_owned(), definition, members: self.tidy(&members).to_string() });
        Ok(())
    }

    pub(super) fn show_pset(&mut self, call: Call) -> Result<()> {
        match (call.text, self.sets.named.get(call.text)) {
            ("", _) => self.show_set("current", self.sets.definition().to_owned(), "current"),
            (name, Some(definition)) => self.show_set(name, definition.text.clone(), name),
            (text, None) => self.show_set("", text.to_owned(), text),
        }
    }

    pub(super) fn show_psets(&mut self) -> Result<()> {
        let own: Vec<(String, String)> = self
            .sets
            .named
            .iter()
            .map(|(name, definition)| (name.clone(), definition.text.clone()))
            .collect();
        let current = self.sets.definition().to_owned();
        let predefined = BY_STATE.iter().chain(&OTHER_PREDEFINED).map(|&name| {
            (name.to_owned(), if name == "current" { current.clone() } else { name.to_owned() })
        });
        let mut sets = Vec::new();
        for (name, definition) in own.into_iter().chain(predefined) {
            let members = self.evaluate_text(&name).map(|members| self.tidy(&members))?;
            let first = if name == "current" {
                Some(self.current_process()?.to_string())
            } else {
                members.ranks().iter().next().map(|rank| rank.to_string())
            };
            sets.push(NamedSet { name, definition, members: members.to_string(), current_process: first });
        }
        self.say(Answer::Sets { sets });
        Ok(())
    }

    pub(super) fn pstatus(&mut self, call: Call) -> Result<()> {
        let ranks = self
            .evaluate_text(
                call.pset.or(Some(call.text).filter(|text| !text.is_empty())).unwrap_or("current"),
            )?
            .ranks();
        let groups = self.job.as_ref().map_or_else(
            || Status::of([(&State::NotStarted, &ranks)], &ranks),
            |job| Status::of(&job.states, &ranks),
        );
        self.say(Answer::Status { groups });
        Ok(())
    }

    pub(super) fn process(&mut self, call: Call) -> Result<()> {
        if call.text.is_empty() {
            let current = self.current_process()?;
            self.say(Answer::message(format!("The current process is {current}.")));
            return Ok(());
        }
        let one = self.members(Some(call.text))?;
        let rank = one
            .ranks()
            .iter()
            .next()
            .filter(|_| one.ranks().len() == 1)
            .context("give one process, or one thread as RANK.THREAD")?;
        let current = self.members(None)?;
        if current.intersection(&one).is_empty() {
            ensure!(
                current.ranks() == one.ranks(),
                "process {one} is not in the current set, {}",
                self.sets.definition()
            );
            self.make_current(one.to_string(), one.clone());
        }
        self.sets.process = Some((rank, one.named_threads(rank).next()));
        self.source.follow_execution();
        Ok(())
    }

    pub(super) fn cycle(&mut self) -> Result<()> {
        let (now, cycle, visible) =
            (self.current_process()?, self.members(Some("cycle"))?, self.visible_threads());
        let stops = |rank: Rank| match visible.named_threads(rank).collect::<Vec<_>>() {
            threads if threads.len() < 2 => vec![Members::from(rank)],
            threads => threads
                .into_iter()
                .filter(|&thread| cycle.contains(rank, thread))
                .map(|thread| Members::threads(&rank.into(), [thread]))
                .collect(),
        };
        let ranks = self.tidy(&cycle).ranks();
        let mut from_now = ranks.iter().flat_map(stops).skip_while(|stop| stop.intersection(&now).is_empty());
        let next = from_now
            .nth(1)
            .or_else(|| ranks.iter().flat_map(stops).next())
            .context("the set cycle is empty")?;
        self.make_current(next.to_string(), next);
        Ok(())
    }
}
