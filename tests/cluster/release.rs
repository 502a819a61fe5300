//! The tarball in another user's hands, the page on Slurm, and full disks.

use crate::in_rig;
use prism_tests::{Mpi, Sandbox, run_page};

#[test]
fn the_tarball_serves_an_ordinary_user_from_a_read_only_path_with_spaces() {
    let sandbox = Sandbox::default();
    std::fs::write(
        sandbox.path("theirs"),
        "source /usr/share/modules/init/bash; module use \"$PWD\"/my*/*/share/modulefiles; module load prism-tools
        cd mine; cp ../my*/*/share/doc/prism-tools/examples/* .
        for program in hang heat; do mpicc -g -O2 -o $program $program.c; done; mpicc -o solve s3l_solve.c -ls3l
        mpprof run mpirun -np 2 ./heat; mpprof mpprof.index.* | head -1
        prism --batch --hang-timeout 0.3 -np 2 ./hang 2>&1 | grep ^Deadlock
        mpirun -np 2 ./solve; echo 4 >a; echo 2 >b; s3l solve a b",
    )
    .unwrap();
    let script = "mkdir 'my tools' mine; tar -C 'my tools' -xf \"$(\"$REPOSITORY/scripts/dist\" \"$TOOLS\" dist)\"
        mount --bind -o ro 'my tools' 'my tools'; chmod a+rx ..; chown nobody mine
        for hidden in \"$TOOLS\" \"$REPOSITORY\"; do mount -t tmpfs none \"$hidden\"; done
        HOME=$PWD/mine TMPDIR=$PWD/mine PATH=/usr/bin:/bin setpriv --reuid nobody --regid nogroup --clear-groups bash -e theirs";
    std::fs::write(sandbox.path("roots"), script).unwrap();
    let printed = sandbox.ok("unshare --mount bash -e roots");
    for part in ["VERDICT\n", "Deadlock: 2 of 2", "on 2 ranks the relative error is", "0.5\n"] {
        assert!(printed.contains(part), "{printed}");
    }
}

#[test]
fn the_commands_for_slurm_work() {
    let sandbox = Sandbox::default();
    // In an allocation whose steps may overlap, srun never has to wait for the last one to be cleared, and say so.
    let wrapper = "with-slurm env SLURM_OVERLAP=1 salloc -N2";
    run_page(&sandbox, "docs/installing.md", |script| drop(in_rig(&sandbox, Mpi::OpenMpi4, wrapper, script)));
}

#[test]
fn on_a_full_disk_each_writer_says_so_and_the_old_file_stays() {
    let sandbox = Sandbox::with_program(Mpi::OpenMpi4, "ring");
    sandbox.ok("mpprof run --sample $MPIRUN -np 2 ./ring; mkdir disk; echo 'double u[9999]; int main() { return *(int *) 0; }' >u.c; gcc -g -o u u.c");
    let stopped = |command: &str| format!("prism u -c 'stop in main; run; {command}'");
    for (command, status) in [
        ("mpprof --html disk/old.png mpprof.index.*".to_owned(), 1),
        ("analyzer -o disk/old.png test.0.er".to_owned(), 1),
        ("mpprof -r -g disk/saved mpprof.index.*".to_owned(), 1),
        ("mpprof mpprof.index.* >disk/new".to_owned(), 1),
        ("mpdump mpprof.index.* >disk/new".to_owned(), 1),
        ("er_print -functions test.0.er >disk/new".to_owned(), 1),
        ("mpprof tune -n 2 -d disk/tune $MPIRUN -np 2 ./ring".to_owned(), 1),
        ("collect -d disk true".to_owned(), 1),
        ("pset expand 0:99999 >disk/new".to_owned(), 1),
        ("s3l rand --shape 99x99 --format npy -o disk/old.png".to_owned(), 1),
        (stopped("varsave \"disk/old.png\" u"), 1),
        (stopped("print u @ disk/old.png"), 1),
        (stopped("where @ disk/new"), 0),
        (stopped("log @ disk/new; where"), 0),
        ("prism u -c help >disk/new".to_owned(), 1),
        ("XDG_CONFIG_HOME=$PWD/disk prism -c 'pushbutton a b'".to_owned(), 1),
        ("prism --batch --report disk/new u".to_owned(), 139),
    ] {
        let script = format!(
            "mount -t tmpfs -o size=8k none disk; echo old >disk/old.png; cat /dev/zero >disk/filler 2>/dev/null
            {command}; status=$?; grep -qx old disk/old.png || exit 99; exit $status"
        );
        std::fs::write(sandbox.path("script"), script).unwrap();
        let output = sandbox.run("unshare --mount bash script");
        assert!(output.status == status && output.stderr.contains("No space left"), "{command}\n{output:?}");
    }
    sandbox.ok("mpprof mpprof.index.*");
}
