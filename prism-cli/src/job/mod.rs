//! The front end's view of a job: its agents, and the state of every rank.
//!
//! All of it is kept as sets, so its cost follows the hosts and the distinct states, and not the ranks.

mod attach;
mod launch;
mod launcher_choice;
mod running;

pub(crate) use launch::{Launcher, join_as_rank};
pub(crate) use launcher_choice::launcher_for;
pub(crate) use running::{Running, Streams};

use crate::link::{Receiver, Sender};
use crate::protocol::{Member, Message, Reply, Request, State};
use crate::rendezvous::Door;
use anyhow::{Result, bail};
use prism_pset::{Members, Pset, fold};
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

/// An agent that is silent for this long is lost, though it sends a word every two seconds.
const SILENCE: Duration = Duration::from_secs(15);
/// How soon Ctrl-C is noticed.
pub const TICK: Duration = Duration::from_millis(20);
/// How long Ctrl-C leaves an agent to answer. Just after `cont` or `next`, it is meant for the wait that follows.
const PATIENCE: Duration = Duration::from_secs(2);

enum Event {
    Connected(Sender),
    Message(Message),
    Lost,
}

struct Agent {
    sender: Sender,
    host: String,
    is_local: bool,
    ranks: Pset,
    /// Requests that it has not answered. If Ctrl-C gave up on some, only the last answer is wanted.
    owes: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    Launched,
    Attached,
    Cores,
}

/// Serves a link in the calling thread until it ends.
#[derive(Clone)]
pub struct Greeter(mpsc::Sender<(usize, Event)>);

impl Greeter {
    pub fn serve(&self, link: (Sender, Receiver)) {
        self.serve_after(None, link);
    }

    /// `first` has been read from the link already.
    fn serve_after(&self, first: Option<Message>, (sender, mut receiver): (Sender, Receiver)) {
        static NUMBERS: AtomicUsize = AtomicUsize::new(0);
        let number = NUMBERS.fetch_add(1, Ordering::Relaxed);
        let post = |event| self.0.send((number, event)).is_ok();
        if receiver.give_up_after(SILENCE).is_ok() && post(Event::Connected(sender)) {
            let messages = first.into_iter().chain(std::iter::from_fn(|| receiver.receive().ok()));
            messages
                .filter(|message| !matches!(message, Message::Alive))
                .all(|message| post(Event::Message(message)));
            post(Event::Lost);
        }
    }
}

pub struct Job {
    pub kind: Kind,
    pub states: BTreeMap<State, Pset>,
    /// The ranks whose states have changed since the user was last told, and when the last did.
    pub news: (Pset, Instant),
    /// Of the ranks that are stopped.
    pub threads: Members,
    pub helpers: Members,
    pub program: Option<PathBuf>,
    pub ranks: Pset,
    /// The ranks of the first news that any had ended.
    pub first_to_end: Pset,
    size: Option<u32>,
    spans_hosts: bool,
    agents: BTreeMap<usize, Agent>,
    reply: Reply,
    events: mpsc::Receiver<(usize, Event)>,
    launcher: Option<Running>,
    /// Kept open for the jobs that this one spawns, which then come here.
    door: Option<Door>,
    spawned: Option<mpsc::Receiver<Job>>,
}

impl Job {
    /// A job with no agent yet, and the way for agents to join it.
    pub fn new(kind: Kind) -> (Job, Greeter) {
        let (post, events) = mpsc::channel();
        let (states, threads, helpers, program, ranks, agents, reply) = Default::default();
        let news = (Pset::default(), Instant::now());
        (
            Job {
                kind,
                states,
                news,
                threads,
                helpers,
                program,
                ranks,
                size: None,
                spans_hosts: false,
                agents,
                reply,
                events,
                launcher: None,
                first_to_end: Pset::default(),
                door: None,
                spawned: None,
            },
            Greeter(post),
        )
    }

    fn with_door(kind: Kind, session: Option<u64>) -> Result<(Job, Door)> {
        let ((mut job, first), (post, spawned)) = (Job::new(kind), mpsc::channel());
        let others = Mutex::new(HashMap::<String, Greeter>::new());
        let greet = move |(sender, mut receiver): (Sender, Receiver)| {
            let Ok(hello) = receiver.give_up_after(SILENCE).and_then(|()| receiver.receive()) else { return };
            let new = || {
                let (job, greeter) = Job::new(Kind::Launched);
                post.send(job).map(|()| greeter.clone()).unwrap_or(greeter)
            };
            let greeter = match &hello {
                Message::Hello { spawned: Some(name), .. } => others
                    .lock()
                    .ok()
                    .map(|mut others| others.entry(name.clone()).or_insert_with(new).clone()),
                _ => Some(first.clone()),
            };
            greeter
                .into_iter()
                .zip([(hello, (sender, receiver))])
                .for_each(|(greeter, (hello, link))| greeter.serve_after(Some(hello), link));
        };
        job.spawned = Some(spawned);
        Ok((job, Door::new(session, greet)?))
    }

    /// The jobs that have been spawned since this was last asked.
    pub fn spawned(&self) -> impl Iterator<Item = Job> {
        self.spawned.iter().flat_map(mpsc::Receiver::try_iter)
    }

    /// Whether all its ranks have turned up.
    pub fn is_whole(&self) -> bool {
        // Not every launcher tells its ranks how many they are.
        const QUIET_TIME: Duration = Duration::from_secs(3);
        self.size.map_or(!self.ranks.is_empty() && self.news.1.elapsed() > QUIET_TIME, |size| {
            self.ranks.len() >= size.into()
        })
    }

