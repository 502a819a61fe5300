//! Runs the real tools on real MPIs, for the end-to-end tests and the benchmarks.
//!
//! A test is a few shell lines in a directory of its own. A missing MPI fails it: `make test` installs them.

mod dialogue;
mod docs;
mod expected;
mod mpi;
mod sandbox;
pub mod synthetic;
pub mod synthetic_samples;
mod terminal;

pub use dialogue::Dialogue;
pub use docs::{run_page, shown_in, typed_in};
pub use expected::{Counts, assert_near, line_of, ring_counts, with_lines};
pub use mpi::Mpi;
pub use sandbox::{Background, Output, Row, Sandbox, repository, tools};
pub use terminal::Terminal;

/// Put before a job that ends at once. Hydra would die of `SIGPIPE` if it then passed on the end of its input.
pub const ENDLESS_INPUT: &str = "mkfifo endless; exec <>endless;";

/// Makes a test for each MPI out of a function that takes one.
#[macro_export]
macro_rules! test_on {
    (every: $($function:ident),+) => {
        $($crate::test_on!(OpenMpi4, Mpich4, OpenMpi5, Mpich5, StandardAbi: $function);)+
    };
    (every launcher: $($function:ident),+) => {
        $($crate::test_on!(OpenMpi4, Mpich4, OpenMpi5, Mpich5: $function);)+
    };
    ($($mpi:ident),+: $function:ident) => {
        #[allow(non_snake_case)]
        mod $function {
            $(#[test]
            fn $mpi() {
                super::$function($crate::Mpi::$mpi)
            })+
        }
    };
}
