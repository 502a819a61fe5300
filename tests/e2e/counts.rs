//! Programs with known counts give exactly those counts, and their own results.

use crate::INDEX;
use prism_tests::{Counts, Mpi, Sandbox, ring_counts, test_on};

test_on!(every: point_to_point, collectives, windows_and_files, threads_and_fork, error_handlers_that_do_not_return, only_what_the_mpi_has_is_exported);
test_on!(Mpich4, OpenMpi5, Mpich5, StandardAbi: mpi_4_routines);
test_on!(Mpich4, OpenMpi5, Mpich5, StandardAbi: sessions_alone);
test_on!(OpenMpi4, Mpich4: a_message_over_2_gib);
test_on!(OpenMpi4, OpenMpi5, Mpich5: python);

fn check_declared(sandbox: &Sandbox, program: &str, size: u32) {
    sandbox.ok(&format!("mpprof run $MPIRUN -np {size} ./{program}"));
    Counts::of_profile(sandbox, INDEX).assert_is(&Counts::declared(sandbox));
}

fn check_program(mpi: Mpi, program: &str, size: u32) -> Sandbox {
    let sandbox = Sandbox::with_program(mpi, program);
    check_declared(&sandbox, program, size);
    sandbox
}

fn point_to_point(mpi: Mpi) {
    check_program(mpi, "messages", 2);
}

fn collectives(mpi: Mpi) {
    check_program(mpi, "collectives", 3);
}

fn windows_and_files(mpi: Mpi) {
    check_program(mpi, "windows_and_files", 2);
}

fn mpi_4_routines(mpi: Mpi) {
    check_program(mpi, "mpi4", 2);
}

fn a_message_over_2_gib(mpi: Mpi) {
    let sizes = check_program(mpi, "huge", 2).table("sizes", INDEX);
    assert_eq!((sizes.len(), sizes[0]["min_bytes"].as_str()), (1, "2147483648"));
}

fn threads_and_fork(mpi: Mpi) {
    let rank = &check_program(mpi, "threads", 1).table("ranks", INDEX)[0];
    let [in_mpi, lived] = ["mpi_seconds", "seconds"].map(|column| rank[column].parse::<f64>().unwrap());
    assert!(0.0 < in_mpi && in_mpi <= lived, "overlapping calls count once in the rank's time: {rank:?}");
}

fn error_handlers_that_do_not_return(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICXX -g -o handlers \"$PROGRAMS/handlers.cpp\"");
    check_declared(&sandbox, "handlers", 1);
    assert_eq!(sandbox.table("ranks", INDEX)[0]["status"], "finished");
}

fn sessions_alone(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "session");
    sandbox.ok("mpprof run $MPIRUN -np 2 ./session");
    let counts = Counts::of_profile(&sandbox, INDEX);
    assert_eq!([counts.get(1, "MPI_Sendrecv_replace"), counts.get(1, "0")], [[1, 4, 4], [1, 4, 0]]);
    assert_eq!(sandbox.report(INDEX)["states"]["groups"][0]["status"], "finished");
}

fn python(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    assert_eq!(sandbox.ok("mpprof run $MPIRUN -np 2 $PYTHON \"$PROGRAMS/ring.py\""), "sum 2 last 1\n");
    Counts::of_profile(&sandbox, INDEX).without_inquiries().assert_is(&ring_counts(2).without_inquiries());

    let features = "$MPIRUN -np 1 $PYTHON \"$PROGRAMS/features.py\"";
    assert_eq!(sandbox.ok(&format!("mpprof run {features}")), sandbox.ok(features));
}

fn only_what_the_mpi_has_is_exported(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "weak");
    let bare = sandbox.ok("$MPIRUN -np 1 ./weak");
    assert_eq!(bare.starts_with("weak 0"), mpi.is_open_mpi());
    assert_eq!(sandbox.ok("mpprof run $MPIRUN -np 1 ./weak"), bare);
}
