//! The report as one page that needs nothing else.
//!
//! The page carries its data as JSON and draws it with its own scripts, which only ever set text, so
//! no name from a program can act as markup. Every list in the data has a bound, which keeps the page
//! under 10 MB whatever the job.

mod samples;
mod timeline;

use crate::report::{Report, abridged};
use crate::samples::Wanted;
use anyhow::{Context, Result, ensure};
use prism_files::Draft;
use prism_profile::experiment::Head;
use prism_profile::index::Index;
use prism_profile::read::DataFile;
use prism_pset::{Expression, Pset};
use serde_json::{Value, json};
use std::io::Write;
use std::path::Path;

const MOST_SITES: usize = 1000;
const MOST_GROUPS: usize = 100;
/// Of a larger job, the load shows evenly spaced ranks.
const MOST_RANKS: usize = 20_000;
const LONGEST_NAME: usize = 200;
const LONGEST_TEXT: usize = 1000;

const STYLE: &str = include_str!("page.css");
const SCRIPTS: [&str; 7] = [
    include_str!("elements.js"),
    include_str!("charts.js"),
    include_str!("report.js"),
    include_str!("functions.js"),
    include_str!("flame.js"),
    include_str!("timeline.js"),
    include_str!("page.js"),
];

/// Writes the page to `path`; `-` is standard output.
pub fn write(path: &Path, report: Option<&Report>, experiments: &[Wanted]) -> Result<()> {
    let is_profile =
        Index::read_head(path).is_ok() || Head::read(path).is_ok() || DataFile::writer_of(path).is_some();
    ensure!(
        !is_profile,
        "{} is part of a profile, and is not overwritten: name a file for the page",
        path.display()
    );
    let of_interest = report.map_or(Pset::default(), |report| report.verdict.ranks.clone());
    let samples =
        (!experiments.is_empty()).then(|| samples::gather(experiments, &of_interest)).transpose()?;
    let data = json!({ "report": report.map(bounded).transpose()?, "samples": samples });
    // No `<` means no `</script>` and no `<!--`.
    let data = data.to_string().replace('<', "\\u003c");
    let page = format!(include_str!("page.html"), style = STYLE, data = data, scripts = SCRIPTS.concat());
    if path == Path::new("-") {
        return Ok(std::io::stdout().write_all(page.as_bytes())?);
    }
    let written = match path.metadata() {
        // Renaming would put a file in the place of a device or a pipe.
        Ok(there) if !there.is_file() => std::fs::write(path, &page),
        _ => Draft::new(path, page.as_bytes()).and_then(Draft::synced).and_then(|draft| draft.replace(path)),
    };
    written.with_context(|| format!("cannot write {}", path.display()))?;
    prism_cli_conventions::note(format_args!("the page is {}", path.display()));
    Ok(())
}

fn shortened(text: &str, longest: usize) -> String {
    text.char_indices().nth(longest).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// Five digits are all that the page shows.
fn rounded(number: f64) -> f64 {
    format!("{number:.4e}").parse().unwrap_or(number)
}

/// Cuts long sets and names, anywhere in `value`.
fn abridge(key: &str, value: &mut Value) {
    match value {
        Value::String(text) if text.len() > 60 => {
            let set =
                text.parse::<Expression>().ok().and_then(|set| set.finite().map(|set| abridged(set, 60)));
            *text = set.unwrap_or_else(|| {
                shortened(
                    text,
                    if ["function", "file", "module"].contains(&key) { LONGEST_NAME } else { LONGEST_TEXT },
                )
            });
        }
        Value::Array(items) => items.iter_mut().for_each(|item| abridge(key, item)),
        Value::Object(fields) => fields.iter_mut().for_each(|(key, field)| abridge(key, field)),
        _ => {}
    }
}

/// What `--json` prints, with a bound on each list that grows with the job.
fn bounded(report: &Report) -> Result<Value> {
    let (load, setup) = (&report.load_balance, &report.setup);
    let placements: rustc_hash::FxHashMap<_, _> =
        setup.placements().map(|placement| (placement.rank, placement)).collect();
    let ranks = load.ranks.iter().step_by(load.ranks.len().div_ceil(MOST_RANKS)).map(|rank| {
        let placement = placements.get(&rank.rank);
        let (cores, switches) =
            placement.map(|placement| (&placement.cores, placement.involuntary_switches)).unzip();
        json!([
            rank.rank,
            shortened(&rank.host, 40),
            rounded(rank.outside_mpi()),
            rounded(rank.mpi_seconds),
            cores,
            switches
        ])
    });
    let mut data = json!({
        "verdict": report.verdict,
        "overview": report.overview,
        "states": report.states.groups.iter().take(if report.states.all_finished() { 0 } else { MOST_GROUPS }).collect::<Vec<_>>(),
        "efficiency": load.efficiency,
        "ranks": ranks.collect::<Value>(),
        "routines": report.routines,
        "sites": &report.sites[..report.sites.len().min(MOST_SITES)],
        "site_count": report.sites.len(),
        "sizes": report.sizes,
        "time_dependence": report.time_dependence,
        "connections": report.connections,
        "device": setup.device,
        "variables": setup.variables,
        "advice": report.advice,
    });
    for list in ["programs", "unread"] {
        data["overview"][list].as_array_mut().context("the overview has changed")?.truncate(MOST_GROUPS);
    }
    abridge("", &mut data);
    Ok(data)
}
