//! The first pass over a table: where its data begins, its dialect, and its shape.

use super::cells::{self, SPACE, is_number, resembles_number};
use super::{Options, SHAPE_COMMENT, Table};
use crate::{Error, Lines, Number, Result, quoted};
use prism_layout::ElementType;

/// In the order of how surely each one, if it is there, is the delimiter.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', SPACE];
const MOST_HEADINGS: usize = 100;

/// A line before the data.
struct Heading {
    line: u64,
    text: String,
}

/// A line, and a cell in it.
type Sighting = Option<(u64, String)>;

/// What the cells have shown so far.
#[derive(Default)]
struct Evidence {
    /// The first cell that can only have a decimal point.
    point: Sighting,
    /// The first that can only have a decimal comma.
    comma: Sighting,
    /// The first such as `1.234`, and the first such as `1,234`.
    either: [Sighting; 2],
    /// Whether some cell surely has groups of thousands, as `1.234,5` does.
    has_groups: bool,
    has_complex: bool,
    has_fraction: bool,
    /// Whether some integer is too long for a double.
    has_long: bool,
    /// The first such as the `05` of `1,05`.
    leading_zero: Sighting,
}

fn at_line(line: u64, cause: String) -> Error {
    Error::AtLine { line, cause }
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
fn is_one_short(heading: &Heading, row: &str, delimiter: char) -> bool {
    let count = |line| cells::split(line, delimiter).len();
    [SPACE, '\t'].contains(&delimiter) && count(&heading.text) + 1 == count(row)
}

/// Whether the heading has no name over a column of labels, as with pandas and R. `row` is the line below it.
fn has_corner(heading: Option<&Heading>, row: &str, delimiter: char) -> bool {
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
fn check_heading(heading: &Heading, delimiter: char, width: usize) -> Result<()> {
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

impl Evidence {
    fn add(&mut self, cell: &str, line: u64, decimal: Option<char>) -> std::result::Result<(), String> {
        let read =
            |mark: char| decimal.is_none_or(|given| given == mark).then(|| cells::number(cell, mark))?;
        let sight = |sighting: &mut Sighting| {
            sighting.get_or_insert_with(|| (line, cell.to_owned()));
        };
        let with_point = read('.');
        // Most cells can be seen at once to have no reading with a decimal comma.
        let is_plain = with_point.is_some()
            && !cell.contains(',')
            && cell.rsplit_once('.').is_none_or(|(_, rest)| rest.len() != 3);
        let (number, is_grouped) = match (with_point, if is_plain { None } else { read(',') }) {
            (None, None) if cell.is_empty() => return Err("is empty".into()),
            (None, None) => return Err(format!("is {}, which is not a number", quoted(cell))),
            (Some((point, _)), Some((comma, _))) => {
                if point != comma {
                    sight(&mut self.either[usize::from(cell.contains(','))]);
                }
                (Number::Real(point.re()), false)
            }
            (Some(reading), None) => {
                if cell.contains(['.', ',']) {
                    sight(&mut self.point);
                }
                reading
            }
            (None, Some(reading)) => {
                if cell.contains(['.', ',']) {
                    sight(&mut self.comma);
                }
                reading
            }
        };
        self.has_groups |= is_grouped;
        match number {
            Number::Integer(integer) => self.has_long |= integer.unsigned_abs() > 1 << 53,
            Number::Real(_) => self.has_fraction = true,
            Number::Complex(..) => self.has_complex = true,
        }
        Ok(())
    }

    fn decimal(&self, delimiter: char) -> Result<char> {
        let ambiguous = |(line, cell): &(u64, String)| {
            let cause = "is ambiguous: its mark may be decimal or set off thousands; say which is decimal with --decimal";
            Err(at_line(*line, format!("{} {cause}", quoted(cell))))
        };
        match (&self.point, &self.comma, &self.either) {
            (Some(point), Some(comma), _) => Err(at_line(
                point.0.max(comma.0),
                format!(
                    "{} in line {} has a decimal point, but {} in line {} has a decimal comma",
                    quoted(&point.1),
                    point.0,
                    quoted(&comma.1),
                    comma.0
                ),
            )),
            (None, Some(_), [Some(cell), _]) | (Some(_), None, [_, Some(cell)])
                if !self.has_groups && delimiter != ',' =>
            {
                ambiguous(cell)
            }
            (None, Some(_), _) => Ok(','),
            (Some(_), None, _) | (None, None, [_, None]) => Ok('.'),
            (None, None, [None, Some(_)]) if delimiter == ';' => Ok(','),
            (None, None, [_, Some(cell)]) => ambiguous(cell),
        }
    }

    fn element(&self) -> ElementType {
        match (self.has_complex, self.has_long && !self.has_fraction) {
            (true, _) => ElementType::Complex128,
            (false, true) => ElementType::Int64,
            (false, false) => ElementType::Float64,
        }
    }
}

/// What comes before the data.
struct Preamble {
    headings: Vec<Heading>,
    delimiter: char,
    /// Whether the user or the file named the delimiter.
    is_named: bool,
    /// With its line.
    shape: Option<(u64, Vec<usize>)>,
    /// The first line below the headings that is one empty cell.
    empty_cell: Option<u64>,
}

/// What pandas writes for NaN in a table of one column.
const EMPTY_CELL: &str = "\"\"";

/// Reads on until the current line is the first row of data.
fn preamble(lines: &mut Lines, options: &Options) -> Result<Preamble> {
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

pub fn survey(mut lines: Lines, options: &Options) -> Result<Table> {
    let Preamble { headings, delimiter, is_named, shape, mut empty_cell } = preamble(&mut lines, options)?;
    let first_line = lines.number();
    let first = cells::split(cells::content(lines.text()), delimiter);
    let (width, blank) = (first.len(), first.iter().take_while(|cell| cell.is_empty()).count());
    let has_labels = blank == 0 && has_corner(headings.last(), cells::content(lines.text()), delimiter);
    let margin = blank + usize::from(has_labels);
    headings.iter().try_for_each(|heading| check_heading(heading, delimiter, width - margin))?;
    let names = headings.last().map_or(Vec::new(), |heading| cells::split(&heading.text, delimiter));
    if delimiter != SPACE && names.len() > width && !names.iter().any(|name| name.contains(' ')) {
        return Err(
            lines.error(format!("it has {width} values, but the header names {} columns", names.len()))
        );
    }

    // What pandas writes with spaces cannot be told from a title over a column that counts from 0.
    let is_like_pandas = |heading: &&Heading| {
        heading.text.starts_with(' ')
            && !lines.text().starts_with(' ')
            && is_one_short(heading, cells::content(lines.text()), delimiter)
    };
    let mut over_index = headings.last().filter(is_like_pandas).map(|heading| heading.line);

    let (mut evidence, mut rows) = (Evidence::default(), 0);
    loop {
        let row = cells::split(cells::content(lines.text()), delimiter);
        if !row.is_empty() {
            if row.len() != width {
                let cause = format!(
                    "the table is ragged: this row has {} values, but line {first_line} has {width}",
                    row.len()
                );
                return Err(lines.error(cause));
            } else if row[..blank].iter().any(|cell| !cell.is_empty()) {
                return Err(at_line(
                    first_line,
                    format!("column 1 is empty, but not in line {}", lines.number()),
                ));
            }
            for (column, cell) in row.iter().enumerate().skip(margin) {
                let fault = |cause: String| lines.error(format!("column {} {cause}", column + 1));
                if delimiter == '\t' && !is_named && cell.contains(' ') && !cell.starts_with('(') {
                    return Err(fault(format!(
                        "is {}, which may be two numbers; say with --delimiter",
                        quoted(cell)
                    )));
                }
                evidence.add(cell, lines.number(), options.decimal).map_err(fault)?;
            }
            if width == 2 && row[1].len() > 1 && row[1].starts_with('0') {
                evidence.leading_zero.get_or_insert_with(|| (lines.number(), lines.text().to_owned()));
            }
            over_index.take_if(|_| row[0].parse() != Ok(rows));
            rows += 1;
        } else if lines.text() == EMPTY_CELL {
            empty_cell.get_or_insert(lines.number());
        }
        if !lines.advance()? {
            break;
        }
    }

    if let Some(line) = empty_cell.filter(|_| width == 1) {
        return Err(at_line(line, "column 1 is empty".into()));
    }
    if let Some(line) = over_index {
        let cause = format!(
            "the first column may be pandas' index; save the table with index=False, or keep the column with --skip {line}"
        );
        return Err(at_line(line, cause));
    }
    // `1,5` is two numbers, unless something speaks for one column with decimal commas.
    if (delimiter, width, is_named, options.decimal) == (',', 2, false, None)
        && !evidence.has_fraction
        && !evidence.has_complex
    {
        let names_one = matches!(names[..], [name] if !name.contains(' '))
            && headings.last().is_some_and(|last| !last.text.contains(','));
        if let Some(line) =
            evidence.leading_zero.as_ref().map(|(line, _)| *line).or(names_one.then_some(first_line))
        {
            let cause =
                "this may be two columns, or one with a decimal comma; say with --delimiter , or --decimal ,";
            return Err(at_line(line, cause.into()));
        }
    }
    let columns = width - margin;
    let (line, shape) = shape.unwrap_or((0, vec![rows, columns]));
    if shape.iter().try_fold(1usize, |count, &extent| count.checked_mul(extent)) != Some(rows * columns) {
        let cause = format!(
            "the table has {} values, which do not fit this shape; to ignore it, say --skip {line}",
            rows * columns
        );
        return Err(at_line(line, cause));
    }
    Ok(Table {
        shape,
        element: evidence.element(),
        decimal: options.decimal.map_or_else(|| evidence.decimal(delimiter), Ok)?,
        delimiter,
        first_line,
        margin,
        columns,
    })
}
