//! The sections on calls: by routine, by site, by size and by period.

use super::page::{Page, counted, mean, percent};
use crate::report::periods::TimeDependence;
use crate::report::routines::{Routine, Spread};
use crate::report::sites::Site;
use crate::report::sizes::Sizes;
use crate::report::{abridged, share};

const MOST_SITES: usize = 15;
const ROUTINES_OVER_TIME: usize = 4;

pub fn routines(page: &mut Page, routines: &[Routine]) {
    page.heading("BREAKDOWN BY MPI ROUTINE");
    page.paragraph(format!(
        "Means over the ranks, for {}. In parentheses is the variation among the ranks, (1-min/max)/2. \
         Time is in seconds; Sent and Received are in bytes.",
        counted(routines.len() as u64, "routine", "routines")
    ));
    let cell = |value: String, spread: &Spread| {
        format!("{value} {:>5}", format!("({:.0}%)", 100.0 * spread.variation))
    };
    let rows = routines.iter().map(|Routine { routine, spreads }| {
        let counts = [&spreads.calls, &spreads.bytes_sent, &spreads.bytes_received]
            .map(|spread| cell(mean(spread.mean), spread));
        [routine.clone(), cell(format!("{:.6}", spreads.seconds.mean), &spreads.seconds)]
            .into_iter()
            .chain(counts)
            .collect()
    });
    page.table(&["<MPI Routine", "Time", "Calls Made", "Sent", "Received"], rows);
}

pub fn sites(page: &mut Page, sites: &[Site]) {
    if sites.is_empty() {
        return;
    }
    page.heading("CALL SITES");
    page.paragraph(format!(
        "The costliest {} of {}. Share is of all time in MPI calls, Mean and Max are seconds on one rank, and Calls is the sum over the ranks.",
        sites.len().min(MOST_SITES),
        sites.len()
    ));
    let shown = &sites[..sites.len().min(MOST_SITES)];
    let rows = shown.iter().map(|site| {
        let (seconds, calls) = (&site.spreads.seconds, site.spreads.calls.total);
        let [mean, max] = [seconds.mean, seconds.max].map(|seconds| format!("{seconds:.6}"));
        vec![
            percent(site.share),
            mean,
            max,
            format!("{calls:.0}"),
            abridged(&site.ranks, 16),
            site.routine.clone(),
            site.place.to_string(),
        ]
    });
    page.table(&["Share", "Mean", "Max", "Calls", "<Ranks", "<Routine", "<Site"], rows);
    if shown.iter().any(|site| site.place.line.is_none()) {
        page.paragraph("A site has an address in place of a line if its code was compiled without -g, or has been rebuilt since.");
    }
}

/// A power of two, or 0.
fn binary_size(bytes: u128) -> String {
    let step = bytes.checked_ilog2().unwrap_or(0) / 10;
    format!("{} {}", bytes >> (10 * step), ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][step as usize])
}

pub fn sizes(page: &mut Page, sizes: &[Sizes]) {
    if sizes.is_empty() {
        return;
    }
    page.heading("MESSAGE SIZES");
    page.paragraph("Sums over the ranks, with each size's share of its kind. A message counts at its sender, and a collective at each rank.");
    let rows = sizes.chunk_by(|a, b| a.kind == b.kind).flat_map(|kind| {
        let (messages, bytes) = kind
            .iter()
            .fold((0.0, 0.0), |sums, row| (sums.0 + row.messages as f64, sums.1 + row.bytes as f64));
        kind.iter().map(move |row| {
            let [from, below] = [row.min_bytes.into(), u128::from(row.max_bytes) + 1].map(binary_size);
            let shares = [share(row.messages as f64, messages), share(row.bytes as f64, bytes)].map(percent);
            let [of_messages, of_bytes] = shares;
            vec![
                row.kind.to_owned(),
                from,
                below,
                row.messages.to_string(),
                of_messages,
                row.bytes.to_string(),
                of_bytes,
            ]
        })
    });
    page.table(&["<Kind", "From", "Below", "Count", "Share", "Bytes", "Share"], rows);
}

pub fn time_dependence(page: &mut Page, time: &TimeDependence) {
    page.heading("TIME DEPENDENCE");
    page.paragraph(
        "The share of each period that the ranks spent in MPI and in its costliest routines. A long call is divided among the \
         periods that it spans. To report on one phase, give its times to -s and -e.",
    );
    let routines = time.routines.iter().take(ROUTINES_OVER_TIME).map(String::as_str);
    let titles: Vec<&str> = ["period", "from secs", "all"].into_iter().chain(routines).collect();
    let rows = time.periods.iter().map(|period| {
        let fractions = [&period.mpi_fraction]
            .into_iter()
            .chain(period.routine_fractions.iter().take(ROUTINES_OVER_TIME));
        [period.period.to_string(), format!("{:.3}", period.start)]
            .into_iter()
            .chain(fractions.copied().map(percent))
            .collect()
    });
    page.table(&titles, rows);
}
