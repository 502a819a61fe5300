//! What it costs to run a job under `prism --batch`, and to explain a deadlock.

use crate::Comparison;
use crate::lammps::against_bare;
use crate::measure::{PROGRAMS, compare, least};
use crate::profiler::paired;
use prism_cli::mpi::model::{Call, Comm, Kind, Operation, Peer, Site, Snapshot};
use prism_cli::mpi::{Job, explain::explain, transit::Unbalanced, waits};
use prism_pset::{Pset, Rank};
use prism_tests::{Mpi, Sandbox};
use std::collections::BTreeMap;
use std::time::Instant;

const LAUNCHER: &str = "$MPIRUN -np 2 --bind-to core";

pub fn batch() -> Vec<Comparison> {
    let batch = format!("prism --batch --hang-timeout 60 --launcher \"{LAUNCHER}\"");
    let latency = |mpi: Mpi| {
        let times = paired(mpi, &format!("{batch} ./paired"));
        compare(format!("{mpi:?}: ping-pong latency with / without prism --batch"), times, "ns", Some(1.5))
    };
    let (sandbox, lammps) = (Sandbox::default(), against_bare(&format!("{batch} lmp -- -in in.melt")));
    sandbox.ok(&format!("$MPICC -O2 -o tags {PROGRAMS}/tags.c"));
    let memory =
        least(&sandbox, 1, [5_000_000, 50_000].map(|count| format!("prism --batch -np 2 tags -- {count}")));
    vec![
        compare("LAMMPS melt, with / without prism --batch", lammps, "s", Some(1.03)),
        latency(Mpi::OpenMpi4),
        latency(Mpi::Mpich4),
        compare("A tracked rank's memory after 5,000,000 / 50,000 new tags", memory, "KiB", Some(1.05)),
    ]
}

/// The first half of the ranks receive around a ring, and the rest wait for them in a barrier.
fn stuck_rank(rank: u32, size: u32) -> Snapshot {
    let in_ring = rank < size / 2;
    let site =
        Site { routine: if in_ring { "MPI_Recv" } else { "MPI_Barrier" }.to_owned(), ..Site::default() };
    let waiting =
        Operation { site: site.clone(), awaited_by: Some(0), is_blocking: true, ..Operation::default() };
    let operation = match in_ring {
        true => Operation {
            kind: Kind::Receive,
            peer: Peer::Rank(Rank((rank + 1) % (size / 2))),
            tag: Some(1),
            ..waiting
        },
        false => Operation { kind: Kind::Collective, sequence: 1, ..waiting },
    };
    let world = Comm {
        name: "MPI_COMM_WORLD".to_owned(),
        own_rank: rank as i32,
        members: vec![(0, 1, size)],
        entered: u64::from(!in_ring),
        ..Comm::default()
    };
    let calls = vec![Call { site, ..Call::default() }];
    Snapshot { is_still: true, calls, operations: vec![operation], comms: vec![world], ..Snapshot::default() }
}

fn analysis_seconds(size: u32) -> f64 {
    let round = |_| {
        let snapshots: BTreeMap<_, _> = (0..size).map(|rank| (Rank(rank), stuck_rank(rank, size))).collect();
        let start = Instant::now();
        let transit = Unbalanced::among(&snapshots);
        let job = Job::new(snapshots, Pset::default(), transit);
        let explanation = explain(&job, &waits::judge(&job, true), size.into(), true);
        assert!(explanation.stuck == Pset::all(size) && explanation.groups.len() <= 3);
        start.elapsed().as_secs_f64()
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

pub fn analysis() -> Vec<Comparison> {
    let [large, half, small] = [100_000, 50_000, 10_000].map(analysis_seconds);
    vec![
        compare("Explaining a deadlock of 100,000 / 50,000 ranks", [large, half], "s", Some(2.5)),
        compare("The same of 100,000 / 10,000 ranks, which fit the cache", [large, small], "s", None),
    ]
}
