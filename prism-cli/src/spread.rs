//! Sums up a number that differs among many ranks.

use crate::answer::Value;
use prism_pset::Pset;

/// Up to so many distinct values are listed.
const MOST_LISTED: usize = 16;
const SPARKLINE_LENGTH: usize = 32;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// `None` unless there are many values, and all are plain numbers of whole processes.
pub fn summary(expression: &str, values: &[Value]) -> Option<Vec<String>> {
    let number = |value: &Value| {
        let text = value.value.as_ref()?;
        // A number in octal begins with 0.
        let is_decimal = !(text.starts_with('0') && text[1..].starts_with(|c: char| c.is_ascii_digit()));
        text.parse::<f64>().ok().filter(|_| is_decimal && value.members.has_only_processes())
    };
    let numbers: Vec<(f64, &Value)> =
        values.iter().map(|value| Some((number(value)?, value))).collect::<Option<_>>()?;
    let (finite, others): (Vec<_>, Vec<_>) = numbers.into_iter().partition(|(number, _)| number.is_finite());
    // Integers beyond 2^53 could be put in the wrong order.
    let is_exact = |(number, value): &(f64, &Value)| {
        number.abs() < 9e15 || value.value.as_ref().is_some_and(|text| text.contains('e'))
    };
    if finite.len() <= MOST_LISTED || !finite.iter().all(is_exact) {
        return None;
    }
    let least = finite.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    let most = finite.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut by_rank: Vec<_> = finite
        .iter()
        .flat_map(|(number, value)| {
            value.members.ranks().iter().map(|rank| (rank, *number)).collect::<Vec<_>>()
        })
        .collect();
    by_rank.sort_by_key(|&(rank, _)| rank);
    let mean = |part: &[(_, f64)]| part.iter().map(|(_, number)| number / part.len() as f64).sum::<f64>();
    let bar = |part| BARS[(((mean(part) - least.0) / (most.0 - least.0) * 7.0).round() as usize).min(7)];
    let sparkline: String = by_rank.chunks(by_rank.len().div_ceil(SPARKLINE_LENGTH)).map(bar).collect();
    let all = Pset::union_of(&finite.iter().map(|(_, value)| value.members.ranks()).collect::<Vec<_>>());
    let at = |value: &Value| format!("{} in {}", value.value.as_deref().unwrap_or_default(), value.ranks);
    let first = format!(
        "[{all}] {expression}: {} values, least {}, most {}, mean {} {sparkline}",
        finite.len(),
        at(least.1),
        at(most.1),
        prism_expr::float(mean(&by_rank), 6)
    );
    let named = others.iter().map(|(_, value)| {
        format!("[{}] {expression} = {}", value.ranks, value.value.as_deref().unwrap_or_default())
    });
    Some([first].into_iter().chain(named).collect())
}
