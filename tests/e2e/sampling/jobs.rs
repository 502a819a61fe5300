//! Samples of MPI jobs.

use super::{function, printed};
use crate::INDEX;
use prism_tests::{Counts, Mpi, Sandbox, assert_near, line_of, ring_counts, test_on};
use serde_json::Value;

test_on!(OpenMpi5, Mpich4, StandardAbi: the_function_behind_an_imbalance_is_named);
test_on!(OpenMpi4, Mpich5: ranks_see_their_number);

fn with_shares(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("$MPICC -g -O2 -o shares \"$PROGRAMS/shares.c\"");
    sandbox
}

/// The programs' CPU time. On a shared core a sample can come a few ticks late, which must be a small part of it.
const SECONDS: f64 = 3.0;

#[track_caller]
fn assert_shares(functions: &Value, names: [&str; 3]) {
    let times = names.map(|name| function(functions, name)["inclusive"]["cpu"].as_f64().unwrap());
    for (time, expected) in times.into_iter().zip([0.6, 0.3, 0.1]) {
        assert!((time / SECONDS - expected).abs() <= 0.03, "{times:?}");
    }
}

#[test]
fn three_functions_in_c_get_their_shares_and_their_lines() {
    let sandbox = with_shares(Mpi::OpenMpi4);
    sandbox.ok("mpprof run --sample $MPIRUN -np 1 ./shares");
    let all = printed(&sandbox, "-functions -callers-callees -source sixty 1 -objects test.0.er");
    assert_shares(&all["functions"], ["sixty", "thirty", "ten"]);
    assert_near(
        &function(&function(&all["callers_callees"], "main")["callees"], "thirty")["attributed"]["cpu"],
        0.3 * SECONDS,
        0.03 * SECONDS,
    );
    assert!(all["objects"][0]["object"].as_str().unwrap().ends_with("/shares"));
    let lines = all["source"][0]["lines"].as_array().unwrap();
    assert_eq!((lines.len(), &lines[2]["line"]), (4, &line_of("shares.c", "SIXTY").into()));
    assert_near(&lines[2]["exclusive"]["cpu"], 0.6 * SECONDS, 0.06 * SECONDS);

    let report = sandbox.ok("mpprof mpprof.index.*");
    let hot_line = format!("shares.c:{} in sixty\n", line_of("shares.c", "SIXTY"));
    assert!(report.contains("The hottest function is sixty") && report.contains(&hot_line), "{report}");
}

#[test]
fn three_procedures_in_fortran_get_their_shares_and_their_names() {
    let sandbox = Sandbox::new(Mpi::Mpich4);
    sandbox.ok("$MPIFC -g -O2 -o shares \"$PROGRAMS/shares.f90\"; $MPIRUN -np 1 collect -m on shares");
    let all = printed(&sandbox, "-func -source SIXTY -source thirty_ 1 test.0.er");
    assert_shares(&all["functions"], ["phases::sixty", "thirty", "ten"]);
    assert_eq!(function(&all["functions"], "PMPI_Barrier")["inclusive"]["calls"], 1);
    assert_eq!(
        [0, 1].map(|n| all["source"][n]["lines"][0]["text"].as_str().unwrap().trim()),
        ["subroutine sixty()", "subroutine thirty()"]
    );
}

fn the_function_behind_an_imbalance_is_named(mpi: Mpi) {
    let sandbox = with_shares(mpi);
    sandbox.ok("mpprof run --sample $MPIRUN -np 2 ./shares unevenly");
    let report = sandbox.report(INDEX);
    let expected =
        format!("imbalance is inlined at shares.c:{}, called from extra", line_of("shares.c", "INLINED"));
    assert!(report["verdict"]["sentences"][1].as_str().unwrap().contains(&expected), "{}", report["verdict"]);
    let spread = &function(&report["code"]["functions"], "extra")["inclusive_cpu_by_rank"];
    assert_eq!((spread["min"].as_f64(), &spread["max_rank"]), (Some(0.0), &1.into()));
    assert_near(&spread["max"], 0.5, 0.03);

    // The manual's grep: rank 0 waited for as long as rank 1 computed.
    let routines = sandbox.ok("er_print -function test.0.er | grep PMPI_");
    let barrier: Vec<&str> = routines.lines().filter(|line| line.ends_with(" PMPI_Barrier")).collect();
    let [barrier] = barrier[..] else { panic!("{routines}") };
    assert!(barrier.split_whitespace().nth(5).unwrap().parse::<f64>().unwrap() > 0.4, "{routines}");
}

