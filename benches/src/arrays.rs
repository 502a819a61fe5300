//! S3L on two ranks, beside ScaLAPACK, FFTW, PETSc, SciPy and Rust's own sort.

use crate::Comparison;
use crate::measure::{PROGRAMS, compare, least, number};
use prism_tests::Sandbox;
use serde_json::Value;
use std::time::Instant;

const LAUNCH: &str = "OPENBLAS_NUM_THREADS=1 $MPIRUN -np 2 --bind-to core";
/// ScaLAPACK's grids and block sizes to choose from, as rows of the grid and block size.
const SETTINGS: &str = "1:32 1:64 1:128 1:256 2:32 2:64 2:128";

fn ours(arguments: &str) -> String {
    format!("{LAUNCH} s3l bench {arguments} --json | grep -oP '\"seconds\":\\K[^,}}]*'")
}

/// The ratio of times that means `speed` times as fast.
fn as_fast_as(speed: f64) -> Option<f64> {
    Some((1000.0 / speed).floor() / 1000.0)
}

fn in_milliseconds(what: impl Into<String>, seconds: [f64; 2], target: Option<f64>) -> Comparison {
    compare(what, seconds.map(|seconds| 1e3 * seconds), "ms", target)
}

struct Scalapack(Sandbox);

impl Scalapack {
    fn new() -> Scalapack {
        let sandbox = Sandbox::default();
        sandbox.ok(&format!("$MPICC -O2 -o scalapack {PROGRAMS}/scalapack.c -lscalapack-openmpi"));
        Scalapack(sandbox)
    }

    /// `problem` is the routine, the rows and the columns.
    fn best_setting(&self, problem: &str, settings: &str) -> String {
        self.0.ok(&format!("{LAUNCH} ./scalapack {problem} 1 {settings} | cut -d' ' -f2")).trim().to_owned()
    }

    fn timed(problem: &str, runs: usize, setting: &str, preload: &str) -> String {
        format!("{preload} {LAUNCH} ./scalapack {problem} {runs} {setting} | cut -d' ' -f1")
    }

    fn versus(&self, arguments: &str, problem: &str, settings: &str, speed: f64) -> Comparison {
        let setting = self.best_setting(problem, settings);
        let seconds = least(
            &self.0,
            2,
            [ours(&format!("{arguments} --repeat 3")), Scalapack::timed(problem, 3, &setting, "")],
        );
        in_milliseconds(format!("s3l {arguments} / pd{problem} at {setting}"), seconds, as_fast_as(speed))
    }
}

/// The largest size takes the setting that was best for the one before.
fn at_three_sizes(routine: &str, peer: &str, speed: Option<f64>) -> Vec<Comparison> {
    let (scalapack, mut setting, mut rows) = (Scalapack::new(), String::new(), Vec::new());
    for (order, rounds, runs) in [(1024, 2, 10), (4096, 5, 1), (8192, 1, 1)] {
        let problem = format!("{peer} {order} {order}");
        if order < 8192 {
            setting = scalapack.best_setting(&problem, SETTINGS);
        }
        let [theirs, preloaded] = ["", "LD_PRELOAD=$TOOLS/libs3l_scalapack.so"]
            .map(|preload| Scalapack::timed(&problem, runs, &setting, preload));
        let [ours, theirs, preloaded] = least(
            &scalapack.0,
            rounds,
            [ours(&format!("{routine} --size {order} --repeat {runs}")), theirs, preloaded],
        );
        let target = speed.filter(|_| order == 4096).and_then(as_fast_as);
        rows.push(in_milliseconds(
            format!("s3l {routine}, n = {order} / pd{peer} at {setting}"),
            [ours, theirs],
            target,
        ));
        rows.extend((peer != "tran").then(|| {
            in_milliseconds("  the drop-in at that setting / the same", [preloaded, theirs], target)
        }));
    }
    rows
}

pub fn multiply() -> Vec<Comparison> {
    at_three_sizes("matmul", "gemm", Some(1.3))
}

pub fn lu() -> Vec<Comparison> {
    at_three_sizes("lu", "getrf", Some(1.3))
}

