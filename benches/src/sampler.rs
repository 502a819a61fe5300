//! What sampling costs a job, beside perf; and the size of the page.

use crate::Comparison;
use crate::lammps::{BARE, against_bare, with_melt};
use crate::measure::{PROGRAMS, compare, least, number};
use prism_tests::{Sandbox, synthetic, synthetic_samples};

pub fn lammps() -> Vec<Comparison> {
    let sandbox = with_melt(2500);
    let perf = "sh -c 'exec perf record -q -N -e cpu-clock:u -F 100 --call-graph dwarf -o perf.$OMPI_COMM_WORLD_RANK \"$@\"' -";
    let commands = [("test.*.er", "collect"), ("perf.*", perf)]
        .map(|(old, how)| format!("rm -f {old}; {}", BARE.replace("lmp", &format!("{how} lmp"))));
    let [ours, perf] = commands.each_ref().map(|command| against_bare(command));
    commands.iter().for_each(|command| drop(sandbox.ok(command)));
    let written =
        ["test.*.er", "perf.*"].map(|files| number(&sandbox, &format!("cat {files} | wc -c")) / 1e3);
    let hottest = [
        "er_print -limit 1 test.*.er | awk 'END { print $3 + 0, $NF }'",
        "perf report -q --stdio --no-children -g none --sort symbol -i perf.0 | awk 'NR == 1 { print $1 + 0, $3 }'",
    ];
    let hottest = hottest.map(|script| sandbox.ok(script));
    let [own, perfs] = hottest.each_ref().map(|line| line.trim().split_once(' ').unwrap());
    assert_eq!(own.1, perfs.1, "the hottest functions differ");
    vec![
        compare(
            format!("Share of {}, by er_print / by perf", own.1),
            [own.0, perfs.0].map(|share| share.parse().unwrap()),
            "%",
            None,
        ),
        compare("LAMMPS melt, with / without collect", ours, "s", Some(1.02)),
        compare("The same with / without perf record --call-graph dwarf", perf, "s", None),
        compare("Written by collect / by perf, at the same rate", written, "kB", None),
    ]
}

/// Runs of a real program differ by more than sampling costs. This measures the cost itself, with the
/// sampler's own thread on the same core.
pub fn interruptions() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("cc -O2 -o gaps {PROGRAMS}/gaps.c"));
    let [with, without] = least(&sandbox, 4, ["collect", ""].map(|how| format!("taskset -c 0 {how} ./gaps")));
    vec![compare(
        "Taken from a busy core by collect / its running time",
        [with - without, 1000.0],
        "ms",
        Some(0.02),
    )]
}

pub fn tracing() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("$MPICC -O2 -pthread -o advice {PROGRAMS}/advice.c"));
    let scripts = ["-m on", ""].map(|how| format!("$MPIRUN -np 1 collect {how} ./advice exchange 100000"));
    let times = least(&sandbox, 3, scripts).map(|seconds| seconds * 1e4);
    vec![compare("MPI_Sendrecv to the rank itself under collect, traced / not", times, "ns", None)]
}

pub fn page() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    synthetic::Job { size: 10_000, steps: 200, step_nanoseconds: 10_000_000, finishes: true }
        .write(&sandbox.path(""));
    synthetic_samples::write(&sandbox.path(""), 10_000, 1000, 500);
    let megabytes = |command: &str| number(&sandbox, &format!("{command} | wc -c")) / 1e6;
    let size = megabytes("mpprof --html - mpprof.index.*") + megabytes("analyzer -o - test.*.er");
    vec![compare("The page of 10,000 ranks with samples / 10 MB", [size, 10.0], "MB", Some(1.0))]
}
