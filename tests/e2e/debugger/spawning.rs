//! The secondary sessions of spawned jobs.

use super::wait_until_nothing_runs;
use prism_tests::{Dialogue, Mpi, Sandbox, line_of, test_on};

test_on!(OpenMpi4, OpenMpi5, Mpich5: each_spawned_job_is_a_session);

/// Open MPI's jobs reach each other only through a network.
const NETWORK: &str = "export OMPI_MCA_btl=self,vader,tcp OMPI_MCA_btl_tcp_if_include=lo;";

fn family(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -o family \"$PROGRAMS/family.c\"");
    sandbox
}

fn each_spawned_job_is_a_session(mpi: Mpi) {
    let sandbox = family(mpi);
    let mut prism = Dialogue::start(&sandbox, &format!("{NETWORK} prism -np 1 ./family"));
    prism.ask(&format!("stop at family.c:{}; run", line_of("family.c", "WORK")));
    prism.ask_until("session", "session 3: family: 0:1 break");
    assert!(prism.ask("session 2; print name[0]").contains("[0:1] name[0] = 97 'a'"), "{}", prism.heard);
    assert!(prism.ask("rerun").contains("belongs in the primary session"), "{}", prism.heard);
    assert!(prism.ask("session 3; print name[0]").contains("[1] name[0] = 99 'c'"), "{}", prism.heard);
    assert!(prism.ask("session 9").contains("there is no session 9"));
    let ending = prism.ask("sh touch go\ncont; session 2; cont; session 1; wait");
    assert!(ending.contains("finished\n") && ending.contains("done, with exit status 0"), "{ending}");
}

#[test]
fn rerun_kill_and_quit_reach_them_all() {
    let sandbox = family(Mpi::OpenMpi4);
    let mut prism = Dialogue::start(&sandbox, &format!("{NETWORK} prism -np 1 ./family"));
    prism.ask("run");
    prism.ask_until("session", "session 3: family: 0:1 running");
    prism.ask("rerun");
    assert!(!prism.ask_until("session", "session 5: family: 0:1 running").contains("session 3:"));
    assert_eq!(prism.ask("kill; session").lines().filter(|line| line.contains(": family")).count(), 1);
    prism.ask("run");
    prism.ask_until("session", "session 7: family: 0:1 running");
    assert_eq!(prism.end("quit -all"), Some(0));
    wait_until_nothing_runs(&sandbox);
}

#[test]
fn an_attach_finds_them_and_a_detach_lets_them_all_go() {
    let sandbox = family(Mpi::OpenMpi4);
    let mut job = sandbox.start(&format!("{NETWORK} echo $$ >launcher; exec $MPIRUN -np 1 ./family"));
    sandbox.wait_for("ls a b c | xargs", "a b c");
    let printed = sandbox.ok("prism - $(cat launcher) -c 'session; session 2; where; session 1; detach'");
    assert!(printed.contains("session 3: family: 0:1") && printed.contains("[0:1] work at"), "{printed}");
    sandbox.ok("touch go");
    assert_eq!((job.wait(), sandbox.ok("cat background.log").as_str()), (Some(0), "finished\n"));
}

#[test]
fn a_spawn_that_names_its_directory_works_as_without_prism() {
    let sandbox = Sandbox::with_program(Mpi::Mpich5, "spawn");
    let output = sandbox.run("mkdir sub; cp spawn sub; prism --batch -np 1 ./spawn -- $PWD/sub");
    assert!(output.status == 0 && !output.stderr.contains("prism"), "{output:?}");
}