pub fn cholesky() -> Vec<Comparison> {
    at_three_sizes("cholesky", "potrf", None)
}

pub fn transpose() -> Vec<Comparison> {
    at_three_sizes("trans", "tran", Some(1.0))
}

pub fn advice() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    let measure = |problem: &str| {
        let report: Value = serde_json::from_str(
            &sandbox.ok(&format!("{LAUNCH} s3l bench {problem} --sweep --repeat 3 --json")),
        )
        .unwrap();
        let seconds = [&report["advised"], &report].map(|row| row["seconds"].as_f64().unwrap());
        in_milliseconds(format!("s3l {problem}, as advised / the best of the sweep"), seconds, Some(1.1))
    };
    ["lu --size 4096", "matmul --size 2048"].map(measure).into()
}

/// A rank of a two-dimensional algorithm sends about n^2 / sqrt(P) elements, where one of a
/// one-dimensional algorithm sends about n^2 whatever P is.
pub fn traffic() -> Vec<Comparison> {
    const ORDER: f64 = 2048.0;
    let (sandbox, mut rows) = (Sandbox::default(), Vec::new());
    for routine in ["matmul", "lu"] {
        let mut first = None;
        for ranks in [4.0f64, 16.0, 64.0] {
            sandbox.ok(&format!("rm -rf mpprof.*; mpprof run $MPIRUN -np {ranks} s3l bench {routine} --size {ORDER} --dist cyclic:64 --repeat 1"));
            let sends = sandbox
                .table("routines", "mpprof.index.*")
                .into_iter()
                .filter(|row| row["routine"] == "MPI_Isend");
            let add = |sums: [f64; 2], row: prism_tests::Row| {
                [
                    sums[0] + row["calls"].parse::<f64>().unwrap(),
                    sums[1] + row["bytes_sent"].parse::<f64>().unwrap(),
                ]
            };
            let [messages, bytes] = sends.fold([0.0; 2], add).map(|total| total / ranks);
            let model = 8.0 * ORDER * ORDER / ranks.sqrt();
            rows.push(compare(
                format!("{routine} on {ranks} ranks: sent by a rank / n^2 / sqrt(P) elements"),
                [bytes / 1e6, model / 1e6],
                "MB",
                Some(2.0),
            ));
            rows.push(compare(
                "  its messages / those of one of 4 ranks",
                [messages, *first.get_or_insert(messages)],
                "",
                Some(ranks.sqrt() / 2.0 * 1.5),
            ));
        }
    }
    rows
}

pub fn footprint() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok("s3l rand --shape 8192x8192 -o a.npy; s3l rand --shape 8192 -o v.npy; s3l rand --shape 4096x4096 -o b.npy");
    sandbox.ok("s3l rand --shape 2x12000000 -o w.npy");
    let measure = |command: &str| {
        let peak = |ranks: usize| {
            format!(
                "rm -f peaks; $MPIRUN -np {ranks} time -a -o peaks -f %M s3l {command} -o c.npy; sort -n peaks | tail -1"
            )
        };
        compare(
            format!("s3l {command}: peak of one of 4 ranks / of a lone one"),
            least(&sandbox, 1, [4, 1].map(peak)).map(|peak| peak / 1024.0),
            "MiB",
            Some(0.4),
        )
    };
    [
        "solve a.npy v.npy",
        "matmul b.npy b.npy",
        "trans a.npy",
        "fft a.npy",
        "sort a.npy",
        "sort w.npy --axis 1",
    ]
    .map(measure)
    .into()
}

pub fn fourier() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("$MPICC -O2 -o fftw {PROGRAMS}/fftw.c -lfftw3_mpi -lfftw3"));
    let transforms = least(&sandbox, 2, [ours("fft --size 256x256x256"), format!("{LAUNCH} ./fftw 256")]);
    let scipy = python("a = numpy.random.rand(2048, 2048)", "scipy.signal.fftconvolve(a, a.T)");
    vec![
        in_milliseconds("s3l fft of 256^3 / FFTW-MPI with FFTW_MEASURE", transforms, as_fast_as(1.0)),
        in_milliseconds(
            "s3l conv of two 2048^2 / SciPy's fftconvolve on one core",
            least(&sandbox, 2, [ours("conv --size 2048x2048"), scipy]),
            None,
        ),
    ]
}

