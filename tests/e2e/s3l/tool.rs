//! The computing commands.

use super::PYTHON;
use prism_tests::{Mpi, Sandbox, test_on};

#[test]
fn commands_agree_with_numpy() {
    Sandbox::default().ok(&format!("{PYTHON}/tool.py commands; {PYTHON}/tool.py commands $MPIRUN -np 3"));
}

#[test]
fn files_read_as_numpy_and_scipy_read_them() {
    Sandbox::default().ok(&format!("{PYTHON}/tool.py formats"));
}

#[test]
fn a_sparse_file_is_shown_and_reduced_with_no_dense_copy() {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("{PYTHON}/tool.py sparse"));
    let text = "%%MatrixMarket matrix coordinate integer general\n9000000000 9000000000 2\n1 8999999999 -3\n7 2 9007199254740993\n";
    sandbox.ok(&format!("printf %s '{text}' >vast.mtx"));
    assert_eq!(
        sandbox.ok("s3l trans vast.mtx -o t.mtx; s3l trans t.mtx -o - --format mtx | s3l print"),
        text
    );
    assert_eq!(
        sandbox.ok("s3l print vast.mtx --section 0:2,-3:; s3l reduce vast.mtx; $MPIRUN -np 2 s3l reduce vast.mtx --op min"),
        "0 -3 0\n0 0 0\n9007199254740990\n-3\n"
    );
    sandbox.fails("s3l print vast.mtx --section -9000000001,0", 2, "is not a slice of axis 0");
    sandbox.fails("s3l convert vast.mtx --type int32 -o b.mtx", 1, "cannot hold");
}

test_on!(every launcher: each_launchers_own_mpi_is_found);

/// The profile names the MPI that was loaded, and shows that the ranks are one job.
fn each_launchers_own_mpi_is_found(mpi: Mpi) {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok("s3l rand --shape 40x30 -o a.npy; mpprof run $MPIRUN -np 2 s3l rand --shape 40x30 --dist cyclic -o b.npy; cmp a.npy b.npy");
    let report = sandbox.ok("mpdump --table modules mpprof.index.*; mpdump --table routines mpprof.index.*; mpprof mpprof.index.*");
    let version = match mpi {
        Mpi::OpenMpi4 => "Open MPI v4",
        Mpi::OpenMpi5 => "Open MPI v5",
        Mpi::Mpich4 => "MPICH Version: 4",
        _ => "MPICH Version: 5",
    };
    assert!(report.contains(version) && report.contains("MPI_Isend"), "{report}");
}

#[test]
fn a_launchers_library_of_version_0_comes_before_the_systems() {
    let sandbox = Sandbox::new(Mpi::Mpich4);
    sandbox.ok("mkdir -p site/bin site/lib; cp /usr/bin/mpiexec.hydra /usr/bin/hydra_pmi_proxy site/bin");
    sandbox.ok("ln -s /usr/lib/x86_64-linux-gnu/libmpich.so.12 site/lib/libmpi.so.0");
    let run = "$PWD/site/bin/mpiexec.hydra -np 2 env LD_DEBUG=files s3l rand --shape 4x3 -o a.npy";
    let loaded = sandbox.ok(&format!("{run} 2>log; grep 'calling init: .*libmpi' log"));
    assert!(loaded.contains("/site/lib/libmpi.so.0"), "{loaded}");
}

#[test]
fn commands_chain_through_pipes() {
    let sandbox = Sandbox::default();
    assert_eq!(
        sandbox.ok("printf '2;0\\n0;0,5\\n' | s3l inverse - | s3l trans -o - | gzip | s3l print"),
        "0.5 0\n0 2\n"
    );
    assert_eq!(
        sandbox
            .ok("seq 12 | paste - - - | $MPIRUN -np 3 s3l trans -o - | s3l print --section 1:,::3 --indexed"),
        "(1,0)    2.000000\n(2,0)    3.000000\n(1,3)    11.000000\n(2,3)    12.000000\n"
    );
    sandbox.ok("s3l rand --shape 3x4x5 -o a.npy; s3l print a.npy | s3l convert -o b.npy; cmp a.npy b.npy");
    let output = sandbox.run("s3l rand --shape 999x999 | head -c 1");
    assert_eq!((output.stdout.len(), &output.stderr[..]), (1, ""));
}

#[test]
fn progress_shows_only_on_a_terminal_or_when_asked() {
    let sandbox = Sandbox::default();
    assert_eq!(sandbox.fails("s3l rand --shape 9x9 -o a.npy; s3l inverse a.npy -o b.npy", 0, "").stderr, "");
    sandbox.fails("$MPIRUN -np 2 s3l inverse a.npy -o b.npy --progress", 0, "s3l: reading a.npy:   0% after");
    assert!(
        sandbox
            .ok("script -qec '$MPIRUN -np 2 s3l inverse a.npy -o b.npy --progress' /dev/null")
            .contains("s3l: reading a.npy [")
    );
}

#[test]
fn four_ranks_each_need_a_fraction_of_the_memory() {
    let sandbox = Sandbox::default();
    sandbox.ok("s3l rand --shape 300000x100 --type complex128 --order F -o a.npy");
    let peak = |ranks: usize| {
        let script = format!(
            "rm -f peaks; $MPIRUN -np {ranks} time -a -o peaks -f %M s3l convert a.npy --order F -o b.npy; sort -n peaks | tail -1"
        );
        sandbox.ok(&script).trim().parse::<f64>().unwrap()
    };
    let (one, four) = (peak(1), peak(4));
    assert!(four < 0.4 * one, "{four} KiB beside {one}");
}
