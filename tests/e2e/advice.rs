//! Advice, `mpprof tune` and `mpprof diff`. That each suggestion gains time is shown by `make bench`.

use crate::INDEX;
use prism_tests::{Mpi, Sandbox, synthetic, test_on};
use serde_json::Value;

test_on!(every launcher: a_well_set_job_gets_none);

/// More ranks than the machine has cores, which spin all the same.
const CROWDED: &str = "$MPIRUN -np $(($(nproc) + 4))";

fn with_patterns(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -O2 -pthread -o advice \"$REPOSITORY/benches/programs/advice.c\"");
    sandbox
}

fn advice_for(sandbox: &Sandbox, launch: &str) -> Value {
    sandbox.ok(&format!("rm -rf mpprof.*; mpprof run env {launch}"));
    sandbox.report(INDEX)["advice"].take()
}

/// The advice for `launch` is `expected`, and there is none once it is followed.
#[track_caller]
fn assert_advises(sandbox: &Sandbox, variables: &str, launch: &str, expected: &str) {
    let summary = |more: &str| {
        sandbox.ok(&format!("rm -rf mpprof.*; {variables} {more} mpprof run {launch} >/dev/null; mpprof {INDEX} | sed -n '/setenv\\|^export/p'"))
    };
    assert_eq!(summary(""), format!("setenv {}\nexport {expected}\n", expected.replace('=', " ")));
    assert_eq!(summary(expected), "");
}

fn a_well_set_job_gets_none(mpi: Mpi) {
    let sandbox = with_patterns(mpi);
    sandbox.ok("mv advice setenv; OMP_NOTE=setenv mpprof run $MPIRUN -np 2 ./setenv balanced 20");
    let report = sandbox.ok("mpprof mpprof.index.*");
    assert!(
        report.contains("\nSUGGESTION SUMMARY\n")
            && report.contains("OMP_NOTE=")
            && !report.contains("setenv"),
        "{report}"
    );

    let setup = &sandbox.table("setup", INDEX)[1];
    let device = match mpi {
        Mpi::OpenMpi4 => "ob1:vader",
        Mpi::OpenMpi5 => "ob1:sm",
        _ => "ch4:ucx",
    };
    assert!(
        setup["device"].starts_with(device) && setup["cpu_seconds"].parse::<f64>().unwrap() >= 0.04,
        "{setup:?}"
    );
    assert!(!setup["cores"].is_empty() && setup["involuntary_switches"].parse::<u64>().is_ok(), "{setup:?}");
}

#[test]
fn what_intels_launcher_tells_its_ranks_is_no_tuning() {
    let sandbox = with_patterns(Mpi::Mpich4);
    let told = "HYDRA_BSTRAP_PGID=0 I_MPI_INFO_LCPU=2 I_MPI_PIN_INFO=0";
    sandbox.ok(&format!("I_MPI_PIN_DOMAIN=core mpprof run $MPIRUN -np 1 env {told} ./advice balanced 1"));
    let names = sandbox.table("variables", INDEX).into_iter().map(|row| row["variable"].clone());
    let intels: Vec<_> = names.filter(|name| name.starts_with("I_MPI") || name.contains("BSTRAP")).collect();
    assert_eq!(intels, ["I_MPI_PIN_DOMAIN"]);
}

#[test]
fn a_sender_that_waits_gets_a_higher_limit_only_where_that_helps() {
    let launch = "$MPIRUN -np 2 ./advice early_sender 30 12000";
    assert_advises(&with_patterns(Mpi::Mpich4), "", launch, "UCX_RNDV_THRESH=65536");
    assert_eq!(advice_for(&with_patterns(Mpi::OpenMpi4), launch)["suggestions"], Value::Array(Vec::new()));
}

#[test]
fn ranks_and_threads_that_share_a_core_get_a_binding() {
    let sandbox = with_patterns(Mpi::Mpich4);
    assert_advises(
        &sandbox,
        "HYDRA_BINDING=user:0,0",
        "$MPIRUN -np 2 ./advice balanced 20",
        "HYDRA_BINDING=core",
    );
    assert_advises(&sandbox, "HYDRA_BINDING=core", "$MPIRUN -np 1 ./advice threads 2", "HYDRA_BINDING=none");
}

/// The loop of Sun's manual, in fewer lines.
#[test]
fn a_csh_loop_follows_the_advice_and_ends() {
    let script = "eval \"`mpprof env --csh`\"; setenv MPI_PROFILE 1; setenv OMPI_MCA_mpi_yield_when_idle 0
        foreach trial (0 1 2 3)
            $* ./advice allreduce 5 >& /dev/null
            mpprof -r -g trial-$trial mpprof.index.* >& /dev/null
            mpprof trial-$trial/mpprof.index.* | grep setenv | grep -v Suggestion > variables
            if (-z variables) break
            cat variables; source variables
        end\n";
    let sandbox = with_patterns(Mpi::OpenMpi4);
    std::fs::write(sandbox.path("loop"), script).unwrap();
    assert_eq!(
        sandbox.ok(&format!("tcsh -f loop {CROWDED}; echo trial-*")),
        "setenv OMPI_MCA_mpi_yield_when_idle 1\ntrial-0 trial-1\n"
    );
    let findings = sandbox.report("trial-1/mpprof.index.*")["advice"]["findings"].take();
    assert_eq!(findings[0]["kind"], "more_ranks_than_cores");

    let diff = sandbox.ok("mpprof diff trial-0 trial-1/mpprof.index.* | tr -s ' '");
    assert!(
        diff.contains("\nOMPI_MCA_mpi_yield_when_idle 0 1\n")
            && diff.contains(" 5 5 80 80 MPI_Allreduce at advice.c:"),
        "{diff}"
    );
}

