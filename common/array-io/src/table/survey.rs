//! The first pass over a table: its shape, and whether it can mean only one thing.

use super::cells::{self, SPACE};
use super::evidence::Evidence;
use super::preamble::{EMPTY_CELL, Heading, Preamble, check_heading, has_corner, is_one_short, preamble};
use super::{Options, Table, at_line};
use crate::{Lines, Result, quoted};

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

    // `leading_zero` is the first line with a second cell such as the `05` of `1,05`.
    let (mut evidence, mut leading_zero, mut rows) = (Evidence::default(), None, 0);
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
                leading_zero.get_or_insert(lines.number());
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
    if (delimiter, width, is_named, options.decimal) == (',', 2, false, None) && evidence.has_only_integers()
    {
        let names_one = matches!(names[..], [name] if !name.contains(' '))
            && headings.last().is_some_and(|last| !last.text.contains(','));
        if let Some(line) = leading_zero.or(names_one.then_some(first_line)) {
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