fn ranks_see_their_number(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    for launch in ["$MPIRUN -np 2 collect", "mpprof run $MPIRUN -np 2", "$MPIRUN -np 2 mpprof run"] {
        assert_eq!(
            sandbox.ok(&format!("{launch} bash -c 'tcsh -fc \"echo \\$MP_RANK\"' | sort")),
            "0\n1\n",
            "{launch}"
        );
    }
}

#[test]
fn a_trace_has_every_call_and_experiments_have_the_profile() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "ring");
    assert_eq!(
        sandbox.ok(
            "mkdir run; $MPIRUN -np 3 pset only 1:2 collect -m on -d run -- ./ring >/dev/null; echo * run/*"
        ),
        "ring run run/test.1.er run/test.2.er\n"
    );
    let trace: Value = serde_json::from_str(&sandbox.ok("er_print -trace run/*")).unwrap();
    let mut traced = Counts::default();
    for call in trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["cat"] == "mpi") {
        let [sent, received] =
            ["bytes_sent", "bytes_received"].map(|key| call["args"][key].as_u64().unwrap());
        assert!(
            call["ph"] == "X" && call["dur"].as_f64() > Some(0.0) && call["args"]["caller"] == "main",
            "{call}"
        );
        traced.add(0, call["name"].as_str().unwrap(), [1, sent, received]);
    }
    let mut expected = Counts::default();
    let routines =
        ring_counts(3).0.into_iter().filter(|((rank, name), _)| *rank > 0 && name.starts_with("MPI_"));
    routines.for_each(|((_, name), values)| expected.add(0, &name, values));
    traced.assert_is(&expected);

    let report = sandbox.report("run/*");
    assert_eq!(
        [&report["overview"]["ranks"], &report["connections"]["total_messages"]],
        [&Value::from("1:2"), &10.into()]
    );
}

#[test]
fn a_trace_stops_at_its_cap() {
    let sandbox = Sandbox::new(Mpi::Mpich4);
    sandbox.ok("$MPICC -O2 -pthread \"$REPOSITORY/benches/programs/advice.c\"; collect -m on -L 1 ./a.out exchange 200000");
    assert!((1_000_000..1_200_000).contains(&sandbox.path("test.0.er").metadata().unwrap().len()));
    assert!(sandbox.ok("er_print -limit 1 test.0.er").contains("reached its cap of 1 MB"));
}

#[test]
fn python_is_sampled_once_it_starts_mpi_and_experiments_go_with_the_profile() {
    let sandbox = Sandbox::default();
    let script = "from mpi4py import MPI; import time; time.sleep(0.2)";
    let files = sandbox.ok(&format!("mpprof run --sample $MPIRUN -np 1 $PYTHON -c '{script}'; mv test.0.er moved.er; mpprof -r -g run {INDEX}; echo * run/*.er"));
    assert_eq!(files, "run run/test.0.er\n");
    assert_eq!(sandbox.report("run/mpprof.index.*")["code"]["ranks"], "0");
    sandbox.fails("rm run/test.0.er; mpprof run/mpprof.index.*", 0, "the samples of rank 0 are left out");
}

/// `make bench` asks perf the same.
#[test]
fn lammps_has_the_same_results_and_spends_most_on_its_pair_forces() {
    let sandbox = Sandbox::default();
    let melt = "lmp -in /usr/share/lammps/examples/melt/in.melt -log none | grep -A6 '^ *Step'";
    assert_eq!(sandbox.ok(&format!("collect {melt}")), sandbox.ok(melt));
    let hottest = printed(&sandbox, "-limit 1 test.0.er")["functions"][0]["function"].take();
    assert_eq!(hottest, "LAMMPS_NS::PairLJCut::compute");
}