    /// Its ranks, with any that prism does not have.
    pub fn whole(&self) -> Pset {
        self.ranks.union(&Pset::all(self.size.unwrap_or(0)))
    }

    /// What a launcher says of ranks that we kill is noise.
    pub fn mute(&self) {
        self.launcher.iter().for_each(Running::mute);
    }

    pub fn ranks_where(&self, test: impl Fn(&State) -> bool) -> Pset {
        Pset::union_of(
            &self
                .states
                .iter()
                .filter(|(state, _)| test(state))
                .map(|(_, ranks)| ranks.clone())
                .collect::<Vec<_>>(),
        )
    }

    /// Takes in what the agents have said, waiting up to `patience` for the first of it.
    pub fn listen(&mut self, patience: Duration) {
        match self.events.recv_timeout(patience) {
            Ok(first) => {
                let events: Vec<_> = [first].into_iter().chain(self.events.try_iter()).collect();
                events.into_iter().for_each(|(number, event)| self.take(number, event));
            }
            Err(mpsc::RecvTimeoutError::Disconnected) => std::thread::sleep(patience),
            Err(mpsc::RecvTimeoutError::Timeout) => {}
        }
    }

    fn take(&mut self, number: usize, event: Event) {
        match (event, self.agents.get_mut(&number)) {
            (Event::Connected(sender), _) => {
                self.agents.insert(
                    number,
                    Agent { sender, host: String::new(), is_local: false, ranks: Pset::default(), owes: 0 },
                );
            }
            (Event::Message(Message::Hello { host, is_local, .. }), Some(agent)) => {
                (agent.host, agent.is_local) = (host, is_local)
            }
            (Event::Message(Message::Joined(Member { rank, size, spans_hosts, program })), Some(agent)) => {
                agent.ranks = agent.ranks.union(&rank.into());
                self.ranks = self.ranks.union(&rank.into());
                (self.size, self.spans_hosts) = (self.size.or(size), self.spans_hosts || spans_hosts);
                self.program = self.program.take().or(program);
                self.set_state(&rank.into(), State::NotStarted);
            }
            (Event::Message(Message::Changed { states, threads, helpers }), Some(agent)) => {
                let changed = Members::union_of(states.iter().map(|(members, _)| members));
                agent.ranks = agent.ranks.union(&changed.ranks());
                self.ranks = self.ranks.union(&changed.ranks());
                (self.threads, self.helpers) = (
                    self.threads.difference(&changed).union(&threads),
                    self.helpers.difference(&changed).union(&helpers),
                );
                states.into_iter().for_each(|(members, state)| self.set_state(&members.ranks(), state));
            }
            (Event::Message(Message::Reply(reply)), Some(agent)) => {
                agent.owes = agent.owes.saturating_sub(1);
                self.reply.extend(reply.into_iter().filter(|_| agent.owes == 0));
            }
            (Event::Lost, _) => {
                if let Some(agent) = self.agents.remove(&number) {
                    agent.sender.close();
                    let done = self.ranks_where(|state| matches!(state, State::Exited(_) | State::Killed(_)));
                    self.set_state(&agent.ranks.difference(&done), State::Lost(agent.host));
                }
            }
            (Event::Message(_), _) => {}
        }
    }

    fn set_state(&mut self, ranks: &Pset, state: State) {
        if self.first_to_end.is_empty() && state.is_done() {
            self.first_to_end = ranks.clone();
        }
        let is_news = !matches!(state, State::NotStarted | State::Running);
        self.news =
            (if is_news { self.news.0.union(ranks) } else { self.news.0.difference(ranks) }, Instant::now());
        self.states.values_mut().for_each(|members| *members = members.difference(ranks));
        let members = self.states.entry(state).or_default();
        *members = members.union(ranks);
        self.states.retain(|_, members| !members.is_empty());
    }

    /// Sends `request` to the agents of `ranks`, and folds their replies.
    pub fn ask(&mut self, ranks: &Pset, request: &Request) -> Result<Reply> {
        self.ask_each(|agent| (!agent.ranks.intersection(ranks).is_empty()).then_some(request))
    }

    pub fn ask_all(&mut self, request: &Request) -> Result<Reply> {
        self.ask_each(|_| Some(request))
    }

    fn ask_each<'a>(&mut self, request: impl Fn(&Agent) -> Option<&'a Request>) -> Result<Reply> {
        let mut asked = Vec::new();
        self.listen(Duration::ZERO);
        self.reply.clear();
        for (&number, agent) in &mut self.agents {
            // If sending fails, so does the thread that reads, and it reports the loss.
            if request(agent).is_some_and(|request| agent.sender.send(request).is_ok()) {
                agent.owes += 1;
                asked.push(number);
            }
        }
        while let Some(number) = asked.last() {
            if self.agents.get(number).is_none_or(|agent| agent.owes == 0) {
                asked.pop();
            } else if crate::interrupts::take_interrupt_after(PATIENCE) {
                bail!("interrupted before every host had answered");
            } else {
                self.listen(TICK);
            }
        }
        Ok(fold(std::mem::take(&mut self.reply)))
    }

    /// Closes the links, and waits for the agents to end.
    fn dismiss_agents(&mut self) {
        self.agents.values().for_each(|agent| agent.sender.close());
        let deadline = Instant::now() + SILENCE;
        while !self.agents.is_empty() && Instant::now() < deadline && !crate::interrupts::take_interrupt() {
            self.listen(TICK);
        }
    }
}

/// What is attached is let go by its agents, and what was launched is killed by them.
impl Drop for Job {
    fn drop(&mut self) {
        self.mute();
        self.dismiss_agents();
    }
}
