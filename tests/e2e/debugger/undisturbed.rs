//! A program does under prism what it does alone, whatever it is in the middle of when it is stopped.

use prism_tests::{Sandbox, with_lines};

fn printed(sandbox: &Sandbox, lines: &str) -> String {
    std::fs::write(sandbox.path("commands"), with_lines("sensitive.c", lines)).unwrap();
    let printed = sandbox.run("prism a.out -x commands 2>&1").stdout;
    assert!(!printed.contains("changed:") && !printed.contains("cannot"), "{printed}");
    printed
}

fn sensitive() -> Sandbox {
    super::built("cc -g -pthread \"$PROGRAMS/sensitive.c\"")
}

#[test]
fn children_and_waiting_threads() {
    let sandbox = sensitive();
    let stepped = printed(&sandbox, "stop in turn; run forks; delete all; step 300");
    assert_eq!(stepped.matches("stopped in").count(), 2, "{stepped}");
    assert!(
        printed(&sandbox, "stop in main; run polls; stop watched; cont; cont; cont")
            .contains("exit status 0")
    );
    let stack = printed(&sandbox, "stop in turn; run shares; where; cont");
    assert!(stack.contains(&with_lines("sensitive.c", "main at \"sensitive.c\":@LAST")), "{stack}");

    let _job = sandbox.start("rm pid; exec ./a.out vforks");
    sandbox.wait_for("grep -q . /proc/$(cat pid)/comm && echo started", "started");
    let states = sandbox.ok("for _ in $(seq 20); do prism - $(cat pid) -c 'where; pstatus'; done");
    assert!(!states.contains("running"), "{states}");
}

#[test]
fn signals_that_are_pending() {
    let sandbox = sensitive();
    assert!(printed(&sandbox, "run queues; call one(); cont").contains("value 77\n"));
    let stopped = printed(&sandbox, "stop in turn; run plain\nsh kill -STOP $(cat pid)\ncont; cont");
    assert!(stopped.contains("signal SIGSTOP") && stopped.contains("exit status 0"), "{stopped}");
    let stack = printed(
        &sandbox,
        "ignore USR1; stop in turn; stop in handler; run plain\nsh kill -USR1 $(cat pid)\ncont; where",
    );
    let wanted = "#2 turn at \"sensitive.c\":@TURN\n#3 main at \"sensitive.c\":@LAST\n";
    assert!(stack.contains(&with_lines("sensitive.c", wanted)), "{stack}");
}
