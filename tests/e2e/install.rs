//! The tools away from the build directory.

use crate::INDEX;
use prism_tests::{Counts, Mpi, Sandbox, ring_counts, test_on};

test_on!(every launcher: an_installed_tree_works_after_a_move);

const INSTALL: &str = "\"$REPOSITORY/scripts/install\" \"$TOOLS\" prefix";

fn an_installed_tree_works_after_a_move(mpi: Mpi) {
    let sandbox = Sandbox::with_program(mpi, "ring");
    sandbox.ok(&format!("{INSTALL}; mv prefix 'my tools: v1'"));
    for launch in
        ["my*/bin/mpprof run", "export HOME=\"$PWD/my home\"; eval \"$(my*/bin/mpprof env)\"; MPI_PROFILE=1"]
    {
        let output = sandbox.run(&format!("{launch} $MPIRUN -np 2 ./ring"));
        assert!(output.stdout == "sum 2 last 1\n" && !output.stderr.contains("ld.so"), "{output:?}");
        Counts::of_profile(&sandbox, INDEX).assert_is(&ring_counts(2));
        sandbox.ok("mpprof -r mpprof.index.*");
    }
    let stopped = sandbox.ok("my*/bin/prism -np 2 ring -c 'stop in main; run; wait'");
    assert!(stopped.contains("processes 0:1: stopped in procedure \"main\""), "{stopped}");
}

#[test]
fn an_installed_tree_uses_its_own_library() {
    let sandbox = Sandbox::default();
    assert_eq!(
        sandbox.ok(&format!("{INSTALL}; ls prefix; test -s prefix/share/man/man1/pset.1")),
        "bin\ninclude\nlib\nshare\n"
    );
    assert!(sandbox.ok("prefix/bin/mpprof env").contains("/prefix/lib/libprism_interposer.so;"));
    assert_eq!(sandbox.ok("ls -A ~"), "");
}

#[test]
fn a_lone_binary_mends_its_cached_library() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "ring");
    sandbox.ok("cp \"$TOOLS/mpprof\" .; ./mpprof env; truncate -s 100 ~/.cache/prism-tools/*/*.so; ./mpprof run $MPIRUN -np 2 ./ring");
    Counts::of_profile(&sandbox, INDEX).assert_is(&ring_counts(2));
}

/// `cargo install` copies the package's binaries and nothing else.
#[test]
fn lone_binaries_sample_a_program() {
    let printed = Sandbox::default()
        .ok("cp \"$TOOLS\"/{collect,er_print} .; ./collect sleep 0.2; ./er_print -wall -objects test.0.er");
    assert!(printed.contains("bin/sleep\n"), "{printed}");
}

#[test]
fn lone_binaries_explain_a_hang_and_solve_a_system() {
    let printed = Sandbox::default().ok(
        "cp \"$TOOLS\"/{prism,s3l} .; $MPICC -g -o hang \"$REPOSITORY/examples/hang.c\"; PATH=/usr/bin:/bin
        ./prism --batch --hang-timeout 0.3 -np 2 ./hang 2>&1 || true; echo 4 >a; echo 2 >b; $MPIRUN -np 2 ./s3l solve a b",
    );
    assert!(printed.contains("Deadlock: 2 of 2") && printed.ends_with("\n0.5\n"), "{printed}");
}

#[test]
fn the_demo_reports_on_its_example() {
    let report =
        Sandbox::default().ok("mkdir bin; cp \"$TOOLS/mpprof\" bin; \"$REPOSITORY/scripts/demo\" bin");
    assert!(report.contains("heat in the rod") && report.contains(" at heat.c:"), "{report}");
}

/// That one function would make the tarball need glibc 2.35.
#[test]
fn nothing_takes_hypot_from_the_c_library() {
    let imports = Sandbox::default().ok(&format!("{INSTALL}; nm -Du prefix/bin/* prefix/lib/*.so"));
    assert!(imports.contains(" memcpy@") && !imports.contains(" hypot"), "{imports}");
}
