//! `prism --batch`.

use prism_tests::{Mpi, Sandbox, test_on, with_lines};

test_on!(every launcher: failures_are_reported);
test_on!(OpenMpi4, Mpich4, Mpich5: a_healthy_job_shows_nothing_of_prism);
test_on!(OpenMpi4, Mpich4: signals_reach_the_ranks);
test_on!(OpenMpi4, Mpich4: signals_pass_a_script_around_the_launcher);
test_on!(OpenMpi4, Mpich4: fortran_errors_and_hangs);

fn failing(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -o fails \"$PROGRAMS/fails.c\"");
    sandbox
}

#[track_caller]
fn assert_has(report: &str, source: &str, parts: &[&str]) {
    for part in parts.iter().map(|part| with_lines(source, part)) {
        assert!(report.contains(&part), "{part:?} is not in\n{report}");
    }
}

fn a_healthy_job_shows_nothing_of_prism(mpi: Mpi) {
    let sandbox = failing(mpi);
    for how in ["fine", "recovers", "handles"] {
        let output = sandbox.run(&format!("prism --batch --hang-timeout 30 -np 2 fails -- {how}"));
        assert_eq!((output.status, &*output.stdout, &*output.stderr), (0, "done\n", ""));
    }
    let output = sandbox.run("prism --batch --launcher \"$MPIRUN -np 2\" ./fails -- fine 5");
    assert!(output.status == 5 && !output.stderr.contains("prism:"), "{output:?}");
}

fn failures_are_reported(mpi: Mpi) {
    let sandbox = failing(mpi);
    for (how, status, mark) in [
        ("crash", Some(139), "CRASH"),
        ("abort", Some(7), "ABORT"),
        ("exit", Some(3), "EXIT"),
        ("error", None, "ERROR"),
    ] {
        let output = sandbox.run(&format!("prism --batch -np 2 fails -- {how}"));
        assert!(status.map_or(output.status != 0, |status| output.status == status), "{output:?}");
        let (place, rest) = (format!("go at \"fails.c\":@{mark}"), "[0] main at \"fails.c\":");
        assert_has(
            &output.stderr,
            "fails.c",
            &["the job has failed", "process 1: error", &place, "answer = 42", rest],
        );
        super::wait_until_nothing_runs(&sandbox);
    }
    let at_the_prompt = sandbox.ok("prism -np 2 fails -c 'run error; wait pset 1; print answer pset 1'");
    assert_has(&at_the_prompt, "fails.c", &["\"fails.c\":@ERROR, in MPI_Send", "[1] answer = 42"]);
    assert!(
        at_the_prompt.contains("MPI_ERR_RANK") || at_the_prompt.contains("Invalid rank"),
        "{at_the_prompt}"
    );
}

#[test]
fn the_report_can_be_a_file_of_json() {
    let sandbox = failing(Mpi::OpenMpi4);
    let output = sandbox.run("prism --batch --json --report report -np 2 fails -- killed");
    assert!(output.status == 137 && !output.stderr.contains("the job has failed"), "{output:?}");
    let report = sandbox.ok("cat report");
    let mut objects = report.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    assert_eq!(objects.find(|object| object["type"] == "event").unwrap()["ranks"], "1", "{report}");
    sandbox.fails("prism --batch --report absent/report -np 2 fails -- fine", 1, "absent/report");
}

fn signals_reach_the_ranks(mpi: Mpi) {
    check_signals(&failing(mpi), "-np 2");
}

fn signals_pass_a_script_around_the_launcher(mpi: Mpi) {
    let sandbox = failing(mpi);
    std::fs::write(sandbox.path("script"), "$MPIRUN -np 2 \"$@\"; exit $?").unwrap();
    check_signals(&sandbox, "--launcher 'sh script'");
}

fn check_signals(sandbox: &Sandbox, launch: &str) {
    let after = |signal: &str| {
        let mut prism = sandbox.start(&format!("echo $$ >prism; exec prism --batch {launch} fails -- waits"));
        sandbox.wait_for("ls", "started");
        sandbox.ok(&format!("rm started; kill -{signal} $(cat prism)"));
        (prism.wait(), sandbox.ok("cat background.log"))
    };
    let (status, printed) = after("USR1");
    assert!(status == Some(0) && printed.contains("done\n"), "{printed}");
    let (status, printed) = after("TERM");
    assert_ne!(status, Some(0));
    assert_has(&printed, "fails.c", &["this is where its processes were", "[1] main at \"fails.c\":@GO"]);
    super::wait_until_nothing_runs(sandbox);
}

fn fortran_errors_and_hangs(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPIFC -g -fcheck=bounds -o hangs \"$PROGRAMS/hangs.f90\"");
    let report = sandbox.fails("prism --batch -np 2 hangs -- bounds", 2, "process 1: error").stderr;
    assert_has(&report, "hangs.f90", &["\"hangs.f90\":@BOUNDS", "n = 4"]);
    let report = sandbox.fails("prism --batch --hang-timeout 0.5 -np 2 hangs", 1, "Deadlock: 2 of 2").stderr;
    assert_has(&report, "hangs.f90", &["with tag 8 (hangs.f90:@EIGHT) that nothing receives"]);
    super::wait_until_nothing_runs(&sandbox);
}

#[test]
fn a_sanitized_program_is_healthy_too() {
    let sandbox = super::built("echo 'int main(void) {}' | cc -fsanitize=address -xc -");
    sandbox.ok("prism --batch ./a.out");
}

#[test]
fn only_a_proven_deadlock_ends_a_job() {
    let sandbox = Sandbox::default();
    sandbox.ok("$MPICC -g -pthread -o hangs \"$PROGRAMS/hangs.c\"");
    let batch = "prism --batch --hang-timeout 0.3 -np 3 hangs --";
    sandbox.fails(&format!("{batch} skipped"), 1, "Deadlock: 2 of 3 processes");
    let release =
        |wait: &str| format!("rm -f started go; (until {wait}; do sleep 0.1; done; sleep 1.5; touch go) &");
    let slow = sandbox.run(&format!("{} {batch} slow", release("[ -e started ]")));
    assert_eq!((slow.status, &*slow.stdout, &*slow.stderr), (0, "finished\n", ""));
    let polls =
        sandbox.ok(&format!("{} {batch} polls 2>report; cat report", release("grep -qs Suspects report")));
    assert!(polls.starts_with("finished\n") && polls.matches("Suspects: 0:2").count() == 1, "{polls}");
    let _job = sandbox.start(&format!("exec {batch} counts"));
    let report = sandbox.wait_for("cat background.log", "1:2 left it already");
    assert_has(
        &report,
        "hangs.c",
        &["Suspects: ", "MPI_Gatherv on MPI_COMM_WORLD at hangs.c:@COUNTS, which all"],
    );
}
