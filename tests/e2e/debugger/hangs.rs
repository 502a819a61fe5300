//! `deadlock` and `mpimsgs`.

use prism_tests::{Dialogue, Mpi, Sandbox, test_on, with_lines};
use std::time::{Duration, Instant};

test_on!(every launcher: each_deadlock_is_explained, a_job_that_can_go_on_is_no_deadlock);
test_on!(every: the_queues);
test_on!(OpenMpi4, Mpich4: in_fortran);
test_on!(OpenMpi4, Mpich5: correct_programs_that_look_stuck);

/// By case of `hangs.c`. Runs of spaces count as one.
const DEADLOCKS: &[(&str, &str)] = &[
    (
        "cycle",
        "Deadlock: 3 of 3 processes can never continue.
        [0] MPI_Recv from 1, tag 3, at hangs.c:@CYCLE
        [1] MPI_Recv from 2, tag 3, at hangs.c:@CYCLE
        [2] MPI_Recv from 0, tag 3, at hangs.c:@CYCLE",
    ),
    (
        "sends",
        "[0] MPI_Send to 1, tag 0, at hangs.c:@SENDS
        no receive is posted for it, and its 2097152 bytes are too large to buffer
        [1] MPI_Send to 0, tag 0, at hangs.c:@SENDS",
    ),
    (
        "tag",
        "Deadlock: 3 of 3 processes can never continue.
        [0,2] MPI_Allreduce on MPI_COMM_WORLD at hangs.c:@ALL, waiting for 1
        [1] MPI_Recv from 0, tag 7, at hangs.c:@SEVEN
        0 has sent it a message with tag 8 (hangs.c:@EIGHT) that nothing receives",
    ),
    (
        "peer",
        "[1] MPI_Recv from 0, tag 7, at hangs.c:@EXPECTS
        0 has sent 2 a message with tag 7 (hangs.c:@ASTRAY) that nothing receives
        [0,2] MPI_Finalize at hangs.c:@END",
    ),
    (
        "comm",
        "[1] MPI_Recv from 0, tag 7, on pair, at hangs.c:@PAIR
        0 has sent it a message with tag 7 on MPI_COMM_WORLD (hangs.c:@WORLD) that nothing receives",
    ),
    (
        "skipped",
        "[0] MPI_Barrier on the communicator of MPI_Comm_split (hangs.c:@SPLIT) at hangs.c:@SKIPPED, waiting for 1
        [1] MPI_Finalize at hangs.c:@END
        [2] is computing in idle at hangs.c:@IDLE",
    ),
    ("other", "1 called MPI_Bcast (hangs.c:@BCAST) in its place"),
    ("root", "0 gave it root 1 (hangs.c:@ROOT), not 0"),
    (
        "waits",
        "Deadlock: 3 of 3 processes can never continue.
        [0] MPI_Waitall at hangs.c:@EVERY, for MPI_Irecv from 1, tag 2, at hangs.c:@SECOND
        [1] MPI_Waitany at hangs.c:@SOME, for MPI_Irecv from 2, tag 1, at hangs.c:@FIRST; or MPI_Irecv from 2, tag 2, at hangs.c:@SECOND",
    ),
    (
        "exchange",
        "[0] MPI_Sendrecv from 1, tag 0, at hangs.c:@SWAP
        1 has sent it a message with tag 1 (hangs.c:@SWAP) that nothing receives",
    ),
    ("forgotten", "[0] MPI_Sendrecv to 1, tag 0, at hangs.c:@FORGOTTEN"),
    ("any", "[0:2] MPI_Recv from any source, any tag, at hangs.c:@ANY"),
    (
        "sleeping thread",
        "[0] MPI_Ssend to 1, tag 0, at hangs.c:@SSEND
        no receive is posted for it, and the send is synchronous",
    ),
];

fn squeezed(text: &str) -> String {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

fn debugging(mpi: Mpi, options: &str) -> (Sandbox, Dialogue) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -pthread -o hangs \"$PROGRAMS/hangs.c\"");
    let prism = Dialogue::start(&sandbox, &format!("prism {options} -np 3 hangs"));
    (sandbox, prism)
}

fn begin(sandbox: &Sandbox, prism: &mut Dialogue, case: &str) {
    prism.ask(&format!("sh rm -f started go\nrun '{case}'"));
    sandbox.wait_for("ls", "started");
}

/// Lets the job run between tries, since some rank may not have come to its place yet.
#[track_caller]
fn settles_on(prism: &mut Dialogue, source: &str, commands: &str, wanted: &str) -> String {
    let (wanted, mut answer) = (squeezed(&with_lines(source, wanted)), String::new());
    let deadline = Instant::now() + Duration::from_secs(90);
    while Instant::now() < deadline {
        answer = squeezed(&prism.ask(&format!("sh sleep 0.2\n{commands}")));
        if answer.contains(&wanted) {
            return answer;
        }
        prism.ask("cont");
    }
    panic!("expected\n{wanted}but got\n{answer}");
}

