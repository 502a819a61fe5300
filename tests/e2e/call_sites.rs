//! Calls count once and belong to the user's own line, in every language.

use crate::INDEX;
use prism_tests::{Counts, Mpi, Sandbox, line_of, ring_counts, test_on};

test_on!(every: c, cpp, the_users_own_wrappers);
test_on!(OpenMpi4, Mpich4: fortran);
test_on!(OpenMpi4, Mpich4: cpp_binding);

/// The file's name, the line and the function of each site of `routine` on rank 0.
fn sites(sandbox: &Sandbox, routine: &str) -> Vec<String> {
    let rows =
        sandbox.table("sites", "-p 0 mpprof.index.*").into_iter().filter(|row| row["routine"] == routine);
    rows.map(|row| format!("{}:{} {}", row["file"].rsplit('/').next().unwrap(), row["line"], row["function"]))
        .collect()
}

fn run_ring(mpi: Mpi, build: &str) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok(build);
    assert!(sandbox.ok("mpprof run $MPIRUN -np 2 ./a.out").contains("sum 2 last 1\n"));
    Counts::of_profile(&sandbox, INDEX).assert_is(&ring_counts(2));
    sandbox
}

fn check_ring(mpi: Mpi, compiler: &str, source: &str, functions: [&str; 2]) {
    let sandbox = run_ring(mpi, &format!("{compiler} -g \"$PROGRAMS/{source}\""));
    for (routine, mark, function) in [
        ("MPI_Send", "SEND", functions[0]),
        ("MPI_Wait", "WAIT", functions[0]),
        ("MPI_Gatherv", "GATHER", functions[1]),
    ] {
        assert_eq!(
            sites(&sandbox, routine),
            [format!("{source}:{} {function}", line_of(source, mark))],
            "{compiler}"
        );
    }
}

fn c(mpi: Mpi) {
    check_ring(mpi, "$MPICC -O3 -funroll-loops", "ring.c", ["main", "main"]);
    check_ring(mpi, "$MPICC -O0 -no-pie -fno-pie -gdwarf-4 -gz", "ring.c", ["main", "main"]);
}

fn cpp(mpi: Mpi) {
    check_ring(mpi, "$MPICXX -O2", "ring.cpp", ["demo::Ring::pass", "main"]);
}

fn fortran(mpi: Mpi) {
    for options in ["-O0 -fallow-argument-mismatch", "-O2 -DUSE_MPI", "-O2 -DUSE_F08"] {
        check_ring(mpi, &format!("$MPIFC {options}"), "ring.F90", ["halo::pass", "ring"]);
    }
}

/// gfortran's line table puts these calls on the lines of the constructs around them.
#[test]
fn fortran_calls_without_a_line_of_their_own() {
    let sandbox = Sandbox::default();
    let line = |mark| format!("lineless.f90:{} work", line_of("lineless.f90", mark));
    sandbox
        .ok("cp \"$PROGRAMS/lineless.f90\" .; $MPIFC -cpp -g lineless.f90; mpprof run $MPIRUN -np 1 ./a.out");
    assert_eq!(sites(&sandbox, "MPI_Comm_size"), [line("ONLY")]);
    assert_eq!(sites(&sandbox, "MPI_Barrier"), [line("FIRST"), line("LOOP")]);
    assert_eq!(sites(&sandbox, "MPI_Comm_rank"), [": work", ": work"], "nothing tells the twins apart");
    assert_eq!(
        sites(&sandbox, "MPI_Bcast"),
        [line("MACRO")],
        "a right line stays, and the user's own wrapper is passed"
    );
    sandbox.ok("touch -d tomorrow lineless.f90");
    assert_eq!(sites(&sandbox, "MPI_Comm_size"), [": work"], "an edited source is not consulted");
}

fn cpp_binding(mpi: Mpi) {
    for level in ["-O0", "-O2"] {
        let sandbox = run_ring(mpi, &format!("$MPICXX -g {level} -DBINDING \"$PROGRAMS/ring.cpp\""));
        assert_eq!(
            sites(&sandbox, "MPI_Send"),
            [format!("ring.cpp:{} demo::Ring::pass", line_of("ring.cpp", "BOUND"))]
        );
    }
}

fn the_users_own_wrappers(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "ring");
    sandbox.ok("$MPICC -g -shared -fPIC -o libwrapper.so \"$PROGRAMS/wrapper.c\"
        $MPICC -g -o built-in \"$PROGRAMS\"/{ring,wrapper}.c
        $MPICC -g -o linked \"$PROGRAMS/ring.c\" \"$PWD/libwrapper.so\"");
    for launch in [
        "mpprof run $MPIRUN -np 2 ./built-in",
        "mpprof run $MPIRUN -np 2 ./linked",
        "LD_PRELOAD=$PWD/libwrapper.so mpprof run $MPIRUN -np 2 ./ring",
    ] {
        assert_eq!(sandbox.ok(launch).matches("wrapper saw 5\n").count(), 2, "{launch}");
        Counts::of_profile(&sandbox, INDEX).assert_is(&ring_counts(2));
        assert_eq!(
            sites(&sandbox, "MPI_Send"),
            [format!("ring.c:{} main", line_of("ring.c", "SEND"))],
            "{launch}"
        );
        sandbox.ok("mpprof -r mpprof.index.*");
    }
}

#[test]
fn libraries_that_take_turns_at_one_address() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "loads_plugins");
    sandbox.ok("$MPICC -g -shared -fPIC -DFIRST -o one.so \"$PROGRAMS/plugin.c\"
        $MPICC -g -shared -fPIC -o two.so \"$PROGRAMS/plugin.c\"
        objcopy --only-keep-debug two.so two.debug && objcopy --strip-all --add-gnu-debuglink=two.debug two.so
        mpprof run $MPIRUN -np 1 ./loads_plugins ./one.so ./two.so ./one.so");
    assert_eq!(
        sites(&sandbox, "MPI_Barrier"),
        ["ONE", "TWO"].map(|mark| format!("plugin.c:{} work", line_of("plugin.c", mark)))
    );
    assert_eq!(sandbox.ok("mpdump --csv --table sites mpprof.index.* | cut -d, -f6"), "calls\n2\n1\n");
}

#[test]
fn a_rebuilt_program_gives_addresses_and_a_warning() {
    for options in ["", "-Wl,--build-id=none"] {
        let sandbox =
            run_ring(Mpi::OpenMpi4, &format!("cp \"$PROGRAMS/ring.c\" . && $MPICC -g {options} ring.c"));
        assert_eq!(sites(&sandbox, "MPI_Send"), [format!("ring.c:{} main", line_of("ring.c", "SEND"))]);
        sandbox.ok(&format!("sed -i '1i\\\\' ring.c && $MPICC -g {options} ring.c"));
        let report = sandbox.fails("mpprof mpprof.index.*", 0, "a.out has changed since the run");
        assert!(report.stdout.contains("a.out+0x") && !report.stdout.contains("ring.c"));
        assert_eq!(report.stderr.lines().count(), 1);
        assert!(sites(&sandbox, "MPI_Send")[0].starts_with(": a.out+0x"));
    }
}

#[test]
fn a_program_without_debug_information_gives_functions() {
    let sandbox = run_ring(Mpi::OpenMpi4, "$MPICC \"$PROGRAMS/ring.c\"");
    assert_eq!(sites(&sandbox, "MPI_Send"), [": main"]);
}
