//! What a tool costs a real program.

use crate::measure::{in_turns, middle};
use prism_tests::Sandbox;

pub const BARE: &str = "$MPIRUN -np 2 --bind-to core lmp -in in.melt";

/// Runs are short, so that the machine's speed changes little within a round.
const STEPS: u32 = 400;
const ROUNDS: usize = 51;

pub fn with_melt(steps: u32) -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.ok(&format!("sed 's/^run.*/run {steps}/' /usr/share/lammps/examples/melt/in.melt >in.melt"));
    sandbox
}

/// The loop's time under `command`, and that of the bare run that followed it.
pub fn against_bare(command: &str) -> [f64; 2] {
    let timed = |command: &str| format!("{command} | awk '/^Loop time/ {{ print $4 }}'");
    middle(in_turns(&with_melt(STEPS), ROUNDS, [timed(command), timed(BARE)]).into_iter())
}