fn each_deadlock_is_explained(mpi: Mpi) {
    let (sandbox, mut prism) = debugging(mpi, "");
    // MPICH takes in the forgotten message while it finalizes.
    for (case, wanted) in DEADLOCKS.iter().filter(|(case, _)| *case != "forgotten" || mpi.is_open_mpi()) {
        begin(&sandbox, &mut prism, case);
        let answer = settles_on(&mut prism, "hangs.c", "deadlock", wanted);
        assert!(answer.starts_with("Deadlock: "), "{case}: {answer}");
    }
}

fn a_job_that_can_go_on_is_no_deadlock(mpi: Mpi) {
    let (sandbox, mut prism) = debugging(mpi, "");
    for (case, wanted) in [
        ("slow", "No deadlock: process 2 is still computing.\n[2] is computing in idle at hangs.c:@IDLE"),
        ("buffered", "No deadlock: process 2 is still computing."),
        ("late thread", "[0] has a thread that is computing in idle at hangs.c:@IDLE"),
        ("polls", "[0:2] is polling with MPI_Iprobe at hangs.c:@POLLS"),
    ] {
        begin(&sandbox, &mut prism, case);
        assert!(settles_on(&mut prism, "hangs.c", "deadlock", wanted).starts_with("No deadlock"), "{case}");
        let ending = prism.ask("sh touch go\ncontw");
        assert!(
            ending.contains("finished") && ending.contains("done, with exit status 0"),
            "{case}: {ending}"
        );
    }
    assert!(!prism.heard.contains("Deadlock"), "{}", prism.heard);
}

fn correct_programs_that_look_stuck(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "healthy");
    let mut prism = Dialogue::start(&sandbox, "prism -np 3 healthy");
    let cases: &[(&str, &str)] = match mpi {
        Mpi::Mpich5 => {
            &[("callback", "MPI_Recv from 2"), ("persistent", "MPI_Waitall"), ("session", "MPI_Recv from 2")]
        }
        _ => &[
            ("callback", "MPI_Recv from 2"),
            ("nested", "[0:1] MPI_Allreduce"),
            ("sent", "MPI_Waitall"),
            ("told thread", "[1] MPI_Recv from 0"),
            ("refused", "[0:1] MPI_Barrier"),
            ("overtaken", "MPI_Recv from 0, tag 9"),
            ("neglected", "MPI_Wait at"),
        ],
    };
    for (case, wanted) in cases {
        begin(&sandbox, &mut prism, case);
        prism.ask_until("deadlock; cont", wanted);
        assert!(
            prism.ask("sh touch go\nwait\npstatus").contains("done, with exit status 0"),
            "{}",
            prism.heard
        );
    }
    if mpi == Mpi::OpenMpi4 {
        begin(&sandbox, &mut prism, "threads");
        settles_on(&mut prism, "healthy.c", "interrupt; mpimsgs", "[0:2] no messages");
        begin(&sandbox, &mut prism, "types");
        let wanted = "at least 4294967295 bytes, 1 of a derived type, self; MPI_Irecv at healthy.c:@VAST";
        assert_eq!(
            settles_on(&mut prism, "healthy.c", "interrupt; mpimsgs recv pset 0", wanted)
                .matches("[0] recv")
                .count(),
            1
        );
        settles_on(&mut prism, "healthy.c", "interrupt; mpimsgs send", "[0:2] no messages");
        prism.ask("stop in PMPI_Send pset 0");
        begin(&sandbox, &mut prism, "polled");
        prism.ask("sh sleep 1.3\nsh touch polled\nwait pset 0\ndelete all\ndeadlock");
    }
    assert!(!prism.heard.contains("Deadlock"), "{}", prism.heard);
}

#[test]
fn a_long_message_may_be_buffered_too() {
    let sandbox = Sandbox::with_program(Mpi::Mpich4, "healthy");
    let mut prism = Dialogue::start(&sandbox, "UCX_RNDV_THRESH=inf prism -np 3 healthy");
    prism.ask("run sent long");
    prism.ask_until("deadlock; cont", "[0] MPI_Waitall");
    let ending = prism.ask("sh touch go\nwait\npstatus");
    assert!(
        ending.contains("done, with exit status 0") && !prism.heard.contains("Deadlock"),
        "{}",
        prism.heard
    );
}

#[test]
fn nothing_is_proven_from_dropped_details() {
    let (sandbox, mut prism) = debugging(Mpi::OpenMpi4, "");
    begin(&sandbox, &mut prism, "2 dropped");
    let dropped = "[1] urecv from 0 on MPI_COMM_WORLD: 2 messages; the details of 2 were dropped";
    settles_on(&mut prism, "hangs.c", "interrupt; mpimsgs urecv pset 1", dropped);
    assert!(prism.ask("deadlock").starts_with("No deadlock can be proven.\n"), "{}", prism.heard);
    // The counts alone give the tag of a single one.
    begin(&sandbox, &mut prism, "1 dropped");
    let wanted =
        "Deadlock: 3 of 3 processes can never continue.\n[1] MPI_Recv from 0, tag 7, at hangs.c:@LATER";
    settles_on(&mut prism, "hangs.c", "deadlock", wanted);
}

