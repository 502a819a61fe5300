//! Tells the files of an MPI by their names.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// The library with the C functions.
    Core,
    /// For Fortran or C++.
    Binding,
    PlugIn,
    /// What it stands on.
    Support,
}

const BINDINGS: [&str; 11] = [
    "libmpi_mpifh",
    "libmpi_usempi",
    "libmpi_cxx",
    "libmpi_f77",
    "libmpi_f90",
    "libmpifort",
    "libmpicxx",
    "libmpichfort",
    "libmpichcxx",
    "libmpichf90",
    "libfmpich",
];
const PLUG_INS: [&str; 3] = ["mca_", "libmca_", "pmix_mca_"];
/// What follows `libmpi_` for the standard ABI, and in Cray's builds for each compiler.
const BUILDS: [&str; 7] = ["abi", "cray", "gnu", "intel", "nvidia", "aocc", "amd"];
const SUPPORT: [&str; 9] =
    ["libpmix", "libucp", "libuct", "libucs", "libucm", "libfabric", "libevent", "libhwloc", "libpsm2"];

impl Part {
    /// `None` for a file that is no MPI's. A user's `libmpi_solver.so` is such a one.
    pub fn of(path: &str) -> Option<Part> {
        let name = path.rsplit('/').next().filter(|name| name.contains(".so"))?;
        let begins = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        let mut words = name.split(['.', '-']).next()?.split('_');
        match (words.next()?, words.next()) {
            _ if begins(&BINDINGS) => Some(Part::Binding),
            _ if begins(&PLUG_INS) => Some(Part::PlugIn),
            ("libmpi", None) | ("libmpich", _) => Some(Part::Core),
            ("libmpi", Some(build)) if BUILDS.contains(&build) => Some(Part::Core),
            ("libmpi", Some("gtl")) | ("libopen", None) | ("libevent" | "libuct", _) => Some(Part::Support),
            (first, None) if SUPPORT.contains(&first) => Some(Part::Support),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Part;

    #[test]
    fn a_vendor_build_is_the_mpi_and_a_library_of_a_like_name_is_not() {
        for (name, part) in [
            ("/opt/cray/libmpi_gnu_123.so.12", Some(Part::Core)),
            ("libmpi_abi.so.1", Some(Part::Core)),
            ("libmpifort_intel.so.12", Some(Part::Binding)),
            ("libopen-pal.so.40", Some(Part::Support)),
            ("libopenblas.so.0", None),
            ("libmpi_gnuplot.so", None),
            ("libmpi", None),
        ] {
            assert_eq!(Part::of(name), part, "{name}");
        }
    }
}
