//! Bad input to the tool: one named error, no hang, and no file.

use prism_tests::{Mpi, Sandbox};

/// `command` must fail, say `cause` once, and leave the folder `out` with only what it had.
#[track_caller]
fn refused(sandbox: &Sandbox, command: &str, status: i32, cause: &str) {
    sandbox.ok("mkdir -p out; echo old >out/x.npy");
    let output = sandbox.fails(command, status, cause);
    assert_eq!(output.stderr.matches(cause).count(), 1, "{output:?}");
    assert_eq!(sandbox.ok("ls -A out; cat out/x.npy"), "x.npy\nold\n");
}

fn with_files(mpi: Mpi) -> Sandbox {
    let sandbox = Sandbox::new(mpi);
    sandbox.ok(
        "s3l rand --shape 3x3 -o a.npy; s3l rand --shape 4x2 -o b.npy; head -c 150 a.npy >short.npy
        printf '1 0 2\\n3 0 4\\n5 0 7\\n' >singular.txt; seq 9 | paste - - - >nearly.txt; printf '1,2\\n3\\n' >ragged.csv
        printf '1 2 3\\n4 nan 6\\n7 8 1\\n' >nan.txt
        banner='%%MatrixMarket matrix coordinate real general'
        printf '%s\\n9000000 9000000 1\\n1 1 1\\n' \"$banner\" >vast.mtx; printf '%s\\n3 3 999999\\n1 1 1\\n' \"$banner\" >claims.mtx
        printf '%s\\n1 1 2\\n1 1 9223372036854775807\\n1 1 5\\n' \"${banner/real/integer}\" >sum.mtx; echo 1e300 >large.txt",
    );
    sandbox
}

#[test]
fn bad_input_is_named() {
    let sandbox = with_files(Mpi::OpenMpi4);
    for (command, cause) in [
        ("matmul a.npy b.npy", "a.npy is 3x3, and b.npy is 4x2 [S3L_ERR_SHAPE]"),
        ("inverse b.npy", "must be square"),
        ("inverse nearly.txt", "pivot 3 of 3"),
        ("solve nan.txt a.npy", "nan.txt has NaN in the 2nd row and 2nd column [S3L_ERR_NOT_FINITE]"),
        ("solve singular.txt a.npy --method band", "pivot 2 of 3"),
        ("solve a.npy a.npy --method gmres --max-iter 1", "true relative residual"),
        ("solve singular.txt a.npy --method cg --precond ilu", "zero pivot in the 2nd row"),
        ("lsq singular.txt a.npy", "rank is about 2 of 3"),
        ("eigen a.npy --vectors out/v.npy", "S3L_ERR_NOT_SYMMETRIC"),
        ("convert ragged.csv", "ragged.csv: line 2: the table is ragged"),
        ("convert short.npy", "claims 72 bytes of data (3x3 of <f8), but the file holds 22"),
        ("convert - <short.npy", "but the file holds 22"),
        ("convert a.npy --skip 1 -o bare.mtx --format txt; s3l convert bare.mtx", "does not begin as"),
        ("convert claims.mtx", "claims 999999 entries"),
        ("convert vast.mtx", "vast.mtx is sparse"),
        ("convert a.npy --type int32", "cannot hold"),
        ("fft large.txt --type float32", "has the element 1e300, which complex64 cannot hold"),
        ("convert sum.mtx", "a sum that int64 cannot hold"),
        ("transpose short.npy", "but the file holds 22"),
        ("convert missing.npy", "missing.npy: No such file or directory [S3L_ERR_IO]"),
    ] {
        refused(&sandbox, &format!("s3l {command} -o out/x.npy"), 1, cause);
    }
    refused(&sandbox, "ulimit -v 2000000; s3l rand --shape 20000x20000 -o out/x.npy", 1, "S3L_ERR_MEMORY");
    refused(&sandbox, "ulimit -f 100; s3l rand --shape 900x900 -o out/x.npy", 1, "File too large");
    refused(&sandbox, "s3l convert a.npy -o /dev/full", 1, "No space left");
    refused(&sandbox, "s3l convert a.npy -o none/x.npy", 1, "none/x.npy: No such file");
}

