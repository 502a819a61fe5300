//! Tells the user's files from the system's and the MPI's, by their names.

use prism_mpi_abi::Part;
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

impl Origin {
    pub fn of(path: &Path) -> Origin {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        match name.split(['.', '-']).next().unwrap_or_default() {
            stem if !name.contains(".so") && stem != "[vdso]" => Origin::User,
            stem if RUNTIME.contains(&stem) => Origin::Runtime,
            stem if stem == "libprism_interposer" || Part::of(&name).is_some() => Origin::Mpi,
            _ => Origin::User,
        }
    }
}
