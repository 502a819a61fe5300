//! Samples on two hosts.

use crate::in_rig;
use prism_profile::experiment::Experiment;
use prism_tests::{Mpi, Sandbox};
use serde_json::Value;

/// The second host's clock is an hour ahead. The stated error grows with the machine's load, but always holds.
#[test]
fn the_clocks_of_two_hosts_are_aligned() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "shares");
    in_rig(
        &sandbox,
        Mpi::OpenMpi4,
        "",
        "mpprof run --sample --trace $BOTH sh -c 'exec unshare --time --fork --monotonic $((3600 * MP_RANK)) ./shares unevenly'",
    );
    let trace: Value = serde_json::from_str(&sandbox.ok("er_print -trace test.0.er test.1.er")).unwrap();
    let barriers =
        trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["name"] == "MPI_Barrier");
    let spans: Vec<[f64; 2]> =
        barriers.map(|call| ["ts", "dur"].map(|key| call[key].as_f64().unwrap() / 1e6)).collect();
    let [[early, _], [late, _]] = spans[..] else { panic!("{spans:?}") };
    let error = trace["otherData"]["alignment_error_seconds"].as_f64().unwrap();

    // When each rank entered MPI_Init and the barrier, with the hour taken off, and how long it stayed.
    let [first, second] = [0, 1].map(|rank| {
        let experiment = Experiment::open(&sandbox.path(&format!("test.{rank}.er"))).unwrap();
        let stream = experiment.streams.iter().find(|stream| stream.joined.is_some()).unwrap();
        let origin = stream.started.origin - rank * 3_600_000_000_000;
        [stream.meetings[0], stream.meetings[1]]
            .map(|call| [origin + call.entered, call.left - call.entered].map(|time| time as f64 / 1e9))
    });
    let (rounding, true_gap) = (1e-6, second[1][0] - first[1][0]);
    let bounds = [0, 1].map(|call| (first[call][1] + second[call][1]) / 2.0);
    assert!(error > 0.0 && bounds.iter().all(|bound| error <= bound + rounding), "{bounds:?} {error}");
    assert!((late - early - true_gap).abs() <= error + rounding, "{spans:?} {true_gap} {error}");
}
