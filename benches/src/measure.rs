//! Taking figures from shell lines.

use crate::Comparison;
use prism_tests::Sandbox;

pub const PROGRAMS: &str = "\"$REPOSITORY\"/benches/programs";

pub fn compare(
    what: impl Into<String>,
    [ours, peer]: [f64; 2],
    unit: &'static str,
    target: Option<f64>,
) -> Comparison {
    Comparison { what: what.into(), ours, peer, unit, target }
}

pub fn number(sandbox: &Sandbox, script: &str) -> f64 {
    sandbox.ok(script).trim().parse().unwrap()
}

/// The least that each script prints: a busy machine only ever adds. They take turns, so that a slow minute hits all alike.
pub fn least<const N: usize>(sandbox: &Sandbox, rounds: usize, scripts: [String; N]) -> [f64; N] {
    let rounds: Vec<[f64; N]> =
        (0..rounds).map(|_| scripts.each_ref().map(|script| number(sandbox, script))).collect();
    std::array::from_fn(|script| rounds.iter().map(|round| round[script]).fold(f64::INFINITY, f64::min))
}
