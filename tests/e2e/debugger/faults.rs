//! Ranks that crash, parts of prism that die, and input that is wrong.

use super::{PROCESSES, grid, wait_until_nothing_runs};
use prism_tests::{Mpi, Sandbox, test_on};

test_on!(every launcher: a_failed_rank_stops_and_the_rest_stay_debuggable, a_launched_job_ends_with_the_front_end);

fn a_failed_rank_stops_and_the_rest_stay_debuggable(mpi: Mpi) {
    grid(mpi).transcript(
        "prism -np 2 grid",
        "grid.c",
        r#"
        > run crash; wait any; show pset error
        process 1: error: signal SIGSEGV in procedure "main" at "grid.c":@CRASH
        [1] main at "grid.c":@CRASH
        The set contains the following processes: 1.
        > print me
        [0] me: running; interrupt it, or wait for it
        [1] me = 1
        > run abort; wait pset 1
        process 1: error: abort in procedure "main" at "grid.c":@ABORT, in MPI_Abort
        [1] main at "grid.c":@ABORT
        [1] MPI_Abort
        > interrupt; print me
        process 0: interrupted in...
        [0] me = 0
        [1] me = 1
    "#,
    );
}

fn hung_under_prism(mpi: Mpi) -> (Sandbox, prism_tests::Background) {
    let sandbox = grid(mpi);
    let prism = sandbox.start("echo $$ >prism; exec prism -np 2 grid -c 'run hang; wait; pstatus; print me'");
    sandbox.wait_for("ls", "hung");
    (sandbox, prism)
}

fn a_launched_job_ends_with_the_front_end(mpi: Mpi) {
    let (sandbox, mut prism) = hung_under_prism(mpi);
    let listening = format!(
        "for pid in $({PROCESSES}); do if [ /proc/$pid/exe -ef \"$TOOLS/prism\" ]; then ss -Hltnup | grep pid=$pid, || true; fi; done"
    );
    assert_eq!(sandbox.ok(&listening), "", "on one host nothing listens on the network");
    sandbox.ok("kill -9 $(cat prism)");
    prism.wait();
    wait_until_nothing_runs(&sandbox);
    assert_eq!(sandbox.ok("find ~ $TMPDIR -type f -not -name libprism_interposer.so"), "");
}

#[test]
fn a_lost_agent_is_reported_with_its_ranks() {
    let (sandbox, mut prism) = hung_under_prism(Mpi::OpenMpi4);
    sandbox.ok(&format!("for pid in $({PROCESSES}); do if grep -qs as-agent /proc/$pid/cmdline && [ /proc/$pid/exe -ef \"$TOOLS/prism\" ]; then kill -9 $pid; fi; done"));
    assert_eq!(prism.wait(), Some(1));
    assert!(sandbox.ok("cat background.log").contains("processes 0:1: lost with the agent on "));
    wait_until_nothing_runs(&sandbox);
}

#[test]
fn a_process_that_is_killed_while_it_starts_threads_or_children_ends() {
    let sandbox = super::built("cc -g -pthread \"$PROGRAMS/breeds.c\"");
    let printed = sandbox.ok("prism a.out -c 'run; run; run; run; run'");
    assert_eq!(printed.matches("SIGKILL").count(), 5, "{printed}");
    // The pipe is at its end when every child is, and prism is still there then.
    let commands = "stop in child_ends\nsh cat pipe >>letters & echo $! >reader\nrun forks 2>pipe\nsh tail -f /dev/null -s 0.01 --pid $(cat reader)";
    std::fs::write(sandbox.path("commands"), commands).unwrap();
    let letters =
        sandbox.ok("mkfifo pipe; for _ in 1 2 3 4 5; do prism a.out -x commands >&2; done; cat letters");
    assert!(
        letters.contains('b') && letters.matches('b').count() == letters.matches('e').count(),
        "{letters}"
    );
}

#[test]
fn a_launcher_that_fails_is_an_error() {
    let sandbox = grid(Mpi::OpenMpi4);
    sandbox.fails("prism --launcher false grid -c run", 1, "false ended before all ranks had started");
    sandbox.fails("prism --launcher no-such-launcher grid -c run", 1, "cannot run no-such-launcher");
    sandbox.fails("prism -np 0 grid", 2, "--np");
    sandbox.fails("prism --batch -np 2 grid input", 2, "put -- before the program's arguments");
}

