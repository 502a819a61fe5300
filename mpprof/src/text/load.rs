//! The section on load balance.

use super::page::{Page, percent};
use crate::report::abridged;
use crate::report::load::{BINS_PER_LABEL, HISTOGRAM_BINS, Histogram, LoadBalance, RankLoad};
use std::collections::BTreeSet;

const HISTOGRAM_ROWS: usize = 10;
/// Of a larger job, this many ranks are listed at each end, and the rest folded into a few lines.
const LISTED_AT_EACH_END: usize = 8;
const FOLDED_LINES: usize = 4;

pub fn load_balance(page: &mut Page, load: &LoadBalance) {
    page.heading("LOAD BALANCE");
    if let Some(efficiency) = load.efficiency {
        let lines = [
            ("Load-balance", efficiency.load_balance, "mean / max time outside MPI"),
            ("Communication", efficiency.communication, "max time outside MPI / run time"),
            ("Parallel", efficiency.parallel, "their product"),
        ];
        for (name, value, meaning) in lines {
            page.line(format!("  {:<24} {:>6}   {meaning}", format!("{name} efficiency"), percent(value)));
        }
        page.gap();
    }
    histogram(page, &load.histogram);

    page.paragraph("Ranks that spend the least time in MPI come first: the others may be waiting for them.");
    let mut ranks: Vec<&RankLoad> = load.ranks.iter().collect();
    ranks.sort_by(|a, b| a.mpi_fraction.total_cmp(&b.mpi_fraction));
    let groups: Vec<&[&RankLoad]> = if ranks.len() <= 2 * LISTED_AT_EACH_END + FOLDED_LINES {
        ranks.chunks(1).collect()
    } else {
        let (least, rest) = ranks.split_at(LISTED_AT_EACH_END);
        let (middle, most) = rest.split_at(rest.len() - LISTED_AT_EACH_END);
        least
            .chunks(1)
            .chain(middle.chunks(middle.len().div_ceil(FOLDED_LINES)))
            .chain(most.chunks(1))
            .collect()
    };
    page.table(&["<Rank", "<Hostname", "MPI Time", "Secs outside MPI"], groups.into_iter().map(row));
}

fn row(group: &[&RankLoad]) -> Vec<String> {
    let hosts: BTreeSet<&str> = group.iter().map(|load| load.host.as_str()).collect();
    let range = |value: fn(&RankLoad) -> f64, show: fn(f64) -> String| {
        let values = group.iter().map(|load| value(load));
        let (min, max) =
            (show(values.clone().fold(f64::INFINITY, f64::min)), show(values.fold(0.0, f64::max)));
        if min == max { min } else { format!("{min} to {max}") }
    };
    vec![
        abridged(&group.iter().map(|load| load.rank).collect(), 16),
        if hosts.len() == 1 { group[0].host.clone() } else { format!("({} hosts)", hosts.len()) },
        range(|load| load.mpi_fraction, |fraction| format!("{:.2}%", 100.0 * fraction)),
        range(RankLoad::outside_mpi, |seconds| format!("{seconds:.3}")),
    ]
}

fn histogram(page: &mut Page, histogram: &Histogram) {
    let tallest = histogram.counts.iter().copied().max().unwrap_or(0).max(1);
    let per_row = tallest.div_ceil(HISTOGRAM_ROWS);
    let rows = tallest.div_ceil(per_row);
    let width = (rows * per_row).to_string().len().max(2);
    page.line("Number of MPI Processes");
    for row in (1..=rows).rev() {
        let bars: String = histogram
            .counts
            .iter()
            .map(|&count| if count > (row - 1) * per_row { '#' } else { ' ' })
            .collect();
        page.line(format!("{:>width$}-|{bars}", row * per_row));
    }
    let labels = HISTOGRAM_BINS / BINS_PER_LABEL;
    page.line(format!("{:>width$}-+{}", 0, "----+".repeat(labels)));
    let label = |n: usize| {
        format!("{:>4.0} ", histogram.first_percent + (n * BINS_PER_LABEL) as f64 * histogram.bin_percent)
    };
    page.line(" ".repeat(width - 2) + &(0..=labels).map(label).collect::<String>());
    page.line(format!("{}Percentage time in MPI", " ".repeat(width + 16)));
    page.gap();
}
