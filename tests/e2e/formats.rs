//! What a release wrote opens in every later one. The files in `tests/formats` never change.

use prism_tests::{Counts, Sandbox};

/// A job of `tests/programs/stuck.c`: rank 1 aborted and sealed its file; rank 0 was killed, and left a live one.
#[test]
fn profile_version_1() {
    let (sandbox, index) = (Sandbox::default(), "\"$REPOSITORY\"/tests/formats/profile-1/index");
    let counts = Counts::of_profile(&sandbox, index);
    assert_eq!([0, 1].map(|rank| counts.get(rank, "MPI_Allreduce")), [[100, 400, 400]; 2]);
    assert_eq!(counts.get(1, "0"), [1, 4, 0]);
    let report = sandbox.ok(&format!("mpprof {index}"));
    assert!(
        report.contains("[1] aborted by MPI_Abort") && report.contains("[0] crashed or killed in MPI_Recv"),
        "{report}"
    );
}
