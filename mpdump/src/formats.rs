//! Writes rows in each format. In all three a record is one line, whatever its names hold.

use crate::tables::{Table, Value};
use anyhow::Result;
use prism_cli_conventions::printable;
use std::borrow::Cow;
use std::io::{BufWriter, StdoutLock, Write};

#[derive(Clone, Copy)]
pub enum Format {
    Text,
    Json,
    Csv,
}

enum Sink {
    Text(BufWriter<StdoutLock<'static>>),
    Json(BufWriter<StdoutLock<'static>>),
    Csv(Box<csv::Writer<StdoutLock<'static>>>),
}

pub struct Output {
    sink: Sink,
    names_jobs: bool,
}

impl Output {
    /// A CSV output is of `first_table` alone.
    pub fn new(format: Format, names_jobs: bool, first_table: Table) -> Result<Output> {
        let out = std::io::stdout().lock();
        let sink = match format {
            Format::Text => Sink::Text(BufWriter::with_capacity(1 << 16, out)),
            Format::Json => Sink::Json(BufWriter::with_capacity(1 << 16, out)),
            Format::Csv => {
                let mut writer = csv::Writer::from_writer(out);
                writer.write_record(first_table.columns().chain(names_jobs.then_some("job")))?;
                Sink::Csv(Box::new(writer))
            }
        };
        Ok(Output { sink, names_jobs })
    }

    pub fn write(&mut self, table: Table, row: &[Value], job: Value) -> Result<()> {
        let fields = table.columns().zip(row).chain(self.names_jobs.then_some(("job", &job)));
        match &mut self.sink {
            Sink::Csv(writer) => {
                writer.write_record(fields.map(|(_, value)| plain(value, as_cell).into_owned()))?
            }
            Sink::Text(out) => {
                out.write_all(table.name().as_bytes())?;
                for (column, value) in fields {
                    write!(out, " {column}={}", plain(value, as_word))?;
                }
                writeln!(out)?;
            }
            Sink::Json(out) => {
                write!(out, "{{\"table\":\"{}\"", table.name())?;
                for (column, value) in fields {
                    write!(
                        out,
                        ",\"{column}\":{}",
                        if let Value::Absent = value { "null".into() } else { plain(value, as_json) }
                    )?;
                }
                writeln!(out, "}}")?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        Ok(match self.sink {
            Sink::Text(mut out) | Sink::Json(mut out) => out.flush(),
            Sink::Csv(mut writer) => writer.flush(),
        }?)
    }
}

fn plain<'a>(value: &'a Value, protect: fn(&str) -> Cow<str>) -> Cow<'a, str> {
    match value {
        Value::Absent => "".into(),
        Value::Count(count) => count.to_string().into(),
        Value::Seconds(seconds) => format!("{seconds:.9}").into(),
        Value::Text(text) => protect(text),
    }
}

fn as_json(text: &str) -> Cow<'_, str> {
    serde_json::Value::from(text).to_string().into()
}

/// A spreadsheet would run a cell that begins like a formula.
fn as_cell(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@']) {
        format!("'{}", printable(text)).into()
    } else {
        printable(text)
    }
}

/// One field for awk: blanks, control characters and `%` become `%XX`.
fn as_word(text: &str) -> Cow<'_, str> {
    let special = |c: char| c.is_whitespace() || c.is_control() || c == '%';
    if !text.contains(special) {
        return text.into();
    }
    let escape = |c: char| {
        if special(c) {
            c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect()
        } else {
            c.to_string()
        }
    };
    text.chars().map(escape).collect()
}
