//! Watches, traces, actions and calls.

use super::{built, grid, wait_until_nothing_runs};
use prism_tests::{Mpi, Sandbox};

fn changes() -> Sandbox {
    built("gcc -g -pthread \"$PROGRAMS/changes.c\"")
}

#[test]
fn watches_follow_globals_locals_and_new_threads() {
    changes().transcript("prism a.out", "changes.c", r#"
        > stop counter; run
        prism: warning: counter will be watched from the start...
        (1) stop counter
        stopped in procedure "main" at "changes.c":@SUM; counter was 0, and is 7
        > stop at @LOOP; cont; delete all; trace total; trace pair; stopi at $pc + 1; cont
        (2) stop at "changes.c":@LOOP
        stopped in procedure "sum_to" at "changes.c":@LOOP
        (3) trace total
        (4) trace pair
        prism: no instruction of a known function begins at 0x...
        trace in procedure "sum_to" at "changes.c":@LOOP; total was 0, and is 1
        trace in procedure "sum_to" at "changes.c":@LOOP; total was 1, and is 3
        trace in procedure "worker" at "changes.c":@WORKER, in thread 2; pair was {low = 0, high = 0}, and is {low = 0, high = 2.5}
        7 3 1.25
        done, with exit status 0
    "#);
}

#[test]
fn each_change_is_laid_to_the_thread_that_made_it() {
    let sandbox = built("gcc -g -pthread \"$PROGRAMS/writers.c\"");
    let counters =
        [("store", "stored", 3), ("add", "added", 4), ("copy", "copied", 5), ("receive", "received", 6)];
    for (commands, writers) in [
        ("trace stored; trace added; trace copied; trace received; run busy", &counters[..]),
        ("trace array; run", &[("fill", "array[9]", 2)]),
    ] {
        let printed = sandbox.ok(&format!("prism a.out -c '{commands}'"));
        for (function, name, thread) in writers {
            let line = prism_tests::line_of("writers.c", &function.to_uppercase());
            let place =
                format!("trace in procedure \"{function}\" at \"writers.c\":{line}, in thread {thread}");
            let expected: Vec<_> =
                (0..50).map(|was| format!("{place}; {name} was {was}, and is {}", was + 1)).collect();
            let found: Vec<_> =
                printed.lines().filter(|line| line.contains(&format!("{name} was"))).collect();
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn a_steps_write_is_not_laid_to_a_thread_in_a_system_call() {
    built("gcc -g -pthread \"$PROGRAMS/blocked_reader.c\"").transcript(
        "prism a.out",
        "blocked_reader.c",
        r#"
        > stop at @BEFORE; run; stop stored; stepi 20
        (1) stop at "blocked_reader.c":@BEFORE
        stopped in procedure "main" at "blocked_reader.c":@BEFORE
        (2) stop stored
        stopped in procedure "main" at "blocked_reader.c":@AFTER; stored was 0, and is 1
    "#,
    );
}

#[test]
fn calls_put_the_thread_back() {
    changes().transcript("prism a.out", "changes.c", r#"
        > stop at @END; stop in scaled; run
        (1) stop at "changes.c":@END
        (2) stop in scaled
        stopped in procedure "main" at "changes.c":@END
        > call scaled(sum, 1.5, 0.25); call length("four"); call bump(&counter); call crash(); call bump(); thread; cont
        stopped in procedure "main" at "changes.c":@END; scaled(sum, 1.5, 0.25) = 4.75
        stopped in procedure "main" at "changes.c":@END; length("four") = 4
        stopped in procedure "main" at "changes.c":@END; bump(&counter) has returned
        stopped in procedure "main" at "changes.c":@END; crash() was abandoned, since it got signal 11
        prism: the number of its parameters is 1...
        [0.1] lwp ...
        8 3 1.25
        done, with exit status 0
    "#);
}

#[test]
fn actions_and_displays_are_saved_and_restored() {
    let sandbox = changes();
    let line = prism_tests::line_of("changes.c", "LOOP") + 1;
    sandbox.ok(&format!(
        "prism a.out -c 'stop at {line} if i == 1 {{print i; cont}} silent; trace {line} {{print total}} after 2; display counter; show events @ saved'"
    ));
    let printed = sandbox.ok("prism a.out -c 'source saved; run'");
    let expected = format!(
        "counter = 7\ni = 1\ntrace in procedure \"sum_to\" at \"changes.c\":{line}\ntotal = 1\n7 3 1.25\ndone, with exit status 0\n"
    );
    assert!(printed.ends_with(&expected), "{printed}");
}

#[test]
fn all_ranks_make_a_call_together_and_are_traced() {
    grid(Mpi::OpenMpi4).transcript(
        "prism -np 2 grid",
        "grid.c",
        r#"
        > stop at @CALL; run; wait; call exchange(me, np, 1); delete all
        (1) stop at "grid.c":@CALL pset all
        processes 0:1: stopped in procedure "main" at "grid.c":@CALL
        processes 0:1: stopped in procedure "main" at "grid.c":@CALL; exchange(me, np, 1) has returned
        > trace at @AFTER if step == 2 {print left} pset 1; contw
        (2) trace at "grid.c":@AFTER if step == 2 {print left} pset 1
        process 1: trace in procedure "exchange" at "grid.c":@AFTER
        [1] left = 7
        finished
        processes 0:1: done, with exit status 0
    "#,
    );
}

#[test]
fn a_detached_job_is_left_without_watches() {
    let sandbox = grid(Mpi::Mpich4);
    let mut job = sandbox.start("echo $$ >launcher; exec $MPIRUN -np 2 ./grid hang >log");
    sandbox.wait_for("ls", "hung");
    sandbox.ok("prism - $(cat launcher) -c 'func main; stop step; cont; interrupt'; touch go");
    assert_eq!((job.wait(), sandbox.ok("cat log")), (Some(0), "finished\n".to_owned()));
    wait_until_nothing_runs(&sandbox);
}

#[test]
fn a_watch_sees_the_write_under_a_breakpoint() {
    changes().transcript(
        "prism a.out",
        "changes.c",
        r#"
        > stop at @SPOIL; run; stop total; cont
        (1) stop at "changes.c":@SPOIL
        stopped in procedure "sum_to" at "changes.c":@SPOIL
        (2) stop total
        stopped in procedure "sum_to" at "changes.c":@MEND; total was 0, and is 50
    "#,
    );
}

fn large_arrays_are_watched_through_system_calls_and_receives(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -o large \"$PROGRAMS/large_watch.c\"");
    sandbox.transcript("prism -np 2 large", "large_watch.c", r#"
        > stop at @READY; run; wait; delete all; pset 1
        (1) stop at "large_watch.c":@READY pset all
        processes 0:1: stopped in procedure "main" at "large_watch.c":@READY
        > trace shared.field; trace heap[0:n-1]; trace small; stop at @RAISE; cont pset all; wait
        (2) trace shared.field pset 1
        (3) trace heap[0:n-1] pset 1
        (4) trace small pset 1
        (5) stop at "large_watch.c":@RAISE pset 1
        process 1: trace in procedure "main" at "large_watch.c":@STORED; shared.field[500] was 0, and is 1.5
        process 1: trace in procedure "main" at "large_watch.c":@READ; shared.field[2] was 0, and is 2.5
        process 1: trace in procedure "main" at "large_watch.c":@FILL; shared.field[600] was 0, and is nan, and more of it has changed
        process 1: trace in procedure "main" at "large_watch.c":@LARGE; heap[0:n-1][7] was 0, and is 1, and more of it has changed
        process 1: trace in procedure "main" at "large_watch.c":@SMALL; small was 0, and is 262144
        process 1: trace in procedure "main" at "large_watch.c":@LAST; shared.field[900] was 0, and is 4
        process 1: stopped in procedure "on_the_stack" at "large_watch.c":@RAISE
        > delete all; stop local; contw; delete all; cont; wait pset all
        (6) stop local pset 1
        process 1: stopped in procedure "on_the_stack" at "large_watch.c":@LOCAL; local[99] was 0, and is 1
        9 2.5 1 262144 1
        processes 0:1: done, with exit status 0
    "#);
}
prism_tests::test_on!(OpenMpi4, Mpich4: large_arrays_are_watched_through_system_calls_and_receives);

#[test]
fn an_array_just_above_a_threads_stack_is_not_thread_local() {
    let sandbox = built("gcc -g -pthread -o above \"$PROGRAMS/above_stack.c\"");
    let printed = sandbox.run(&prism_tests::with_lines(
        "above_stack.c",
        "prism above -c 'stop at @READY; run; wait' -c 'trace own' -c 'trace field[0:1023]; contw' 2>&1",
    ));
    for part in [
        "of thread-local memory, at most 32 bytes can be watched",
        "\"above_stack.c\":@WRITTEN, in thread 2; field[0:1023][3] was 0, and is 7",
        "done, with exit status 0",
    ] {
        assert!(
            printed.stdout.contains(&prism_tests::with_lines("above_stack.c", part)),
            "{part}: {printed:?}"
        );
    }
}
