//! Gets this library and its settings to Open MPI's ranks on other hosts.
//!
//! Open MPI passes on only the variables that `-x` or `mca_base_env_list` name, and aborts if both
//! are used. Either may be the user's, so neither can be ours. But it does pass on all that begins
//! with `OMPI_`, and it can put a command before each rank. So the settings travel under such
//! names, and that command (`mpprof start-rank`) unpacks them.
//!
//! This has to happen in the launcher's own process: after `mpprof env`, nothing else of ours runs
//! between the user's `MPI_PROFILE=1` and the launch.

use prism_profile::settings;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

const LAUNCHERS: [&str; 6] = ["orterun", "prterun", "prte", "mpirun", "mpiexec", "oshrun"];
const AGENT_PARAMETERS: [&str; 2] = ["OMPI_MCA_orte_fork_agent", "PRTE_MCA_odls_base_exec_agent"];

/// Runs before `main`.
pub fn prepare_if_launcher() {
    let Some(agent) = std::env::var(settings::RANK_AGENT).ok() else { return };
    let is_launcher =
        std::env::current_exe().is_ok_and(|path| LAUNCHERS.iter().any(|name| path.ends_with(name)));
    let named_in_arguments =
        || std::env::args_os().any(|word| word.as_bytes().starts_with(settings::PROFILE.as_bytes()));
    if !is_launcher || !(settings::is_on() || named_in_arguments()) {
        return;
    }
    let settings = std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    let carried = settings.filter(|(name, _)| name.starts_with(settings::PREFIX));
    let mut changes: Vec<(String, OsString)> =
        carried.map(|(name, value)| (format!("{}{name}", settings::CARRIED), value)).collect();
    for parameter in AGENT_PARAMETERS {
        let users = std::env::var(parameter).unwrap_or_default();
        if !users.contains(&agent) {
            changes.push((parameter.to_owned(), format!("{agent} {users}").trim_end().into()));
        }
    }
    for (name, value) in changes {
        // SAFETY: the launcher has not begun, so it has no other thread.
        unsafe { std::env::set_var(name, value) };
    }
}