#[test]
fn wrong_commands_get_an_error_and_the_prompt_again() {
    let sandbox = grid(Mpi::OpenMpi4);
    let deep = format!("stop in main if {}1", "(".repeat(5000));
    let wrong = [
        "bogus",
        "show",
        "stop",
        "stop at",
        "stop at x",
        "stop in",
        "stop in main if",
        "stop in main after 0",
        "stop in main if a = 1",
        &deep,
        "delete 7",
        "enable x",
        "cont",
        "where",
        "print 1",
        "step -1",
        "up",
        "pset 9",
        "pset (",
        "define pset",
        "eval pset none",
        "process 0:1,5",
        "load absent",
        "load .",
        "core",
        "run < absent",
        "run 'open",
        "catch 999",
        "use absent",
        "file absent.c",
        "func absent",
        "list 5, 1",
        "detach now",
        "wait all",
        "help me",
        "é",
    ];
    std::fs::write(sandbox.path("wrong"), wrong.join("\n") + "\nlist 1").unwrap();
    let output = sandbox.fails("prism -np 2 grid -x wrong", 1, "wrong:1: there is no command \"bogus\"");
    assert!(
        output.stderr.lines().count() == wrong.len() && output.stdout.starts_with("    1  /* A job"),
        "{}{}",
        output.stderr,
        output.stdout
    );
}

#[test]
fn no_damage_to_an_executable_causes_a_panic() {
    let sandbox = Sandbox::default();
    sandbox.ok("gcc -g -O2 -o whole \"$PROGRAMS/walk.c\"");
    sandbox.fails("head -c 3000 whole >cut; prism cut -c list", 1, "cut: not a whole ELF file");
    let whole = std::fs::read(sandbox.path("whole")).unwrap();
    let start = usize::from_str_radix(
        sandbox.ok("objdump -h whole | awk '$2 == \".debug_aranges\" { print $6 }'").trim(),
        16,
    )
    .unwrap();
    for seed in 1..=60usize {
        let mut damaged = whole.clone();
        (0..12)
            .for_each(|n| damaged[start + (seed * 7919 + n * 104_729) % 3500] ^= (seed * 37 + n) as u8 | 1);
        std::fs::write(sandbox.path("damaged"), damaged).unwrap();
        let output = sandbox.run("chmod +x damaged; prism damaged -c 'stop in choose; stop at walk.c:8; run; where; print kind, x, sink, total; up; print total; step; list; help quit'");
        assert!(
            output.stdout.contains("Leaves prism") && !output.stdout.contains("lost with"),
            "seed {seed}: {output:?}"
        );
    }
}

#[test]
fn an_init_file_is_run_only_if_nobody_else_can_change_it() {
    let sandbox = Sandbox::default();
    let init =
        "printf '\\xef\\xbb\\xbf# a comment\\r\\n/* another\\r\\n */ help \\\\\\r\\n quit\\r\\n' >.prisminit";
    assert!(
        sandbox
            .ok(&format!("{init}; chmod 644 .prisminit; prism -CX"))
            .starts_with("(prism) help quit\nquit [-all]\n")
    );
    sandbox.fails(
        "printf '# caf\\xe9\\ncd caf\\xe9' >latin; prism -x latin",
        1,
        "latin: line 2 has a character of some other encoding",
    );
    assert_eq!(sandbox.fails("chmod g+w .prisminit; prism -C", 0, "other users may write it").stdout, "");
}

#[test]
fn the_manual_lists_every_command_as_help_does() {
    let sandbox = Sandbox::default();
    assert!(
        sandbox.ok("cat \"$REPOSITORY/docs/prism-commands.md\"").contains(&sandbox.ok("prism -c help")),
        "paste in what `prism -c help` prints"
    );
}

#[test]
fn a_launcher_that_will_not_end_does_not_outlive_prism() {
    let sandbox = super::built("echo 'int main(void) {}' | cc -g -xc -");
    std::fs::write(sandbox.path("deaf"), "trap '' TERM; \"$@\"; exec sleep 170").unwrap();
    sandbox.fails(
        "prism --launcher 'sh deaf' a.out -c 'stop in main; run; sh kill -9 $PPID' >said 2>&1 || exit 7",
        7,
        "",
    );
    super::wait_until_nothing_runs(&sandbox);
}
