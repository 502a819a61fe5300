//! Finding, starting and ending MPI.

use super::Team;
use super::launcher::{self, Family};
use crate::{Result, error, require};
use prism_launcher::Environment;
use prism_mpi_abi::{Abi, Library, Messaging};
use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::sync::OnceLock;

/// The ranks of the job. Dropping it ends MPI, if it was this that started MPI.
pub struct Session {
    world: Team,
    started: Option<&'static Messaging>,
}

fn load(path: &OsStr) -> Result<Library, String> {
    Messaging::load(&CString::new(path.as_bytes()).unwrap_or_default())
}

/// The MPI in the process, else the one that `S3L_LIBMPI` names, else the launcher's.
fn find(environment: &Environment) -> Result<Option<Library>> {
    if let Some(library) = Library::in_process() {
        return Ok(Some(library));
    } else if let Some(path) = std::env::var_os("S3L_LIBMPI").filter(|path| !path.is_empty()) {
        return load(&path).map(Some).map_err(|cause| error!(Mpi, "S3L_LIBMPI cannot be loaded: {cause}"));
    } else if !environment.is_rank()
        || (environment.size() == Some(1) && launcher::required_family(environment).is_none())
    {
        return Ok(None);
    }
    let mut first_cause = None;
    for path in launcher::candidates(environment) {
        match load(path.as_os_str()) {
            Ok(library) => return Ok(Some(library)),
            Err(cause) => first_cause = first_cause.or(Some(cause)),
        }
    }
    let cause = first_cause.unwrap_or_default();
    require!(
        environment.size() == Some(1),
        Mpi,
        "the launcher's MPI library was not found ({cause}); name it in S3L_LIBMPI"
    );
    Ok(None)
}

static BOUND: OnceLock<Messaging> = OnceLock::new();

fn bind(library: Library) -> Result<&'static Messaging> {
    let messaging = Messaging::bind(library).map_err(|cause| error!(Mpi, "{cause}"))?;
    Ok(BOUND.get_or_init(|| messaging))
}

impl Session {
    /// The MPI that the program has loaded.
    pub fn messaging() -> Result<&'static Messaging> {
        if let Some(bound) = BOUND.get() {
            return Ok(bound);
        }
        bind(Library::in_process().ok_or_else(|| error!(Mpi, "there is no MPI library in this process"))?)
    }

    /// Collective. With no MPI in the process and no launcher, the job is this process alone.
    ///
    /// The ranks cannot agree on an error here, but each finds the same one; see [`super::speaks_for_job`].
    pub fn start() -> Result<Session> {
        let environment = Environment::own();
        let Some(library) = find(&environment)? else {
            return Ok(Session { world: Team::alone(), started: None });
        };
        let messaging = bind(library)?;
        require!(!messaging.is_finalized(), Mpi, "MPI has been finalized, and cannot start again");
        let (version, path) = (&messaging.mpi.version, messaging.mpi.library.object.name.to_string_lossy());
        let version = version.split(", ").next().unwrap_or(version);
        let mend = "start it with that MPI's own launcher, or name the launcher's library in S3L_LIBMPI";

        // The wrong MPI would take each process for a job of its own, or fail in words that hide why.
        let launched = environment.size().filter(|_| environment.is_rank()).unwrap_or(1) as usize;
        let loaded = if messaging.mpi.abi == Abi::OpenMpi { Family::OpenMpi } else { Family::Mpich };
        let may_be_either = messaging.mpi.abi == Abi::Standard || messaging.is_initialized() || launched == 1;
        if let Some(family) =
            launcher::required_family(&environment).filter(|&family| family != loaded && !may_be_either)
        {
            return Err(error!(
                Mpi,
                "the launcher is {}'s, which does not match the loaded MPI, {version} ({path}); {mend}",
                family.name()
            ));
        }
        let started = messaging.start().then_some(messaging);
        // SAFETY: MPI runs, and the communicator is predefined.
        let world = unsafe { Team::over(messaging, messaging.mpi.constants.comm_world) };
        let session = Session { world, started };
        require!(
            session.world.size() > 1 || launched == 1,
            Mpi,
            "the launcher started {launched} ranks, but does not match the loaded MPI, {version} ({path}), to which each is a job of one; {mend} (srun needs --mpi=pmix or --mpi=pmi2)"
        );
        Ok(session)
    }

    pub fn world(&self) -> &Team {
        &self.world
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.world = Team::alone();
        if let Some(messaging) =
            self.started.filter(|messaging| !messaging.is_finalized() && !std::thread::panicking())
        {
            // SAFETY: MPI runs, and this started it.
            unsafe { messaging.finalize() };
        }
    }
}