const QUEUES: &str =
    "[0] send to 1, tag 11, on MPI_COMM_WORLD: 12 bytes, 3 MPI_INT, same node; MPI_Isend at hangs.c:@INTS
    [0] send to 0, tag 12, on MPI_COMM_WORLD: 2 bytes, 2 MPI_CHAR, self; MPI_Isend at hangs.c:@CHARS";
const BLOCKED: &str = "[2] in MPI_Recv at hangs.c:@BLOCKED
    [2] recv from 1, tag 15, on MPI_COMM_WORLD: 16 bytes, 2 MPI_DOUBLE, same node; MPI_Recv at hangs.c:@BLOCKED";

fn the_queues(mpi: Mpi) {
    let (sandbox, mut prism) = debugging(mpi, "");
    begin(&sandbox, &mut prism, "queues");
    settles_on(&mut prism, "hangs.c", "interrupt; mpimsgs recv pset 2", BLOCKED);
    let mut expect = |commands: &str, wanted: &[&str]| {
        let answer = squeezed(&prism.ask(commands));
        let is_there = |text: &&str| answer.contains(squeezed(&with_lines("hangs.c", text)).trim_end());
        assert!(wanted.iter().all(is_there), "{commands}\n{answer}");
    };
    expect("mpimsgs send pset 0", &[QUEUES]);
    let shown = prism_tests::typed_in("docs/prism-hangs.md", "mpimsgs");
    expect(shown.trim_end(), &["[1] recv from any source, tag 14", "[1] urecv from 0 on pair: 1 message"]);
    expect("mpimsgs recv pset 1", &["recv from any source, tag 14, on MPI_COMM_WORLD: 12 bytes, 3 MPI_INT"]);
    expect(
        "mpimsgs urecv verbose pset 1",
        &[
            "[1] urecv from 0 on pair: 1 message",
            "tag 13: 16 bytes, 2 MPI_DOUBLE, same node; MPI_Send at hangs.c:@HALVES",
            "contents: 0.5 -1.5",
            "[1] urecv from 0 on MPI_COMM_WORLD: 1 message",
            "contents: 4 5 6",
        ],
    );
    expect("mpimsgs send pset 2; mpimsgs all", &["[2] no messages", "write mpimsgs [send|recv|urecv]"]);
}

fn in_fortran(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPIFC -g -o hangs \"$PROGRAMS/hangs.f90\"");
    let mut prism = Dialogue::start(&sandbox, "prism -np 2 hangs");
    prism.ask("stop in MPI_Allreduce pset 0; run; wait pset 0; delete all; cont pset 0");
    let wanted = "Deadlock: 2 of 2 processes can never continue.
        [0] MPI_Allreduce on MPI_COMM_WORLD at hangs.f90:@ALL, waiting for 1
        [1] MPI_Recv from 0, tag 7, at hangs.f90:@SEVEN
        0 has sent it a message with tag 8 (hangs.f90:@EIGHT) that nothing receives";
    settles_on(&mut prism, "hangs.f90", "deadlock", wanted);
}

#[test]
fn cores_have_the_queues_too() {
    let (sandbox, mut prism) = debugging(Mpi::OpenMpi4, "");
    begin(&sandbox, &mut prism, "queues");
    settles_on(&mut prism, "hangs.c", "interrupt; mpimsgs recv pset 2", BLOCKED);
    prism.ask("detach");
    sandbox.ok(&format!(
        "for pid in $({}); do if grep -qx hangs /proc/$pid/comm; then gcore $pid; fi; done",
        super::PROCESSES
    ));
    drop(prism);
    let printed = squeezed(&sandbox.ok("prism hangs core.* -c 'mpimsgs; deadlock'"));
    for wanted in [QUEUES, BLOCKED, "No deadlock: processes 0:1 are still computing."] {
        assert!(printed.contains(&squeezed(&with_lines("hangs.c", wanted))), "{printed}");
    }
}

#[test]
fn without_tracking_the_queues_are_unavailable_and_the_stacks_speak() {
    let (sandbox, mut prism) = debugging(Mpi::OpenMpi4, "--no-mpi-tracking");
    begin(&sandbox, &mut prism, "cycle");
    let answer = prism.ask("interrupt; mpimsgs; kill");
    assert!(answer.contains("[0:2] the message queues are unavailable") && !answer.contains("no messages"));

    let _job = sandbox.start("echo $$ >launcher; exec $MPIRUN -np 3 ./hangs cycle");
    let stacks = with_lines("hangs.c", "[0:2] MPI_Recv at hangs.c:@CYCLE");
    let printed = sandbox.wait_for("prism - $(cat launcher) -c deadlock", &stacks);
    assert!(printed.contains("No deadlock can be proven from the stacks alone"), "{printed}");
    sandbox.fails("prism - $(cat launcher) -c mpimsgs", 1, "the message queues are unavailable");
}
