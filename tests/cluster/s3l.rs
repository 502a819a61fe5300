//! S3L across two hosts.

use crate::in_rig;
use prism_tests::{Mpi, Sandbox, test_on};

/// With two ranks on each host, arrays in shared memory are reached both directly and by messages.
#[test]
fn the_sweep_crosses_hosts() {
    let sandbox = Sandbox::default();
    let script = "$MPIRUN -H nodea:2,nodeb:2 -np 4 --mca mpi_yield_when_idle 1 --bind-to none -x TOOLS -x REPOSITORY -x OPENBLAS_NUM_THREADS=1 \
        /usr/bin/python3 -B \"$PROGRAMS/s3l/sweep.py\" structured";
    assert_eq!(in_rig(&sandbox, Mpi::OpenMpi4, "", script).stdout, "all agree on 4 ranks\n");
}

test_on!(OpenMpi5, Mpich5: a_system_is_solved_on_two_hosts);

/// Each host has a `/var/tmp` of its own, so only the first can write there, or read what it wrote.
fn a_system_is_solved_on_two_hosts(mpi: Mpi) {
    let script = "s3l rand --shape 200x200 -o a.npy
        $BOTH s3l solve a.npy a.npy -o /var/tmp/x.npy
        s3l reduce /var/tmp/x.npy | xargs printf '%.6f\\n'
        ! $BOTH s3l trans /var/tmp/x.npy -o y.npy";
    let output = in_rig(&Sandbox::new(mpi), mpi, "", script);
    assert!(
        output.stdout.starts_with("200.000000\n") && output.stderr.contains("(on rank 1) [S3L_ERR_IO]"),
        "{output:?}"
    );
}

/// The MPIs are those on the loader's path: Open MPI 4 for PMIx, and else MPICH 4.
#[test]
fn srun_starts_one_job_or_is_refused() {
    let script = "s3l rand --shape 50x50 -o a.npy
        srun -N2 --mpi=pmix s3l info a.npy
        $LIMIT $SRUN s3l info a.npy
        ! srun -N2 --mpi=none s3l info a.npy";
    let output = in_rig(&Sandbox::default(), Mpi::Mpich4, "with-slurm", script);
    assert_eq!(output.stdout.matches("50x50").count(), 2, "{output:?}");
    assert!(output.stderr.contains("S3L_ERR_MPI"), "{output:?}");
}
