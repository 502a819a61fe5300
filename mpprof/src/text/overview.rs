//! The sections on the job as a whole.

use super::page::{Page, counted, percent};
use crate::report::states::{Extremes, Group, States};
use crate::report::{Overview, abridged, in_words};
use prism_cli_conventions::shell_word;
use prism_profile_query::Status;
use prism_pset::Pset;

const MOST_GROUPS: usize = 40;
const MOST_ITEMS: usize = 10;

fn span(Extremes { min, max }: Extremes) -> String {
    let [min, max] = [min, max].map(|seconds| format!("{seconds:.1}"));
    if min == max { format!("{max} secs") } else { format!("{min} to {max} secs") }
}

fn whereabouts(group: &Group) -> String {
    let status = match group.status {
        Status::Finished => return "finished".to_owned(),
        Status::Incomplete => return "stopped recording when its file could not be written".to_owned(),
        Status::Aborted => "aborted",
        Status::Killed => "crashed or killed",
        Status::Exited => "exited",
        Status::Running => "running",
        Status::Snapshot => "last seen",
    };
    match &group.call {
        Some(call) if call.routine == "MPI_Abort" => format!("{status} by MPI_Abort at {}", call.place),
        Some(call) => format!("{status} in {} at {}, for {}", call.routine, call.place, span(call.seconds)),
        None => format!("{status} outside MPI"),
    }
}

pub fn states(page: &mut Page, states: &States, overview: &Overview) {
    if states.all_finished() {
        return;
    }
    page.heading("WHERE THE RANKS ARE");
    for group in states.groups.iter().take(MOST_GROUPS) {
        page.line(format!("[{}] {}", abridged(&group.ranks, 30), whereabouts(group)));
    }
    if states.groups.len() > MOST_GROUPS {
        page.line(format!("and {} more groups, which --json lists", states.groups.len() - MOST_GROUPS));
    }
    page.gap();
    if let Some(snapshots) = &states.snapshots {
        page.line(format!("Snapshot age: {} old, for {}.", span(snapshots.age), in_words(&snapshots.ranks)));
        if snapshots.recoverable {
            page.line(format!(
                "The nodes have what came after it: mpprof -g DIR {}",
                shell_word(&overview.index)
            ));
        }
        page.gap();
    }
    page.paragraph("Below, a call that has not returned adds its time so far, and no call or bytes.");
}

pub fn overview(page: &mut Page, overview: &Overview) {
    page.heading("OVERVIEW");
    for program in overview.programs.iter().take(MOST_ITEMS) {
        let ranks = if overview.programs.len() > 1 {
            format!(" on {}", in_words(&program.ranks))
        } else {
            String::new()
        };
        page.line(format!("Program  {}{ranks}", program.path));
    }
    if overview.programs.len() > MOST_ITEMS {
        page.line(format!("         and {} more", overview.programs.len() - MOST_ITEMS));
    }
    let started = jiff::Timestamp::from_second(overview.started as i64)
        .unwrap_or_default()
        .to_zoned(jiff::tz::TimeZone::system());
    page.line(format!("Job      {}, started {}", overview.job, started.strftime("%a %b %e %H:%M:%S %Y %Z")));
    page.line(format!("MPI      {}", overview.mpi.split(',').next().unwrap_or_default()));
    page.gap();
    page.line(format!("  Start at elapsed time {:.6} secs", overview.start));
    page.line(format!("  End at elapsed time   {:.6} secs", overview.end));
    page.line(format!("  Total duration is     {:.6} secs", overview.duration));
    page.line(format!("  Fraction spent in MPI {}", percent(overview.mpi_fraction)));
    page.gap();
    let (processes, hosts) = (
        counted(overview.ranks.len(), "process", "processes"),
        counted(overview.hosts as u64, "host", "hosts"),
    );
    page.line(format!("The report covers {processes} of a {}-process job, on {hosts}.", overview.job_size));
    page.line("Each rank's clock runs from the end of MPI_Init to the start of MPI_Finalize.");
    if overview.paused > 0.0 {
        page.wrapped(format!("MPI_Pcontrol paused the profile for a mean of {:.6} secs, which fractions and efficiencies leave out.", overview.paused));
    }
    if !overview.unprofiled.is_empty() {
        page.line(format!("Not profiled: {}.", in_words(&overview.unprofiled)));
    }
    for unread in overview.unread.iter().take(MOST_ITEMS) {
        page.line(format!("Left out: rank {}: {}: {}", unread.rank, unread.file, unread.cause));
    }
    let more: Pset = overview.unread.iter().skip(MOST_ITEMS).map(|unread| unread.rank).collect();
    if !more.is_empty() {
        page.line(format!("Also left out: {}.", in_words(&more)));
    }
}
