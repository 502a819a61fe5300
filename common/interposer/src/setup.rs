//! Finds out how this rank is set up: its MPI's device and tuning, and its cores.

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;
use prism_launcher::Environment;
use prism_mpi_abi::loader::Scope;
use prism_mpi_abi::{Abi, Mpi};
use prism_profile::{Setup, settings};
use prism_pset::{Pset, Rank};
use std::collections::BTreeMap;
use std::ffi::{CString, c_char, c_int};

/// How the names of tuning variables begin.
const TUNING: [&str; 12] = [
    "OMPI_MCA_",
    "PRTE_MCA_",
    "MPIR_CVAR_",
    "MPIR_PARAM_",
    "MPICH_",
    "HYDRA_",
    "UCX_",
    "FI_",
    "I_MPI_",
    "MV2_",
    "MVP_",
    "OMP_",
];
/// What launchers tell their ranks under such names. Some of it is secret.
const PLUMBING: [&str; 21] = [
    "_MCA_orte_",
    "_MCA_ess",
    "_MCA_pmix",
    "_MCA_prte_",
    "_MCA_odls_",
    "_MCA_PREFIXES",
    "_MCA_initial_wdir",
    "_MCA_num_procs",
    "_MCA_mpi_oversubscribe",
    "_MCA_cpu_type",
    "_MCA_shmem_RUNTIME",
    "_MCA_mca_base_env_list",
    "_COMM_WORLD_",
    "_KEY",
    "HYDRA_BSTRAP_",
    "HYDRA_LAUNCH_TYPE",
    "I_MPI_HYDRA_UUID",
    "I_MPI_INFO_",
    "I_MPI_INTERNAL_",
    "I_MPI_PIN_INFO",
    "I_MPI_PIN_MAPPING",
];

/// Gives a profiled rank its `MP_RANK`. Runs before `main`.
pub fn export_rank() {
    let Some(environment) = settings::is_on().then(Environment::own) else { return };
    let rank = environment.rank().filter(|_| environment.is_rank());
    // bash has a `setenv` of its own, which is not ready yet.
    if let Some((rank, set)) = rank.zip(Scope::NEXT.find(c"setenv")) {
        type Set = unsafe extern "C" fn(*const c_char, *const c_char, c_int) -> c_int;
        let value = CString::new(rank.to_string()).unwrap_or_default();
        // SAFETY: it is the C library's function, and the program has not begun to read its variables.
        unsafe { std::mem::transmute::<usize, Set>(set)(c"MP_RANK".as_ptr(), value.as_ptr(), 1) };
    }
}

pub fn of_this_rank(mpi: &Mpi) -> Setup {
    let (device, parameters) = match mpi.abi {
        Abi::OpenMpi => OpenMpi(mpi).describe(),
        Abi::Mpich | Abi::Standard => (mpich_device(mpi).unwrap_or_default(), BTreeMap::new()),
    };
    let is_tuning = |name: &str| {
        TUNING.iter().any(|start| name.starts_with(start)) && !PLUMBING.iter().any(|part| name.contains(part))
    };
    let variables = std::env::vars_os()
        .map(|(name, value)| (name.to_string_lossy().into_owned(), value.to_string_lossy().into_owned()))
        .filter(|(name, _)| is_tuning(name));
    Setup {
        device,
        cores: own_cores(),
        allowed_cores: allowed_cores(),
        variables: variables.collect(),
        parameters,
    }
}

fn own_cores() -> Pset {
    let Ok(cores) = sched_getaffinity(Pid::from_raw(0)) else { return Pset::default() };
    (0..CpuSet::count())
        .filter(|&core| cores.is_set(core) == Ok(true))
        .map(|core| Rank(core as u32))
        .collect()
}

/// The kernel cuts a request for every core down to those of the job's cpuset. A thread of its own
/// asks, so that the rank stays where it is.
fn allowed_cores() -> Pset {
    let ask = || {
        let mut all = CpuSet::new();
        (0..CpuSet::count()).try_for_each(|core| all.set(core))?;
        sched_setaffinity(Pid::from_raw(0), &all).map(|()| own_cores())
    };
    let answer = crate::spawn_unsignalled(ask).and_then(|thread| thread.join().ok()?.ok());
    answer.unwrap_or_default()
}

