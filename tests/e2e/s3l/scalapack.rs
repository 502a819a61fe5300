//! The drop-in, under ScaLAPACK's own test programs and beside ScaLAPACK itself.

use super::INSTALL;
use prism_tests::{Mpi, Sandbox, test_on};

const PRELOAD: &str = "S3L_TRACE=1 LD_PRELOAD=$TOOLS/libs3l_scalapack.so";

/// The lines in which a program gives its verdicts, which must be the same with the drop-in as without.
fn passes_as_before(letter: char) {
    let sandbox = Sandbox::default();
    // The condition estimates are left out: with ScaLAPACK alone, `xsllt` hangs in them.
    sandbox.ok("cp /usr/share/scalapack/{LU,LLT}.dat /usr/share/scalapack/PBLAS/P?BLAS3TST.dat .; sed -i '/Cond/s/^T/F/' L*.dat");
    for (program, routines) in
        [("x?lu", &["getrf", "getrs"][..]), ("x?llt", &["potrf"]), ("PBLAS/?pb3tst", &["gemm"])]
    {
        let program = format!(
            "/usr/lib/x86_64-linux-gnu/scalapack/openmpi-tests/{}",
            program.replace('?', &letter.to_string())
        );
        let run = |preload: &str| {
            sandbox.fails(&format!("OPENBLAS_NUM_THREADS=1 {preload} $MPIRUN -np 4 {program} | grep -iE 'tests? .*(pass|fail|skip)|error|^ *[|] +P[SDCZ]'"), 0, "")
        };
        let (before, after) = (run(""), run(PRELOAD));
        assert_eq!(before.stdout, after.stdout);
        assert!(
            after.stdout.contains(" 0 tests completed and failed")
                || after.stdout.contains("Error-exit tests completed"),
            "{after:?}"
        );
        for routine in routines {
            assert!(
                after.stderr.contains(&format!("s3l: p{letter}{routine} of")),
                "{program} did not call {routine}"
            );
        }
    }
}

#[test]
fn its_own_real_tests_pass() {
    "sd".chars().for_each(passes_as_before);
}

#[test]
fn its_own_complex_tests_pass() {
    "cz".chars().for_each(passes_as_before);
}

test_on!(OpenMpi4, Mpich4: results_are_scalapacks_own);

fn results_are_scalapacks_own(mpi: Mpi) {
    let (sandbox, (flavour, ranks)) =
        (Sandbox::new(mpi), if mpi.is_open_mpi() { ("openmpi", 5) } else { ("mpich", 2) });
    sandbox.ok(&format!(
        "{INSTALL}; source=\"$PROGRAMS/s3l/drop_in.c\" scalapack=-l:libscalapack-{flavour}.so.2.2
        $MPICC \"$source\" $scalapack -o theirs
        $MPICC -DS3L \"$source\" $(pkg-config --cflags --libs s3l) -ls3l_scalapack $scalapack -o ours"
    ));
    let [theirs, ours] = ["theirs", "ours"].map(|program| {
        sandbox.fails(&format!("OPENBLAS_NUM_THREADS=1 S3L_TRACE=1 $MPIRUN -np {ranks} ./{program}"), 0, "")
    });
    assert_eq!(theirs.stdout, ours.stdout);
    assert!(!ours.stdout.contains("nan"), "{ours:?}");
    assert!(
        ours.stdout.contains("singular: info 63,") && ours.stdout.contains("not aligned: info -4,"),
        "{ours:?}"
    );
    assert!(ours.stderr.contains("s3l: pzgesv of 150x23") && !theirs.stderr.contains("s3l:"), "{ours:?}");
}
