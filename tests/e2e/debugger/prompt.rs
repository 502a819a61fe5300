//! The prompt, in a terminal.

use super::grid;
use prism_tests::{Mpi, Sandbox, Terminal, line_of};

const CTRL_C: &str = "\x03";
const CTRL_Z: &str = "\x1a";
const UP: &str = "\x1b[A";

#[test]
fn editing_announcements_and_ctrl_c() {
    let sandbox = grid(Mpi::OpenMpi4);
    let mut terminal = Terminal::start(&sandbox, "prism -np 2 grid");
    let exchange = line_of("grid.c", "EXCHANGE");
    terminal
        .expect("(prism all) ")
        .press("sto\t in exch\t\r")
        .expect("(1) stop in exchange")
        .expect("(prism all) ");
    terminal.press("run\r").expect("\n").expect("(prism all) ").press("print m");
    // The stop is announced, and what had been typed is there again below it.
    terminal
        .expect("stopped in procedure \"exchange\"")
        .expect("(prism all) print m")
        .press("e + 40; wait\r")
        .expect("(prism all) ");
    terminal.press(UP).press("\r").expect("[1] me + 40 = 41").expect("(prism all) ");
    terminal
        .press("pset 0; next\r")
        .expect("process 0: stopped")
        .expect("(prism 0) ")
        .press("\r")
        .expect(&format!("\"grid.c\":{exchange}"))
        .expect("(prism 0) ");
    // Rank 1 holds this call up.
    terminal
        .press("pstatus; next\r")
        .expect("process 0: stopped")
        .press(CTRL_C)
        .expect("still running: 0")
        .expect("(prism 0) ");
    terminal.press("interrupt\r").expect("in MPI_Sendrecv_replace").expect("(prism 0) ").press("quit\r");
    assert_eq!(terminal.wait(), Some(0));
}

/// While it lives, the agents of the sandbox's `grid` answer nothing.
struct HeldAgents<'a>(&'a Sandbox);

impl HeldAgents<'_> {
    fn of(sandbox: &Sandbox) -> HeldAgents<'_> {
        sandbox.ok("for process in /proc/[0-9]*; do
                [ $process/exe -ef grid ] && awk '/^TracerPid/ && $2 { print $2 }' $process/status
            done >agents || :
            kill -STOP $(cat agents)");
        HeldAgents(sandbox)
    }
}

impl Drop for HeldAgents<'_> {
    fn drop(&mut self) {
        self.0.run("kill -CONT $(cat agents)");
    }
}

#[test]
fn ctrl_c_is_kept_for_the_wait_while_an_agent_is_slow_to_answer() {
    let sandbox = grid(Mpi::Mpich4);
    let mut terminal = Terminal::start(&sandbox, "prism -np 2 grid");
    let exchange = line_of("grid.c", "EXCHANGE");
    terminal
        .expect("(prism all) ")
        .press(&format!("stop at {exchange}; run; wait; pset 0\r"))
        .expect("(prism 0) ");

    // What `pwd` prints shows that the line has been read, so that Ctrl-C is no longer a key.
    let held = HeldAgents::of(&sandbox);
    terminal.press("pwd; next\r").expect("/work").press(CTRL_C).expect("^C");
    std::thread::sleep(std::time::Duration::from_millis(200));
    drop(held);
    terminal.expect("still running: 0").expect("(prism 0) ");

    let held = HeldAgents::of(&sandbox);
    terminal.press("pwd; print me pset 1\r").expect("/work").press(CTRL_C);
    terminal.expect("interrupted before every host had answered").expect("(prism 0) ");
    drop(held);
    // The late answer is not taken for the next one.
    terminal.press("print me + 40 pset 1\r").expect("me + 40 = 41").expect("(prism 0) ").press("quit\r");
    assert_eq!(terminal.wait(), Some(0));
}

#[test]
fn fg_gives_the_terminal_to_rank_0() {
    let sandbox = grid(Mpi::Mpich4);
    let mut terminal = Terminal::start(&sandbox, "prism -np 2 grid");
    terminal
        .expect("(prism all) ")
        .press("run read; pstatus; fg\r")
        .expect("running")
        .press("typed\n")
        .expect("read typed")
        .expect("done")
        .expect("(prism all) ");
    terminal.press("run hang; fg\r");
    sandbox.wait_for("ls", "hung");
    terminal.press(CTRL_Z).expect("still running: 0:1").expect("(prism all) ").press("\x04");
    assert_eq!(terminal.wait(), Some(0));
}

#[test]
fn ctrl_c_interrupts_one_process_without_signalling_it() {
    let sandbox = Sandbox::default();
    let mut terminal = Terminal::start(&sandbox, "prism sed -- 's/^/got /; q'");
    terminal
        .expect("(prism) ")
        .press("run -u 's/^/got /; 2q'\r")
        .expect("\n")
        .press("one\n")
        .expect("got one")
        .press(CTRL_C)
        .expect("interrupted in")
        .expect("(prism) ");
    terminal
        .press("cont\r")
        .expect("\n")
        .press("two\n")
        .expect("got two")
        .expect("done, with exit status 0")
        .expect("(prism) ")
        .press("quit\r");
    assert_eq!(terminal.wait(), Some(0));
}
