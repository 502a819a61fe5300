//! Jobs that hang, crash and are killed, and disks that fail them.

use crate::INDEX;
use prism_tests::{Counts, Mpi, Sandbox, line_of, ring_counts, test_on};

test_on!(every launcher: every_completed_call_survives, a_hung_job_says_where_it_is, snapshots_and_recovery);

fn assert_has_every_call(sandbox: &Sandbox, index: &str) {
    let counts = Counts::of_profile(sandbox, index);
    assert_eq!([0, 1].map(|rank| counts.get(rank, "MPI_Allreduce")), [[100, 400, 400]; 2]);
}

fn every_completed_call_survives(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "stuck");
    let abort = format!("[1] aborted by MPI_Abort at stuck.c:{} in main", line_of("stuck.c", "ABORT"));
    for (ending, words) in [
        ("abort", abort.as_str()),
        ("crash", "[1] crashed or killed outside MPI"),
        ("kill", "[1] crashed or killed outside MPI"),
        ("exit", "[1] exited outside MPI"),
    ] {
        let output = sandbox.fails(
            &format!("ulimit -c 0; ! mpprof run $MPIRUN -np 2 ./stuck {ending}"),
            0,
            "the profile is",
        );
        assert_has_every_call(&sandbox, INDEX);
        // If rank 0 is killed before it reaches its receive, the two can share a line.
        let apart = r"mpprof mpprof.index.* | sed -E 's/^\[0:1\](.*)/[0]\1\n[1]\1/'";
        let report = sandbox.wait_for(apart, "[0] crashed or killed");
        assert!(report.contains(words), "{report}{output:?}");
        sandbox.ok("mpprof -r mpprof.index.*");
    }
}

fn waits(state: &str) -> [String; 2] {
    [(0, "Recv", "RECV"), (1, "Barrier", "BARRIER")].map(|(rank, routine, mark)| {
        format!("[{rank}] {state} in MPI_{routine} at stuck.c:{} in main, for ", line_of("stuck.c", mark))
    })
}

const KILL_RANKS: &str =
    "kill -9 $(mpdump --csv --table ranks mpprof.index.* | tail -n +2 | cut -d, -f3) || true";

fn a_hung_job_says_where_it_is(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "stuck");
    let mut job = sandbox.start("mpprof run $MPIRUN -np 2 ./stuck hang");
    let report = sandbox.wait_for("mpprof mpprof.index.* | tr '\\n' ' '", "looks like a hang");
    assert!(waits("running").iter().all(|line| report.contains(line)), "{report}");
    assert_has_every_call(&sandbox, INDEX);
    let fraction = sandbox.report(INDEX)["overview"]["mpi_fraction"].as_f64().unwrap();
    assert!(fraction > 0.5 && fraction <= 1.0, "the time in open calls counts: {fraction}");
    sandbox.fails("mpprof -r mpprof.index.*", 1, "ranks 0:1 are still running");

    sandbox.ok(KILL_RANKS);
    job.wait();
    let report = sandbox.ok("mpprof mpprof.index.*");
    assert!(waits("crashed or killed").iter().all(|line| report.contains(line)), "{report}");
    let current = sandbox.table("current", INDEX);
    assert!(current.len() == 2 && current.iter().all(|call| call["seconds"].parse::<f64>().unwrap() >= 2.0));
}

fn snapshots_and_recovery(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "stuck");
    let launch = |seconds| {
        format!("MPI_PROFPUBLISH={seconds} MPI_PROFLOCALDIR=$PWD/node mpprof run $MPIRUN -np 2 ./stuck")
    };

    let mut job = sandbox.start(&format!("{} hang", launch(0.1)));
    for line in waits("running") {
        assert!(sandbox.wait_for("mpprof mpprof.index.*", &line).contains("Snapshot age: "));
    }
    assert_has_every_call(&sandbox, INDEX);
    sandbox.ok(KILL_RANKS);
    job.wait();
    assert_eq!(sandbox.ok("mpprof -r mpprof.index.*; find . -name 'mpprof*'"), "");

    sandbox.ok(&format!("! {} kill", launch(1000.0)));
    let stale = sandbox.wait_for("mpprof mpprof.index.*", "[0:1] crashed or killed");
    assert!(stale.contains("mpprof -g DIR") && !stale.contains("MPI_Allreduce"), "{stale}");
    // The second gathering finds only the stale snapshots, and must not put them over the first one's files.
    sandbox.ok("mpprof -g saved mpprof.index.*; rm node/*");
    assert_eq!(
        sandbox.ok("mpprof -r -g saved mpprof.index.*; find . -name 'mpprof*' -not -path './saved/*'"),
        ""
    );
    assert_has_every_call(&sandbox, "saved/mpprof.index.*");
    assert!(!sandbox.ok("mpprof saved/mpprof.index.*").contains("Snapshot"));
}

#[test]
fn a_job_that_publishes_and_finishes_leaves_nothing_on_the_node() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "ring");
    assert_eq!(
        sandbox
            .ok("MPI_PROFPUBLISH=100 MPI_PROFLOCALDIR=$PWD/node mpprof run $MPIRUN -np 2 ./ring; ls -A node"),
        "sum 2 last 1\n"
    );
    Counts::of_profile(&sandbox, INDEX).assert_is(&ring_counts(2));
}

#[test]
fn a_place_that_cannot_be_written_costs_one_warning() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "ring");
    for setting in [
        "MPI_PROFINDEXDIR=/proc",
        "MPI_PROFINDEXDIR=ring/below",
        "MPI_PROFDATADIR=/proc/data",
        "MPI_PROFPUBLISH=1 MPI_PROFLOCALDIR=/proc",
    ] {
        let output = sandbox.fails(
            &format!("{setting} mpprof run $MPIRUN -np 3 ./ring"),
            0,
            "the job goes on unprofiled",
        );
        assert_eq!(
            (output.stdout.as_str(), output.stderr.matches("warning").count()),
            ("sum 3 last 2\n", 1),
            "{output:?}"
        );
    }
}

#[test]
fn a_file_that_cannot_grow_ends_the_profile_and_not_the_job() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "fills_disk");
    let output = sandbox.fails("mpprof run $MPIRUN -np 2 ./fills_disk", 0, "the profile ends here");
    assert_eq!(
        (output.stdout.as_str(), output.stderr.matches("warning").count()),
        ("done\ndone\n", 1),
        "{output:?}"
    );
    assert!(sandbox.ok("mpprof mpprof.index.*").contains("[0:1] stopped recording"));
}
