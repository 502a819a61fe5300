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

/// What each script prints, round by round. They take turns, so that a slow minute hits all alike.
pub fn in_turns<const N: usize>(sandbox: &Sandbox, rounds: usize, scripts: [String; N]) -> Vec<[f64; N]> {
    (0..rounds).map(|_| scripts.each_ref().map(|script| number(sandbox, script))).collect()
}

/// The pair with the median ratio. For a cost that is less than the difference between two runs.
pub fn middle(pairs: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    let mut pairs: Vec<[f64; 2]> = pairs.collect();
    pairs.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    pairs[pairs.len() / 2]
}

/// The least that each script prints: a busy machine only ever adds.
pub fn least<const N: usize>(sandbox: &Sandbox, rounds: usize, scripts: [String; N]) -> [f64; N] {
    let rounds = in_turns(sandbox, rounds, scripts);
    std::array::from_fn(|script| rounds.iter().map(|round| round[script]).fold(f64::INFINITY, f64::min))
}
