//! Names the job, from what the launcher told all its ranks alike.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::fd::BorrowedFd;

pub struct Launch {
    /// `<resource manager>.<job id>`. Launchers reuse these.
    pub name: String,
    /// Tells launches of one name apart, as far as anything does.
    pub digest: u64,
}

/// `text` with only what is harmless in a file name, a shell line and an ssh argument.
pub fn plain_name(text: &str) -> String {
    let plain =
        text.chars().take(120).map(|c| if c.is_ascii_alphanumeric() || "._".contains(c) { c } else { '-' });
    plain.collect::<String>().trim_start_matches('-').to_owned()
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Launch {
    fn new(manager: &str, id: &str, more_variables: &[&str]) -> Launch {
        let mut hasher = DefaultHasher::new();
        (manager, id).hash(&mut hasher);
        more_variables.iter().for_each(|name| variable(name).hash(&mut hasher));
        Launch { name: plain_name(&format!("{manager}.{id}")), digest: hasher.finish() }
    }

    /// `mpirun` comes before Slurm: inside an allocation, Slurm's variables differ from host to host.
    pub fn of_this_job(size: u32) -> Launch {
        let launch = open_mpi(size).or_else(|| hydra(size)).or_else(slurm).or_else(other_manager);
        launch.unwrap_or_else(|| match size {
            1 => Launch::new("local", &std::process::id().to_string(), &[]),
            _ => Launch::new("mpi", "0", &["PMI_KVSNAME", "PMI_JOBID"]),
        })
    }
}

fn has_size(name: &str, size: u32) -> Option<()> {
    (variable(name)? == size.to_string()).then_some(())
}

fn open_mpi(size: u32) -> Option<Launch> {
    has_size("OMPI_COMM_WORLD_SIZE", size)?;
    let namespace = variable("PMIX_NAMESPACE").or_else(|| variable("OMPI_MCA_ess_base_jobid"))?;
    let id = namespace.trim_start_matches("prterun-");
    Some(Launch::new("openmpi", id, &["OMPI_MCA_orte_precondition_transports"]))
}

fn hydra(size: u32) -> Option<Launch> {
    variable("MPI_LOCALNRANKS").and(has_size("PMI_SIZE", size))?;
    // kvs_<launcher's pid>_<process group>_<random number>_<host>
    let space = variable("PMI_KVSNAME").or_else(|| ask_hydra(variable("PMI_FD")?.parse().ok()?))?;
    let id: Vec<&str> = space.trim_start_matches("kvs_").split('_').take(2).collect();
    let name = Launch::new("hydra", id.join("-").trim_end_matches("-0"), &[]).name;
    Some(Launch { name, ..Launch::new("hydra", &space, &[]) })
}

/// Hydra puts no job id in the environment, but its proxy on this host answers this PMI question.
/// It is asked before the MPI starts or just after, when the MPI has no question of its own outstanding.
fn ask_hydra(descriptor: i32) -> Option<String> {
    use nix::poll::{PollFd, PollFlags, poll};
    use nix::sys::socket::{MsgFlags, getsockopt, recv, send, sockopt};
    const PATIENCE_MS: u16 = 60_000;
    if descriptor < 0 {
        return None;
    }
    // SAFETY: the descriptor is only used in system calls, which fail if it is not an open socket.
    let socket = unsafe { BorrowedFd::borrow_raw(descriptor) };
    getsockopt(&socket, sockopt::SockType).ok()?;
    send(descriptor, b"cmd=get_my_kvsname\n", MsgFlags::MSG_NOSIGNAL).ok()?;
    let mut answer = Vec::new();
    while answer.last() != Some(&b'\n') {
        let mut chunk = [0; 512];
        let ready = poll(&mut [PollFd::new(socket, PollFlags::POLLIN)], PATIENCE_MS);
        match ready.and_then(|_| recv(descriptor, &mut chunk, MsgFlags::MSG_DONTWAIT)) {
            Err(nix::errno::Errno::EINTR) => {}
            Ok(0) | Err(_) => return None,
            Ok(length) => answer.extend(&chunk[..length]),
        }
    }
    String::from_utf8_lossy(&answer)
        .split_whitespace()
        .find_map(|word| word.strip_prefix("kvsname="))
        .map(str::to_owned)
}

fn slurm() -> Option<Launch> {
    let step = variable("SLURM_STEP_ID")?;
    // The parts of a heterogeneous job have their own job ids, and share these.
    let shared = variable("PMIX_NAMESPACE").map(|name| name.trim_start_matches("slurm.pmix.").to_owned());
    let id = shared
        .or_else(|| variable("PMI_JOBID"))
        .or_else(|| Some(format!("{}.{step}", variable("SLURM_JOB_ID")?)))?;
    Some(Launch::new("slurm", &id, &["SLURM_CLUSTER_NAME", "SLURM_RESTART_COUNT"]))
}

fn other_manager() -> Option<Launch> {
    let managers =
        [("pals", "PALS_APID"), ("alps", "ALPS_APP_ID"), ("flux", "FLUX_JOB_ID"), ("pmix", "PMIX_NAMESPACE")];
    managers.into_iter().find_map(|(manager, name)| Some(Launch::new(manager, &variable(name)?, &[])))
}
