//! Tells the user's files from the system's and the MPI's, by their names.

use std::path::Path;

/// Whose code a file is. Only the user's is stepped into, or has its debug information read.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    User,
    /// The C library, the compilers' run-time libraries, and S3L.
    Runtime,
    /// The MPI, and what it stands on.
    Mpi,
}

const RUNTIME: [&str; 16] = [
    "libs3l",
    "libs3l_scalapack",
    "libc",
    "libm",
    "libpthread",
    "libdl",
    "librt",
    "ld",
    "libstdc++",
    "libc++",
    "libgcc_s",
    "libgomp",
    "libomp",
    "libgfortran",
    "libquadmath",
    "[vdso]",
];
const MPI: [&str; 17] = [
    "libmpi",
    "libmpich",
    "libmpichfort",
    "libmpichcxx",
    "libmpifort",
    "libmpicxx",
    "libopen",
    "libpmix",
    "libucp",
    "libuct",
    "libucs",
    "libucm",
    "libfabric",
    "libevent",
    "libhwloc",
    "libpsm2",
    "libprism_interposer",
];
const MPI_PREFIXES: [&str; 10] = [
    "mca_",
    "libmca_",
    "pmix_mca_",
    "libevent_",
    "libuct_",
    "libmpi_mpifh",
    "libmpi_usempi",
    "libmpi_cxx",
    "libmpich_",
    "libmpifort_",
];
/// What follows `libmpi_` for the standard ABI, and in Cray's builds for each compiler.
const MPI_BUILDS: [&str; 8] = ["abi", "cray", "gnu", "intel", "nvidia", "aocc", "amd", "gtl"];

impl Origin {
    pub fn of(path: &Path) -> Origin {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.split(['.', '-']).next().unwrap_or_default();
        let build = stem.strip_prefix("libmpi_").and_then(|rest| rest.split('_').next());
        match stem {
            _ if !name.contains(".so") && stem != "[vdso]" => Origin::User,
            _ if RUNTIME.contains(&stem) => Origin::Runtime,
            _ if MPI.contains(&stem)
                || build.is_some_and(|build| MPI_BUILDS.contains(&build))
                || MPI_PREFIXES.iter().any(|prefix| stem.starts_with(prefix)) =>
            {
                Origin::Mpi
            }
            _ => Origin::User,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vendor_build_is_the_mpi_and_a_library_of_a_like_name_is_not() {
        for name in ["libmpi_gnu_123.so.12", "libmpi_cray.so.12", "libmpifort_intel.so.12", "libmpi_abi.so.1"]
        {
            assert!(Origin::of(Path::new(name)) == Origin::Mpi, "{name}");
        }
        for name in ["libmpi_solver.so", "libmpi_gnuplot.so", "libmpi"] {
            assert!(Origin::of(Path::new(name)) == Origin::User, "{name}");
        }
    }
}