#[test]
fn tune_finds_the_gain_and_archives_its_trials() {
    let sandbox = with_patterns(Mpi::OpenMpi4);
    let printed =
        sandbox.ok(&format!("mpprof tune -n 4 {CROWDED} --mca mpi_yield_when_idle 0 ./advice allreduce 12"));
    assert!(
        printed.contains("\nexport OMPI_MCA_mpi_yield_when_idle=1\n")
            && printed.contains("`--mca mpi_yield_when_idle 0`"),
        "{printed}"
    );
    assert_eq!(
        sandbox.ok("echo * mpprof.tune/*; ls mpprof.tune/*/run-?/{log,report,mpprof.index.*} | wc -l"),
        "advice mpprof.tune mpprof.tune/trial-0 mpprof.tune/trial-1\n24\n"
    );
}

#[test]
fn tune_keeps_nothing_that_fails_and_says_why_it_cannot_run() {
    let sandbox = with_patterns(Mpi::Mpich4);
    let launch = "sh -c 'read steps; test -z \"$UCX_RNDV_THRESH\" && $MPIRUN -np 2 ./advice early_sender $steps 12000'";
    let printed = sandbox.ok(&format!("echo 30 >input; mpprof tune -n 2 {launch} <input"));
    assert!(
        printed.contains(" failed ") && printed.contains("No setting won") && !printed.contains("export"),
        "{printed}"
    );
    sandbox.fails(
        "mpprof tune false",
        1,
        "the job failed (exit status: 1); its output is in mpprof.tune-2/trial-0/run-1/log",
    );
    sandbox.fails("mpprof tune true", 1, "started no MPI job");
    sandbox.fails("mpprof tune absent", 1, "cannot run absent");
    sandbox.fails("mpprof tune -d . true", 1, "not empty");
}

#[test]
fn what_no_variable_can_mend_is_said_with_ranks_and_line() {
    let sandbox = with_patterns(Mpi::OpenMpi4);
    let source = sandbox.ok("cat \"$REPOSITORY/benches/programs/advice.c\"");
    for (launch, kind, ranks, mark) in [
        ("-np 2 ./advice exchange 100000", "tiny_messages", "0:1", "EXCHANGE"),
        ("-np 4 ./advice funnel 10", "root_bottleneck", "0", "FUNNEL"),
    ] {
        let findings = advice_for(&sandbox, &format!("$MPIRUN {launch}"))["findings"].take();
        let finding = findings.as_array().unwrap().iter().find(|finding| finding["kind"] == kind);
        let line = 1 + source.lines().position(|line| line.contains(&format!("/* {mark} */"))).unwrap();
        let is_right = |finding: &Value| {
            finding["ranks"] == ranks
                && finding["sentence"].as_str().unwrap().contains(&format!("advice.c:{line} "))
        };
        assert!(finding.is_some_and(is_right), "{findings}");
    }

    let sandbox = Sandbox::default();
    synthetic::Job { size: 4, steps: 100, step_nanoseconds: 10_000_000, finishes: true }
        .write(&sandbox.path(""));
    let findings = sandbox.report(INDEX)["advice"]["findings"].take();
    let found: Vec<_> =
        findings.as_array().unwrap().iter().map(|finding| [&finding["kind"], &finding["ranks"]]).collect();
    assert_eq!(found, [["imbalance", "2"], ["late_to_a_collective", "2"]]);
}

#[test]
fn diff_pairs_sites_whose_lines_have_moved_and_compares_functions() {
    let sandbox = Sandbox::new(Mpi::Mpich4);
    sandbox
        .ok("mkdir a b; cp \"$PROGRAMS/shares.c\" a; (echo; sed 's/+ 0.5;/+ 0.2;/' a/shares.c) >b/shares.c
        for run in a b; do (cd $run; $MPICC -g -O2 -o shares shares.c; collect ./shares unevenly); done");
    let diff: Value = serde_json::from_str(&sandbox.ok("mpprof diff --json a b")).unwrap();
    assert_eq!(
        (diff["sites"].as_array().unwrap().len(), &diff["functions"][0]["name"]),
        (3, &"inlined".into())
    );
    prism_tests::assert_near(&diff["functions"][0]["seconds_gained"], 0.3, 0.05);
    sandbox.fails("mpprof diff a .", 1, "no profile of an MPI job");
}