/// MPICH names its device in its version. A build with several network modules lists them all.
fn mpich_device(mpi: &Mpi) -> Option<String> {
    let device = mpi.description.lines().find_map(|line| Some(line.split_once("Device:")?.1))?;
    Some(device.split_whitespace().collect::<Vec<_>>().join(","))
}

/// Open MPI's own table of parameters, which also has those from files and options. `MPI_T` leads
/// to the same table, but first loads every component, which takes long and touches devices.
struct OpenMpi<'a>(&'a Mpi);

impl OpenMpi<'_> {
    /// Where the value is kept. A component that is not in use has taken its parameters back.
    fn storage(&self, name: &str) -> Option<usize> {
        type Find = unsafe extern "C" fn(*const c_char, *mut c_int) -> c_int;
        type Get = unsafe extern "C" fn(c_int, *mut usize, usize, usize) -> c_int;
        let find = self.0.library.function(c"mca_base_var_find_by_name")?;
        let get = self.0.library.function(c"mca_base_var_get_value")?;
        let (name, mut index, mut storage) = (CString::new(name).ok()?, 0, 0);
        // SAFETY: both have had these signatures since Open MPI 1.8, and the last two results are optional.
        let found = unsafe {
            std::mem::transmute::<usize, Find>(find)(name.as_ptr(), &mut index) == 0
                && std::mem::transmute::<usize, Get>(get)(index, &mut storage, 0, 0) == 0
        };
        (found && storage != 0).then_some(storage)
    }

    /// # Safety
    /// The parameter has the C type of `T`.
    unsafe fn parameter<T: ToString>(&self, name: &str) -> Option<(String, String)> {
        // SAFETY: the caller's promise.
        let value = unsafe { (self.storage(name)? as *const T).read() };
        Some((format!("OMPI_MCA_{name}"), value.to_string()))
    }

    fn describe(&self) -> (String, BTreeMap<String, String>) {
        let in_use = |framework: &str, parameter: &str, components: &[&'static str]| {
            let is_open =
                |component: &&str| self.storage(&format!("{framework}_{component}_{parameter}")).is_some();
            components.iter().copied().filter(is_open).collect::<Vec<_>>()
        };
        let messaging = in_use("pml", "major_version", &["ucx", "cm", "ob1"]).first().copied().unwrap_or("");
        let mut transports = match messaging {
            "ob1" => in_use("btl", "eager_limit", &["sm", "vader", "tcp", "openib", "uct", "ofi", "usnic"]),
            "cm" => in_use("mtl", "major_version", &["psm2", "ofi", "psm", "portals4"]),
            _ => Vec::new(),
        };
        // In version 5, `vader` is another name for `sm`.
        transports.dedup_by_key(|name| if *name == "vader" { "sm" } else { *name });

        let mut parameters = BTreeMap::new();
        // SAFETY: these are the parameters' types in Open MPI's source.
        unsafe {
            if let Some(shared) = transports.first().filter(|name| ["sm", "vader"].contains(name)) {
                parameters.extend(self.parameter::<usize>(&format!("btl_{shared}_eager_limit")));
                parameters.extend(self.parameter::<u32>(&format!("btl_{shared}_fbox_size")));
                parameters.extend(self.parameter::<u32>(&format!("btl_{shared}_segment_size")));
            }
            parameters.extend(self.parameter::<u8>("coll_tuned_use_dynamic_rules"));
            for collective in ["allreduce", "bcast"] {
                parameters.extend(self.parameter::<c_int>(&format!("coll_tuned_{collective}_algorithm")));
            }
            // The parameter can say one thing while an oversubscribed job does the other.
            let yields = self.0.library.variable(c"opal_progress_yield_when_idle");
            let yields = yields.map(|flag| (flag as *const u8).read().to_string());
            parameters.extend(yields.map(|value| ("OMPI_MCA_mpi_yield_when_idle".to_owned(), value)));
        }
        (format!("{messaging}:{}", transports.join(",")).trim_end_matches(':').to_owned(), parameters)
    }
}
