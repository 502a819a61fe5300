//! Takes hold of what is already there: a process, a launcher's job, a Slurm job, or core files.

use super::{Job, Kind, TICK};
use crate::agent::find;
use crate::protocol::{Reply, Request, Selector};
use crate::rendezvous::{Door, TICKET};
use anyhow::{Context, Result, bail, ensure};
use prism_cli_conventions::shell_word;
use prism_launcher::processes::launcher_at;
use prism_pset::{Pset, Rank};
use std::collections::BTreeSet;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(70);

/// A command that starts agents, and how many.
struct Starter(Command, usize);

fn agent_command(before: &[&str]) -> Result<Command> {
    let prism = std::env::current_exe()?;
    let mut command = Command::new(before.first().map_or(prism.as_os_str(), std::ffi::OsStr::new));
    if let [program, options @ ..] = before {
        // ssh hands its words to a shell.
        command.args(options).arg(if *program == "ssh" {
            shell_word(&prism.to_string_lossy()).into_owned().into()
        } else {
            prism
        });
    }
    command.arg(crate::AS_AGENT);
    Ok(command)
}

/// Many sites bar ssh to the nodes, but a job's owner may always start a step beside the others.
fn agents_beside(job: &str, count: &str, nodes: &str) -> Result<Command> {
    let srun = ["srun", "--overlap", "--mpi=none", "--export=ALL", "--job-name=prism-agent"];
    agent_command(&[&srun[..], &["--jobid", job, "-N", count, "-n", count, "-w", nodes]].concat())
}

