//! Tables of numbers, as people and spreadsheets save them.
//!
//! A table is read twice. [`survey`] settles its dialect and shape, and refuses it if it is ragged or
//! could mean two things; [`Reader`] then gives its rows.

mod cells;
mod evidence;
mod preamble;
mod survey;

pub use survey::survey;

use crate::{Error, Lines, Number, Result, quoted};
use prism_layout::ElementType;

fn at_line(line: u64, cause: String) -> Error {
    Error::AtLine { line, cause }
}

/// What the user says of a table, so that it need not be inferred.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// A space stands for any run of white space.
    pub delimiter: Option<char>,
    pub decimal: Option<char>,
    /// The number of lines to pass over. The data begins after them.
    pub skip: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Rows and columns, or the shape that a `# shape: 6x5x4` line gives to the values in their order.
    pub shape: Vec<usize>,
    pub element: ElementType,
    delimiter: char,
    decimal: char,
    first_line: u64,
    /// Cells before the data in each row: empty ones, or labels.
    margin: usize,
    columns: usize,
}

/// Begins the comment that gives a table more than two axes.
pub const SHAPE_COMMENT: &str = "# shape: ";

pub struct Reader {
    table: Table,
    lines: Lines,
}

impl Reader {
    pub fn new(table: Table, lines: Lines) -> Reader {
        Reader { table, lines }
    }

    pub fn row(&mut self) -> Result<Option<Vec<Number>>> {
        while self.lines.advance()? {
            let cells = cells::split(cells::content(self.lines.text()), self.table.delimiter);
            if self.lines.number() < self.table.first_line || cells.is_empty() {
                continue;
            } else if cells.len() != self.table.margin + self.table.columns {
                return Err(self.lines.error("the file changed while it was read"));
            }
            let number = |cell: &&str| match cells::number(cell, self.table.decimal) {
                Some((number, _)) => Ok(number),
                None => Err(self.lines.error(format!("{} is not a number", quoted(cell)))),
            };
            return cells[self.table.margin..].iter().map(number).collect::<Result<_>>().map(Some);
        }
        Ok(None)
    }
}
