//! What profiling costs a job, and what a report costs.

use crate::Comparison;
use crate::lammps::{BARE, against_bare};
use crate::measure::{PROGRAMS, compare, least, middle, number};
use prism_tests::{Mpi, Sandbox, synthetic};
use std::time::Instant;

fn with_and_without(sandbox: &Sandbox, rounds: usize, launch: &str) -> [f64; 2] {
    least(sandbox, rounds, [format!("mpprof run {launch}"), launch.to_owned()])
}

fn with_calls(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok(&format!("$MPICC -g -O2 -o calls {PROGRAMS}/calls.c"));
    sandbox
}

pub fn cost_of_a_call() -> Vec<Comparison> {
    let measure = |mpi: Mpi| {
        let sandbox = with_calls(mpi);
        sandbox.ok(&format!(
            "$MPICC -O2 -shared -fPIC -o clock.so {PROGRAMS}/peer.c
            $MPICC -O2 -shared -fPIC -DRDTSC -o rdtsc.so {PROGRAMS}/peer.c
            $MPIFC -g -O2 -o fortran {PROGRAMS}/calls.f90"
        ));
        let launches = ["", "mpprof run", "LD_PRELOAD=$PWD/clock.so", "LD_PRELOAD=$PWD/rdtsc.so"];
        let [bare, ours, clock, rdtsc] =
            least(&sandbox, 7, launches.map(|how| format!("{how} $MPIRUN -np 1 ./calls")));
        let [fortran, bare_fortran] = with_and_without(&sandbox, 7, "$MPIRUN -np 1 ./fortran");
        let added = |what: &str, time: f64, target| {
            compare(
                format!("{mpi:?}: added to a call by {what} / by 2 clock_gettime"),
                [time, clock - bare],
                "ns",
                target,
            )
        };
        [
            added("mpprof", ours - bare, Some(0.75)),
            added("mpprof in mpi_f08", fortran - bare_fortran, None),
            added("2 rdtsc", rdtsc - bare, None),
        ]
    };
    [Mpi::OpenMpi4, Mpi::Mpich4].into_iter().flat_map(measure).collect()
}

/// The latencies with and without the interposer, from the middle one of some runs of `launch`.
pub fn paired(mpi: Mpi, launch: &str) -> [f64; 2] {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok(&format!("$MPICC -g -O2 -o paired {PROGRAMS}/paired.c"));
    let run = |_| {
        let printed = sandbox.ok(launch);
        <[f64; 2]>::try_from(printed.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<_>>())
            .unwrap()
    };
    middle((0..7).map(run))
}

pub fn ping_pong() -> Vec<Comparison> {
    let measure = |mpi: Mpi| {
        let times = paired(mpi, "mpprof run $MPIRUN -np 2 --bind-to core ./paired");
        compare(format!("{mpi:?}: ping-pong latency with / without mpprof"), times, "ns", None)
    };
    [Mpi::OpenMpi4, Mpi::Mpich4].map(measure).into()
}

pub fn lammps() -> Vec<Comparison> {
    vec![
        compare("LAMMPS melt, with / without mpprof", against_bare(&format!("mpprof run {BARE}")), "s", None),
        compare("LAMMPS melt, one bare run / the next", against_bare(BARE), "s", None),
    ]
}

pub fn memory() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("$MPICC -O2 -o memory {PROGRAMS}/memory.c"));
    let added = |ranks: u32, seconds: f64| {
        let [with, without] =
            with_and_without(&sandbox, 1, &format!("$MPIRUN -np {ranks} ./memory {seconds}"));
        with - without
    };
    let small = added(2, 0.5);
    vec![
        compare("Memory added to a rank in a job of 64 / of 2", [added(64, 0.5), small], "KiB", None),
        compare("Memory added to a rank after 15 s / after 0.5 s", [added(2, 15.0), small], "KiB", None),
    ]
}

pub fn scaling() -> Vec<Comparison> {
    let jobs = [10_000, 1000].map(|size| {
        let sandbox = Sandbox::default();
        synthetic::Job { size, steps: 200, step_nanoseconds: 10_000_000, finishes: true }
            .write(&sandbox.path(""));
        sandbox.ok("sync");
        (sandbox, 10_000 / size)
    });
    let measure = |tool: &str| {
        // The small job is read ten times in a round, or its least time would be that of a lucky moment.
        let cost = |(sandbox, repeats): &(Sandbox, u32)| {
            let (start, script) =
                (Instant::now(), format!("command time -f %M {tool} mpprof.index.* 2>&1 >/dev/null"));
            let kilobytes = (0..*repeats).map(|_| number(sandbox, &script)).fold(0.0, f64::max);
            [start.elapsed().as_secs_f64() / f64::from(*repeats), kilobytes / 1024.0]
        };
        let rounds: Vec<_> = (0..3).map(|_| jobs.each_ref().map(cost)).collect();
        let least = |quantity: usize| {
            [0, 1].map(|job| rounds.iter().map(|round| round[job][quantity]).fold(f64::INFINITY, f64::min))
        };
        [
            compare(format!("{tool}: time for 10,000 / 1,000 ranks"), least(0), "s", Some(12.0)),
            compare(format!("{tool}: peak memory for 10,000 / 1,000 ranks"), least(1), "MiB", Some(12.0)),
        ]
    };
    ["mpprof", "mpdump"].into_iter().flat_map(measure).collect()
}
