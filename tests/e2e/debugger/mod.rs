//! `prism`.

mod arrays;
mod attaching;
mod distributed;
mod environment;
mod events;
mod faults;
mod full_screen;
mod gdb_agrees;
mod handles;
mod hangs;
mod jobs;
mod kinds;
mod manual;
mod names;
mod one_process;
mod pictures;
mod prompt;
mod spawning;
mod threads;
mod toolchains;
mod unattended;
mod undisturbed;

use prism_tests::{Mpi, Sandbox};

/// With `tests/programs/grid.c` built without optimisation.
fn grid(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -o grid \"$PROGRAMS/grid.c\"");
    sandbox
}

/// With `tests/programs/fields.c` built, and the command that runs it to its loop's second turn.
fn fields() -> (Sandbox, String) {
    let stop = prism_tests::with_lines("fields.c", "stop at @STEP if step > 0; run large >out; wait");
    (built("$MPICC -g -o fields \"$PROGRAMS/fields.c\" -lm"), stop)
}

/// Prints the ids of the processes that run in the sandbox, other than the shell's own.
pub const PROCESSES: &str = "here=$PWD; cd /; for p in /proc/[0-9]*; do [ $p/cwd -ef \"$here\" -a ${p#/proc/} != $PPID ] && echo ${p#/proc/}; done; echo listed";

pub fn wait_until_nothing_runs(sandbox: &Sandbox) {
    sandbox.wait_for(&format!("echo none; {PROCESSES}"), "none\nlisted");
}

fn built(command: &str) -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.ok(command);
    sandbox
}
