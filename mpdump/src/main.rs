//! `mpdump`: profiles as text, CSV or JSON Lines.

mod formats;
mod tables;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use formats::{Format, Output};
use prism_cli_conventions::fail;
use prism_profile_query::{Filter, Job, View};
use std::path::PathBuf;
use std::process::ExitCode;
use tables::{Table, Value};

const EXAMPLES: &str = "\
Examples:
  mpdump mpprof.index.* | grep routine=MPI_Allreduce
  mpdump --csv --table routines mpprof.index.* > routines.csv
  mpdump --json -p 0 -s 10 -e 20 mpprof.index.*";

/// Print everything in an MPI profile, one record a line
#[derive(Parser)]
#[command(name = "mpdump", version, after_help = EXAMPLES)]
struct Arguments {
    /// A job's index, or single ranks' data files
    #[arg(required = true, value_name = "INDEX|DATAFILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object a line
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print one table as CSV, with a header
    #[arg(long, requires = "table")]
    csv: bool,
    /// Only this table
    #[arg(long, value_name = "NAME")]
    table: Option<Table>,
    #[command(flatten)]
    filter: Filter,
}

fn main() -> ExitCode {
    prism_cli_conventions::main(|arguments: Arguments| {
        arguments.filter.check()?;
        let mut jobs = Vec::new();
        let opened = arguments.files.iter().map(|path| Job::add_to(&mut jobs, path));
        let errors: Vec<_> = opened.filter_map(Result::err).collect();
        errors.iter().for_each(|error| fail(format_args!("{error:#}")));
        if jobs.is_empty() {
            return Ok(());
        }

        let tables = arguments.table.map_or(Table::value_variants().to_vec(), |table| vec![table]);
        let format = if arguments.json {
            Format::Json
        } else if arguments.csv {
            Format::Csv
        } else {
            Format::Text
        };
        // One bad index among several does not change the columns that a script expects.
        let names_jobs = jobs.len() > 1 || (!errors.is_empty() && jobs[0].folder.is_some());
        let mut output = Output::new(format, names_jobs, tables[0])?;
        for job in &jobs {
            match View::new(job, &arguments.filter) {
                Ok(view) => dump(view, &tables, &mut output)?,
                Err(error) => fail(format_args!("{error:#}")),
            }
        }
        output.finish()
    })
}

fn dump(mut view: View, tables: &[Table], output: &mut Output) -> Result<()> {
    let (window, job) = (view.window, view.job);
    view.for_each_rank(|profile| {
        let mut rows = tables
            .iter()
            .flat_map(|&table| table.rows(&profile, window).into_iter().map(move |row| (table, row)));
        rows.try_for_each(|(table, row)| output.write(table, &row, Value::from(job.index.job.as_str())))
    })
}
