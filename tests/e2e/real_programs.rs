//! Debian's own builds of programs that people run.

use crate::INDEX;
use prism_tests::{Counts, Dialogue, Mpi, Sandbox, test_on};
use std::time::Duration;

test_on!(OpenMpi4, Mpich4: scalapack_still_passes);
test_on!(OpenMpi4, Mpich4: deadlock_never_cries_wolf_in_scalapack);

const HPCC_INPUT: &str = "sed 's/^2\\( *Ps\\)/1\\1/; s/^1000\\( *Ns\\)/400\\1/' /usr/share/doc/hpcc/examples/_hpccinf.txt >hpccinf.txt";

/// Every byte sent in a message is on one connection; `receives` are the routines that take them in.
fn assert_messages_balance(counts: &Counts, receives: &[&str]) {
    let sum = |wanted: &dyn Fn(&str) -> bool, value: usize| {
        counts.0.iter().filter(|((_, name), _)| wanted(name)).map(|(_, values)| values[value]).sum::<u64>()
    };
    let sent = sum(&|name| !name.starts_with("MPI_"), 1);
    assert!(sent > 0);
    assert_eq!(sum(&|name| receives.contains(&name), 2), sent);
}

#[test]
fn lammps_has_the_counts_that_another_profiler_gives() {
    let sandbox = Sandbox::default();
    let melt = "$MPIRUN -np 2 lmp -in /usr/share/lammps/examples/melt/in.melt | grep -A6 '^ *Step'";
    assert_eq!(sandbox.ok(&format!("mpprof run {melt}")), sandbox.ok(melt));
    let counts = Counts::of_profile(&sandbox, INDEX);
    for rank in 0..2 {
        let calls = ["Send", "Irecv", "Wait", "Sendrecv", "Bcast", "Allreduce"]
            .map(|name| counts.get(rank, &format!("MPI_{name}"))[0]);
        assert_eq!(calls, [1017, 1017, 1017, 39, 64, 90]);
    }
    assert_messages_balance(&counts, &["MPI_Wait", "MPI_Sendrecv"]);
    assert!(sandbox.ok("mpprof mpprof.index.*").contains("LAMMPS_NS::CommBrick::forward_comm"));
}

#[test]
fn hpcc_still_passes() {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("{HPCC_INPUT}; mpprof run $MPIRUN -np 2 hpcc; grep -x Success=1 hpccoutf.txt"));
    assert!(!sandbox.ok("cat hpccoutf.txt").contains("FAILED"));
    let receives =
        ["MPI_Recv", "MPI_Sendrecv", "MPI_Wait", "MPI_Waitall", "MPI_Waitany", "MPI_Test", "MPI_Testany"];
    assert_messages_balance(&Counts::of_profile(&sandbox, INDEX), &receives);
}

/// Writes the input of ScaLAPACK's test of LU, and returns the program's path.
fn prepare_xdlu(sandbox: &Sandbox, mpi: Mpi) -> String {
    let tests = format!(
        "/usr/lib/x86_64-linux-gnu/scalapack/{}-tests",
        if mpi.is_open_mpi() { "openmpi" } else { "mpich" }
    );
    // Two grids that two ranks can make, in place of the four in the file.
    let grids =
        "/number of process grids/s/^[0-9]*/2/; /values of P/s/^[0-9 ]*/1 2 /; /values of Q/s/^[0-9 ]*/2 1 /";
    sandbox.ok(&format!("sed '{grids}' {tests}/LU.dat >LU.dat"));
    format!("{tests}/xdlu")
}

fn scalapack_still_passes(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    let printed =
        sandbox.ok(&format!("mpprof run $MPIRUN -np 2 {} | tr -s ' '", prepare_xdlu(&sandbox, mpi)));
    assert!(
        printed.contains("PASSED")
            && printed.contains(" 0 tests completed and failed")
            && printed.contains(" 0 tests skipped"),
        "{printed}"
    );
    assert_messages_balance(
        &Counts::of_profile(&sandbox, INDEX),
        &["MPI_Recv", "MPI_Wait", "MPI_Waitall", "MPI_Testall"],
    );
}

/// Asks at irregular moments, through as many runs of the job as a dozen answers take, and returns all that was printed.
fn with_questions(sandbox: &Sandbox, program: &str, arguments: &str) -> String {
    let mut prism = Dialogue::start(sandbox, &format!("prism -np 2 {program}"));
    while prism.heard.matches("No deadlock").count() < 12 {
        prism.ask(&format!("run {arguments}"));
        for round in 0u64.. {
            std::thread::sleep(Duration::from_millis(if round < 80 { round * 37 % 23 } else { 200 }));
            if prism.ask("deadlock; cont").contains("the program has ended") {
                break;
            }
        }
        let ending = prism.ask("wait; pstatus");
        assert!(
            ending.contains("processes 0:1: done, with exit status 0") && !prism.heard.contains("Deadlock"),
            "{}",
            prism.heard
        );
    }
    std::mem::take(&mut prism.heard)
}

#[test]
fn deadlock_never_cries_wolf_in_lammps_or_hpcc() {
    let (sandbox, melt) = (Sandbox::default(), "-in /usr/share/lammps/examples/melt/in.melt");
    let last_step = sandbox.ok(&format!("$MPIRUN -np 2 lmp {melt} | awk '$1 == 250 && NF == 6' | grep ."));
    assert!(with_questions(&sandbox, "lmp", melt).contains(&last_step));
    sandbox.ok(HPCC_INPUT);
    with_questions(&sandbox, "hpcc", "");
    sandbox.ok("grep -x Success=1 hpccoutf.txt");
}

fn deadlock_never_cries_wolf_in_scalapack(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    let printed = with_questions(&sandbox, &prepare_xdlu(&sandbox, mpi), "");
    assert!(printed.contains("PASSED") && !printed.contains("FAILED"), "{printed}");
}