fn python(setup: &str, statement: &str) -> String {
    format!(
        "/usr/bin/python3 -c 'import numpy, scipy.signal, timeit; {setup}; print(timeit.timeit(lambda: {statement}, number=1))'"
    )
}

pub fn least_squares() -> Vec<Comparison> {
    let scalapack = Scalapack::new();
    vec![
        scalapack.versus("lsq --size 4096", "gels 4096 4096", "1:32 1:64 1:128 2:32 2:64", 1.1),
        scalapack.versus("lsq --size 200000x100", "gels 200000 100", "2:4 2:8 2:16 2:32 2:64 1:8", 2.0),
    ]
}

pub fn spectra() -> Vec<Comparison> {
    let (scalapack, settings) = (Scalapack::new(), "1:16 1:32 1:64 2:16 2:32");
    let mut rows = vec![
        scalapack.versus("eigen --size 2048", "syevd 2048 2048", settings, 1.0),
        scalapack.versus("svd --size 2048", "gesvd 2048 2048", settings, 1.0),
    ];
    // It takes so long that it runs just once, at the setting that is best for the values.
    let setting = scalapack.best_setting("gesvd 2048 2048", settings);
    let seconds = least(
        &scalapack.0,
        1,
        [
            ours("svd --size 2048 --vectors --repeat 2"),
            Scalapack::timed("gesvd-vectors 2048 2048", 1, &setting, ""),
        ],
    );
    rows.push(in_milliseconds(
        format!("s3l svd --size 2048 --vectors / pdgesvd at {setting}"),
        seconds,
        as_fast_as(2.0),
    ));
    rows
}

pub fn banded() -> Vec<Comparison> {
    let scalapack = Scalapack::new();
    vec![
        scalapack.versus("band --size 1000000 --bandwidth 4", "gbsv 1000000 4", "1:1", 1.0),
        scalapack.versus("band --size 200000", "gbsv 200000 32", "1:1", 1.0),
        scalapack.versus("band --size 40000 --bandwidth 200", "gbsv 40000 200", "1:1", 1.0),
        scalapack.versus("trid --size 10000000", "dtsv 10000000 1", "1:1", 1.0),
    ]
}

pub fn sparse() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("$MPICC -O2 -o petsc {PROGRAMS}/petsc.c $(pkg-config --cflags --libs PETSc); {LAUNCH} ./petsc 128 >times"));
    let versus = |what: &str, arguments: &str, field: usize| {
        in_milliseconds(
            what,
            [number(&sandbox, &ours(arguments)), number(&sandbox, &format!("cut -d' ' -f{field} times"))],
            as_fast_as(1.0),
        )
    };
    vec![
        versus("s3l sparse product on 128^3 / PETSc's MatMult", "sparse --size 128", 1),
        versus("an iteration of CG with Jacobi / PETSc's", "cg --size 128 --repeat 3", 2),
    ]
}

pub fn sort() -> Vec<Comparison> {
    let sandbox = Sandbox::default();
    let ours = number(&sandbox, &ours("sort --size 1e8 --repeat 2"));
    let mut state = 1u64;
    let mut keys = Vec::from_iter((0..100_000_000).map(|_| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1u64 << 53) as f64 - 0.5
    }));
    let start = Instant::now();
    keys.sort_unstable_by(f64::total_cmp);
    let (rust, numpy) = (
        start.elapsed().as_secs_f64(),
        number(&sandbox, &python("a = numpy.random.rand(10**8)", "a.sort()")),
    );
    std::hint::black_box(keys);
    vec![
        in_milliseconds(
            "s3l sort of 10^8 doubles / Rust's sort_unstable on one core",
            [ours, rust],
            as_fast_as(1.5),
        ),
        in_milliseconds("  the same / NumPy's sort on one core", [ours, numpy], None),
    ]
}
