//! Ends a trial's job that takes too long. One that stayed would slow every later trial.

use anyhow::{Result, bail};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use prism_launcher::processes::{launcher_name, with_descendants};
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

/// What a launcher gets for its clean-up.
const GRACE: Duration = Duration::from_secs(5);

fn within(limit: Duration, mut is_done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + limit;
    while !is_done() {
        if Instant::now() >= deadline {
            return false;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    true
}

pub fn wait(mut child: Child, patience: Option<Duration>) -> Result<ExitStatus> {
    if let Some(patience) = patience.filter(|&patience| !within(patience, || has_ended(&mut child))) {
        end(child)?;
        bail!("the job was ended after {} secs, ten times as long as it took at first", patience.as_secs())
    }
    Ok(child.wait()?)
}

fn has_ended(child: &mut Child) -> bool {
    !matches!(child.try_wait(), Ok(None))
}

/// A script dies of the first signal, and leaves its launchers running. They are told only later,
/// since it may have told them, and `mpirun` takes a second signal as an order to quit without cleaning up.
fn end(mut child: Child) -> Result<()> {
    let mut launchers = with_descendants(vec![child.id() as i32]);
    let mut are_gone = |launchers: &mut Vec<i32>| {
        launchers.retain(|&pid| launcher_name(pid).is_some());
        launchers.is_empty() && has_ended(&mut child)
    };
    let _ = kill(Pid::from_raw(launchers[0]), Signal::SIGTERM);
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        within(GRACE, || are_gone(&mut launchers));
        launchers.iter().for_each(|&pid| _ = kill(Pid::from_raw(pid), signal));
    }
    within(GRACE, || are_gone(&mut launchers));
    Ok(child.kill().and_then(|()| child.wait()).map(drop)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    #[test]
    fn a_late_job_ends_even_below_a_script() {
        let job = "mpirun.mpich -iface lo -np 1 sh -c 'echo $$; exec sleep 100'";
        for script in [format!("exec {job}"), format!("{job}; exit"), format!("trap : TERM; {job}; exit")] {
            let mut shell = Command::new("sh");
            let mut child =
                shell.args(["-c", &script]).stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap();
            let mut output = BufReader::new(child.stdout.take().unwrap());
            let mut rank = String::new();
            output.read_line(&mut rank).unwrap();
            let is_running = || std::fs::read_link(format!("/proc/{}/exe", rank.trim())).is_ok();
            assert!(is_running(), "{script}");
            let error = wait(child, Some(Duration::ZERO)).unwrap_err();
            assert!(error.to_string().contains("the job was ended"), "{script}: {error}");
            assert!(within(GRACE, || !is_running()), "{script}");
        }
    }
}
