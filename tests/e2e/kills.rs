//! Parts of a job are killed at random moments. `KILLS=200` makes the test longer, and `SEED` changes it.

use crate::debugger::{PROCESSES, wait_until_nothing_runs};
use prism_tests::{Mpi, Sandbox};
use std::time::Duration;

/// How the job is started, and the words in the command line of the process to kill.
const CASES: [(&str, &str); 11] = [
    (DEBUGGED, RANK),
    (DEBUGGED, "--as-agent"),
    (DEBUGGED, "^[^ ]*mpi(run|exec)"),
    (DEBUGGED, "^prism"),
    (UNATTENDED, RANK),
    (UNATTENDED, "--as-agent"),
    (UNATTENDED, "^prism"),
    (PROFILED, RANK),
    (PROFILED, "^[^ ]*mpi(run|exec)"),
    (PROFILED, "^mpprof run"),
    (ATTACHED, "^prism"),
];
const MPIS: [Mpi; 2] = [Mpi::OpenMpi4, Mpi::Mpich4];
const RANK: &str = "^[^ ]*/?busy";
const DEBUGGED: &str = "prism -np 2 ./busy -c 'trace in turn if n % 50 == 0 silent; run; wait'";
const UNATTENDED: &str = "prism --batch --hang-timeout 0.1 -np 2 ./busy";
const PROFILED: &str = "mpprof run --sample $MPIRUN -np 2 ./busy";
/// This job must not notice.
const ATTACHED: &str = "$MPIRUN -np 2 ./busy & until [ -e started ]; do sleep 0.01; done
    prism - $! -c 'stop in turn if n < 0; where; cont; interrupt; cont; wait' || true; wait $!; touch finished";

#[test]
fn nothing_hangs_is_left_behind_or_is_unreadable() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let sandboxes = MPIS.map(Sandbox::new);
    sandboxes.iter().for_each(|sandbox| drop(sandbox.ok("$MPICC -g -o busy \"$PROGRAMS/busy.c\"")));
    let mut random = setting("SEED", 1);
    for round in 0..setting("KILLS", CASES.len() as u64) as usize {
        random = random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let ((job, victim), mpi) = (CASES[round % CASES.len()], (random >> 63) as usize);
        let sandbox = &sandboxes[mpi];
        let delay = (random >> 33) % 700;
        println!("round {round}: {victim} after {delay} ms of {job}");
        sandbox.ok("rm -rf started finished mpprof.* *.er");
        let mut running = sandbox.start(job);
        // With no tool at all, that launcher can deadlock if a rank dies in `MPI_Init`. Only prism ends it then.
        if (job, victim, MPIS[mpi]) == (PROFILED, RANK, Mpi::OpenMpi4) {
            sandbox.wait_for("ls", "started");
        }
        std::thread::sleep(Duration::from_millis(delay));
        sandbox.ok(&format!(
            "for pid in $({PROCESSES}); do if tr '\\0' ' ' </proc/$pid/cmdline | grep -v 'pipefail' | grep -qE -e '{victim}'; then kill -9 $pid || true; break; fi; done"
        ));
        assert_ne!(running.wait(), Some(124), "it hung:\n{}", sandbox.ok("cat background.log"));
        wait_until_nothing_runs(sandbox);
        // A rank that was killed before it had made its file is named, and is the only complaint.
        let readers = "for index in mpprof.index.*; do [ ! -e $index ] || mpprof $index; done; for file in *.er; do [ ! -e $file ] || er_print -functions $file; done";
        let complaints = sandbox.run(&format!("set +e; {readers}")).stderr;
        assert!(
            !complaints.contains("damaged")
                && !complaints.contains("cut short")
                && !complaints.contains("not an"),
            "{complaints}"
        );
        assert!(job != ATTACHED || sandbox.path("finished").exists(), "{}", sandbox.ok("cat background.log"));
    }
}