fn output_of(program: &str, arguments: &[&str]) -> Result<String> {
    let output =
        Command::new(program).args(arguments).output().with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The first step that Slurm describes in a way that `is_wanted`, from the newest back.
fn slurm_step(job: Option<&str>, is_wanted: impl Fn(&str) -> bool) -> Result<Option<(Selector, Starter)>> {
    let steps = output_of("scontrol", &[&["--oneliner", "show", "step"], job.as_slice()].concat())?;
    let plan = |line: &str| {
        let field = |name: &str| line.split_whitespace().find_map(|word| word.strip_prefix(name));
        let (job, step) =
            field("StepId=")?.split_once('.').filter(|(_, step)| step.parse::<u32>().is_ok())?;
        let (nodes, list) = (field("Nodes=")?, field("NodeList=")?);
        Some((
            Selector::SlurmStep { job: job.into(), step: step.into() },
            Starter(agents_beside(job, nodes, list).ok()?, nodes.parse().ok()?),
        ))
    };
    Ok(steps
        .lines()
        .rev()
        .filter(|line| !line.contains("Name=prism-agent") && is_wanted(line))
        .find_map(plan))
}

/// The name that ssh's list of known hosts is likely to have for an address.
fn host_name(address: std::net::IpAddr) -> String {
    let listed = output_of("getent", &["hosts", &address.to_string()]).unwrap_or_default();
    listed.split_whitespace().nth(1).map_or(address.to_string(), prism_launcher::plain_name)
}

#[derive(Default)]
struct Plan {
    here: Option<Selector>,
    elsewhere: Option<Selector>,
    starters: Vec<Starter>,
}

impl Plan {
    fn slurm(step: Option<(Selector, Starter)>, what: &str) -> Result<Plan> {
        let (selector, starter) = step.with_context(|| format!("Slurm has no running step for {what}"))?;
        Ok(Plan { here: Some(selector.clone()), elsewhere: Some(selector), starters: vec![starter] })
    }

    fn of(target: &str) -> Result<Plan> {
        if let Some(id) = target.strip_prefix("slurm:") {
            ensure!(
                id.split('.').all(|part| part.parse::<u32>().is_ok()),
                "{target} is not slurm:JOBID or slurm:JOBID.STEP"
            );
            return Plan::slurm(slurm_step(Some(id), |_| true)?, target);
        }
        let pid = target
            .parse::<i32>()
            .ok()
            .filter(|&pid| pid > 0)
            .with_context(|| format!("{target} is neither a process id nor slurm:JOBID"))?;
        let mut plan = Plan::default();
        let ranks = match launcher_at(pid) {
            Some((srun, name)) if name == "srun" => {
                let is_its = |line: &str| {
                    line.split_whitespace()
                        .any(|word| word.starts_with("SrunHost:Pid=") && word.ends_with(&format!(":{srun}")))
                };
                return Plan::slurm(slurm_step(None, is_its)?, &format!("process {srun}"));
            }
            Some((launcher, _)) => {
                let ranks = find::ranks_below(launcher);
                if ranks.first().and_then(|&(_, pid)| find::environment(pid).size())
                    != Some(ranks.len() as u32)
                {
                    plan.reach_other_hosts(launcher)?;
                }
                ensure!(
                    !ranks.is_empty() || !plan.starters.is_empty(),
                    "the launcher, process {launcher}, has no ranks that can be found; are they yours, and running?"
                );
                ranks
            }
            None => {
                let environment = find::environment(pid);
                vec![(environment.rank().filter(|_| environment.is_rank()).unwrap_or(Rank(0)), pid)]
            }
        };
        plan.here = Some(Selector::Processes(ranks));
        plan.starters.push(Starter(agent_command(&[])?, 1));
        Ok(plan)
    }

    /// Every launcher keeps a connection to its daemon on each other host.
    fn reach_other_hosts(&mut self, launcher: i32) -> Result<()> {
        let mut connections = crate::agent::sockets::connections(launcher);
        connections.retain(|[own, far]| own.ip() != far.ip() && !far.ip().is_loopback());
        let allocation = find::environment(launcher).get("SLURM_JOB_ID").map(str::to_owned);
        for host in
            connections.iter().map(|[_, far]| far.ip()).collect::<BTreeSet<_>>().into_iter().map(host_name)
        {
            let node = host.split('.').next().unwrap_or_default();
            let command = match &allocation {
                Some(job) => agents_beside(job, "1", node),
                None => agent_command(&["ssh", "-o", "BatchMode=yes", "-o", "ConnectTimeout=20", &host]),
            };
            self.starters.push(Starter(command?, 1));
        }
        self.elsewhere = Some(Selector::Behind(connections));
        Ok(())
    }
}

impl Job {
    /// The job, stopped; and the ranks that could not be had, with why.
    pub(crate) fn attach(target: &str) -> Result<(Job, Reply)> {
        Job::carry_out(Plan::of(target)?)
    }

    /// The jobs that have been spawned under the launcher `target`, as far as they are on this host.
    pub(crate) fn attach_spawned(target: &str) -> Result<Vec<(Job, Reply)>> {
        let launcher = target.parse().ok().and_then(launcher_at);
        let plan = |ranks| {
            Ok(Plan {
                here: Some(Selector::Processes(ranks)),
                elsewhere: None,
                starters: vec![Starter(agent_command(&[])?, 1)],
            })
        };
        launcher
            .into_iter()
            .flat_map(|(pid, _)| find::spawned_below(pid))
            .map(|ranks| plan(ranks).and_then(Job::carry_out))
            .collect()
    }

    fn carry_out(Plan { here, elsewhere, starters }: Plan) -> Result<(Job, Reply)> {
        let (mut job, mut door) = Job::with_door(Kind::Attached, None)?;
        if elsewhere.is_some() {
            door.open_to_network()?;
        }
        job.start_agents(door, starters)?;
        let [here, elsewhere] = [here, elsewhere].map(|selector| selector.map(Request::Attach));
        let mut reply =
            job.ask_each(|agent| if agent.is_local { here.as_ref() } else { elsewhere.as_ref() })?;
        let refused = prism_pset::Members::union_of(reply.iter().map(|(members, _)| members)).ranks();
        let absent = Pset::all(job.size.filter(|_| job.ranks.len() > 1 || elsewhere.is_some()).unwrap_or(0))
            .difference(&job.ranks)
            .difference(&refused);
        reply.extend((!absent.is_empty()).then(|| {
            (absent.into(), Err("not found: ended, or on a host that could not be reached".to_owned()))
        }));
        Ok((job, reply))
    }

    pub(crate) fn open_cores(program: &Path, cores: Vec<PathBuf>) -> Result<(Job, Reply)> {
        let (mut job, door) = Job::with_door(Kind::Cores, None)?;
        job.start_agents(door, vec![Starter(agent_command(&[])?, 1)])?;
        let reply = job.ask_all(&Request::OpenCores { program: program.to_owned(), cores })?;
        Ok((job, reply))
    }

    /// Returns when every agent has called, or the command that was to start it has ended.
    fn start_agents(&mut self, door: Door, starters: Vec<Starter>) -> Result<()> {
        let ticket = door.ticket.encode();
        let start = |Starter(mut command, count)| -> Result<(Child, usize)> {
            // A group leader could not begin a session of its own, but this keeps Ctrl-C from it as well.
            command.env(TICKET, &ticket).stdin(Stdio::piped()).stdout(Stdio::null()).process_group(0);
            let mut child =
                command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))?;
            child.stdin.take().iter_mut().for_each(|input| drop(writeln!(input, "{ticket}")));
            Ok((child, count))
        };
        let mut children = starters.into_iter().map(start).collect::<Result<Vec<_>>>()?;
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            children.retain_mut(|(child, _)| matches!(child.try_wait(), Ok(None)));
            if self.agents.values().filter(|agent| !agent.host.is_empty()).count()
                >= children.iter().map(|(_, count)| count).sum()
            {
                break;
            }
            if crate::interrupts::take_interrupt() {
                bail!("interrupted while starting the agents");
            }
            self.listen(TICK);
        }
        std::thread::spawn(move || children.iter_mut().for_each(|(child, _)| drop(child.wait())));
        ensure!(!self.agents.is_empty(), "no agent could be started");
        Ok(())
    }
}
