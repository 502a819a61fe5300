//! What comes before a table's data: headings, and the row that shows the delimiter.

use super::cells::{self, DELIMITERS, SPACE, is_number, resembles_number};
use super::{Options, SHAPE_COMMENT, at_line};
use crate::{Error, Lines, Result, quoted};

const MOST_HEADINGS: usize = 100;

/// A line before the data.
pub struct Heading {
    pub line: u64,
    pub text: String,
}

/// The delimiter that makes the line a row of numbers, after an empty margin and perhaps a label.
fn delimiter_of(
    line: &str,
    given: Option<char>,
    options: &Options,
    follows_corner: impl Fn(char) -> bool,
) -> Option<char> {
    let is_row = |&delimiter: &char| {
        let cells = cells::split(line, delimiter);
        let data: Vec<&&str> =
            cells.iter().skip(follows_corner(delimiter).into()).filter(|cell| !cell.is_empty()).collect();
        !data.is_empty() && data.iter().all(|cell| is_number(cell))
    };
    let is_there = |&delimiter: &char| match delimiter {
        SPACE => true,
        ',' if options.decimal == Some(',') => false,
        // In `1,5 2,5` spaces part the numbers, though `5 250` could be one.
        ',' if !line.contains('"')
            && cells::split(line, ',')
                .iter()
                .any(|cell| cell.contains(' ') && !cell.starts_with('(') && !cell.ends_with(['i', 'j'])) =>
        {
            false
        }
        _ => cells::split(line, delimiter).len() > 1 || line.trim_end().ends_with(delimiter),
    };
    match given {
        Some(delimiter) => Some(delimiter).filter(is_row),
        None => DELIMITERS.into_iter().filter(is_there).find(is_row),
    }
}

/// Whether white space parts the cells, so that an empty one would not show, and the heading has one fewer than `row`.
pub fn is_one_short(heading: &Heading, row: &str, delimiter: char) -> bool {
    let count = |line| cells::split(line, delimiter).len();
    [SPACE, '\t'].contains(&delimiter) && count(&heading.text) + 1 == count(row)
}

/// Whether the heading has no name over a column of labels, as with pandas and R. `row` is the line below it.
pub fn has_corner(heading: Option<&Heading>, row: &str, delimiter: char) -> bool {
    let Some(heading) = heading else { return false };
    let (names, quotes) = (cells::split(&heading.text, delimiter), |line: &str| line.matches('"').count());
    // A title may be one word short too. But R puts its names and labels in quotes, and nothing else.
    let label = row.strip_prefix('"').and_then(|rest| rest.split('"').next()).filter(|_| quotes(row) == 2);
    let is_label = |label: &str| label.parse::<u64>().is_ok() || !is_number(label);
    let is_rs = quotes(&heading.text) == 2 * names.len() && label.is_some_and(is_label);
    (names.len() > 1 && names[0].is_empty() && !names[1].is_empty())
        || (is_rs && is_one_short(heading, row, delimiter))
}

/// Whether the line is the header that pandas gives to columns without names: `,0,1,2`.
fn numbers_columns(line: &str) -> bool {
    let counts = |cells: Vec<&str>| {
        cells.len() > 1
            && cells[0].is_empty()
            && cells[1..].iter().zip(0..).all(|(cell, at)| cell.parse() == Ok(at))
    };
    DELIMITERS.into_iter().any(|delimiter| counts(cells::split(line, delimiter)))
}

/// Refuses a heading that may be a row of data with a fault in it.
pub fn check_heading(heading: &Heading, delimiter: char, width: usize) -> Result<()> {
    let cells: Vec<&str> =
        cells::split(&heading.text, delimiter).into_iter().skip_while(|cell| cell.is_empty()).collect();
    let numbers = cells.iter().filter(|cell| is_number(cell)).count();
    let is_like_data = cells.iter().all(|cell| resembles_number(cell) || cell.is_empty())
        || (numbers > 0 && cells.len() == width)
        || 2 * numbers > cells.len();
    match cells.iter().find(|cell| !cell.is_empty() && !is_number(cell)) {
        Some(cell) if is_like_data => Err(at_line(
            heading.line,
            format!(
                "{} is not a number; if this line is a heading, pass over it with --skip {}",
                quoted(cell),
                heading.line
            ),
        )),
        _ => Ok(()),
    }
}

/// Why a file with text in it has no row of numbers.
fn no_data(headings: &[Heading], given: Option<char>) -> Error {
    let Some(heading) = headings
        .iter()
        .find(|heading| heading.text.contains(|c: char| c.is_ascii_digit()))
        .or(headings.first())
    else {
        return Error::Malformed("it holds no numbers".into());
    };
    let heading = headings
        .iter()
        .find(|later| later.line > heading.line)
        .filter(|_| heading.text.starts_with(char::is_alphabetic))
        .unwrap_or(heading);
    let delimiter = given.or(DELIMITERS.into_iter().find(|&delimiter| heading.text.contains(delimiter)));
    let cells = cells::split(&heading.text, delimiter.unwrap_or(SPACE));
    let cell = cells.into_iter().find(|cell| !is_number(cell)).unwrap_or(&heading.text);
    at_line(heading.line, format!("{} is not a number, and no line is a row of numbers", quoted(cell)))
}

/// What comes before the data.
pub struct Preamble {
    pub headings: Vec<Heading>,
    pub delimiter: char,
    /// Whether the user or the file named the delimiter.
    pub is_named: bool,
    /// With its line.
    pub shape: Option<(u64, Vec<usize>)>,
    /// The first line below the headings that is one empty cell.
    pub empty_cell: Option<u64>,
}

/// What pandas writes for NaN in a table of one column.
pub const EMPTY_CELL: &str = "\"\"";

/// Reads on until the current line is the first row of data.
pub fn preamble(lines: &mut Lines, options: &Options) -> Result<Preamble> {
    let (mut headings, mut given, mut shape) = (Vec::new(), options.delimiter, None);
    let mut empty_cell = None;
    while lines.advance()? && headings.len() < MOST_HEADINGS {
        if lines.number() <= options.skip.unwrap_or(0) {
            continue;
        } else if let Some(extents) = lines.text().strip_prefix(SHAPE_COMMENT) {
            let extents: Option<Vec<usize>> =
                extents.trim().split('x').map(|extent| extent.parse().ok()).collect();
            shape = extents.filter(|extents| extents.len() > 2).map(|extents| (lines.number(), extents));
        } else if lines.text() == EMPTY_CELL {
            empty_cell.get_or_insert(lines.number());
        }
        let text = cells::content(lines.text());
        if text.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c)) {
            continue;
        } else if let Some(named) = text.trim_matches('"').strip_prefix("sep=") {
            given = given.or(named.chars().next());
            continue;
        }
        let is_pandas = options.skip.is_none() && headings.is_empty() && numbers_columns(text);
        match delimiter_of(text, given, options, |delimiter| has_corner(headings.last(), text, delimiter)) {
            Some(delimiter) if !is_pandas => {
                return Ok(Preamble { headings, delimiter, is_named: given.is_some(), shape, empty_cell });
            }
            _ => {
                headings.push(Heading { line: lines.number(), text: text.to_owned() });
                empty_cell = None;
            }
        }
    }
    Err(no_data(&headings, given))
}