#[test]
fn a_job_prints_its_error_once() {
    let sandbox = with_files(Mpi::Mpich4);
    sandbox.ok("mkdir elsewhere");
    for (launch, status, cause) in [
        (
            "-np 3 s3l solve singular.txt a.npy -o out/x.npy",
            1,
            "singular.txt: the matrix is singular: pivot 2 of 3 is zero [S3L_ERR_SINGULAR]",
        ),
        ("-np 2 s3l rand --shape 9000000x9000000 -o out/x.npy", 1, "S3L_ERR_MEMORY"),
        ("-np 2 s3l rand --shape 3x3 --grid 2x2 -o out/x.npy", 2, "needs 4 ranks"),
        ("-np 2 s3l rand --frob", 2, "unexpected argument"),
        (
            "-np 1 s3l rand --shape 3 -o out/x.npy : -np 1 s3l rand --shape 4 -o out/x.npy",
            1,
            "the arguments differ between ranks 0 and 1",
        ),
        (
            "-np 1 s3l trans a.npy -o out/x.npy : -np 1 -wdir elsewhere s3l trans a.npy -o out/x.npy",
            1,
            "No such file or directory (on rank 1)",
        ),
    ] {
        refused(&sandbox, &format!("$MPIRUN {launch}"), status, cause);
    }
}

/// Each matrix is singular, but rounding leaves its pivots short of zero.
#[test]
fn every_direct_method_finds_a_lost_pivot() {
    let sandbox = with_files(Mpi::OpenMpi4);
    sandbox.ok("printf '2 2\\n2 2\\n' >twos.txt; seq 2 >2.txt; seq 60 >60.txt");
    let lost = "lost in rounding; --force goes on regardless [S3L_ERR_SINGULAR]";
    refused(&sandbox, "s3l solve nearly.txt a.npy --method band -o out/x.npy", 1, lost);
    refused(&sandbox, "s3l solve twos.txt 2.txt --method cholesky -o out/x.npy", 1, lost);
    sandbox.fails(
        "s3l solve nearly.txt a.npy --method band --force",
        0,
        "warning: the matrix is nearly singular",
    );
    sandbox.fails(
        "s3l cholesky twos.txt",
        0,
        "warning: twos.txt: the matrix is singular to working precision",
    );

    // A singular block in the diagonals -1, DIAGONAL and 1, which three ranks cut at rows 25 and 37, or, if
    // they must take turns, at 21 and 41.
    for (diagonal, row) in [(4, 24), (4, 55), (1, 20)] {
        sandbox.ok(&format!(
            "awk -v r={row} 'BEGIN {{ for (i = 1; i <= 60; i++) for (j = 1; j <= 60; j++) {{
                inside = (i == r || i == r + 1) + (j == r || j == r + 1); d = j - i
                x = inside == 2 ? (i == r ? 0.1 : 0.3) * (j == r ? 1 : 7) : inside || d * d > 1 ? 0 : d ? d : {diagonal}
                printf \"%g%s\", x, j < 60 ? \" \" : \"\\n\" }} }}' >block.txt"
        ));
        refused(&sandbox, "$MPIRUN -np 3 s3l solve block.txt 60.txt --method band -o out/x.npy", 1, lost);
    }
}

#[test]
fn a_launcher_that_does_not_match_the_mpi_is_an_error() {
    for (mpi, library) in [(Mpi::OpenMpi4, "libmpich.so.12"), (Mpi::Mpich4, "libmpi.so.40")] {
        let sandbox = Sandbox::new(mpi);
        refused(
            &sandbox,
            &format!("S3L_LIBMPI={library} $MPIRUN -np 2 s3l rand --shape 3 -o out/x.npy"),
            1,
            "does not match the loaded MPI",
        );
    }
    let sandbox = Sandbox::default();
    refused(&sandbox, "S3L_LIBMPI=libm.so.6 s3l rand --shape 3 -o out/x.npy", 1, "is not an MPI library");
    refused(
        &sandbox,
        "FLUX_TASK_RANK=0 FLUX_JOB_SIZE=4 s3l rand --shape 3 -o out/x.npy",
        1,
        "started 4 ranks",
    );
}

#[test]
fn an_interrupted_write_leaves_nothing() {
    let script = "s3l rand --shape 4000x2000 -o out/x.csv & until ls -A out | grep -q tmp; do :; done; kill $!; wait $! || echo ended >&2";
    refused(&Sandbox::default(), script, 0, "ended");
}
