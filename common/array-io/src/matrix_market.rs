//! The Matrix Market exchange format: both forms, every field and every symmetry.

use crate::{Error, Lines, Number, Result, quoted};
use prism_layout::ElementType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Real,
    Complex,
    Integer,
    /// Entries have no values, and count as 1.
    Pattern,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    General,
    Symmetric,
    SkewSymmetric,
    Hermitian,
}

/// The imaginary part, as a share of the real one or of 1, that arithmetic may have left on a Hermitian diagonal.
const ROUNDING: f64 = 1e-6;
const FIELDS: [&str; 4] = ["real", "complex", "integer", "pattern"];
const SYMMETRIES: [&str; 4] = ["general", "symmetric", "skew-symmetric", "hermitian"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub rows: u64,
    pub columns: u64,
    /// Whether each entry gives its indices. Otherwise they run down the columns.
    pub is_coordinate: bool,
    pub field: Field,
    pub symmetry: Symmetry,
    /// How many entries the file holds; mirror images come on top.
    pub stored: u64,
}

/// Indices start at 0. Entries at one place add up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub row: u64,
    pub column: u64,
    pub value: Number,
}

/// The banner and the size line.
impl std::fmt::Display for Header {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let form = if self.is_coordinate { "coordinate" } else { "array" };
        writeln!(f, "%%MatrixMarket matrix {form} {} {}", FIELDS[self.field as usize], self.symmetry.name())?;
        match self.is_coordinate {
            true => writeln!(f, "{} {} {}", self.rows, self.columns, self.stored),
            false => writeln!(f, "{} {}", self.rows, self.columns),
        }
    }
}

impl Symmetry {
    pub fn name(self) -> &'static str {
        SYMMETRIES[self as usize]
    }
}

impl Header {
    /// Of a general matrix: a sparse one if it has `entries`.
    pub fn general(rows: u64, columns: u64, element: ElementType, entries: Option<u64>) -> Header {
        let floating = if element.is_complex() { Field::Complex } else { Field::Real };
        Header {
            rows,
            columns,
            is_coordinate: entries.is_some(),
            field: if element.is_integer() { Field::Integer } else { floating },
            symmetry: Symmetry::General,
            stored: entries.unwrap_or(rows.saturating_mul(columns)),
        }
    }

    pub fn element(&self) -> ElementType {
        match self.field {
            Field::Real | Field::Pattern => ElementType::Float64,
            Field::Complex => ElementType::Complex128,
            Field::Integer => ElementType::Int64,
        }
    }

    /// Refuses a header whose entries could not fit in a file of `bytes`.
    pub fn check_length(&self, bytes: u64) -> Result<()> {
        match self.stored <= bytes / 2 {
            true => Ok(()),
            false => Err(Error::Malformed(format!(
                "its header claims {} entries, but the file holds only {bytes} bytes",
                self.stored
            ))),
        }
    }

    /// In the array form, the first row of `column` that is stored.
    fn first_row(&self, column: u64) -> u64 {
        match self.symmetry {
            Symmetry::General => 0,
            Symmetry::SkewSymmetric => column + 1,
            Symmetry::Symmetric | Symmetry::Hermitian => column,
        }
    }
}

/// Appends a value and the end of its line.
pub fn write_value(value: Number, is_single: bool, text: &mut String) {
    if let Number::Complex(re, im) = value {
        Number::Real(re).write(is_single, text);
        text.push(' ');
        Number::Real(im).write(is_single, text);
    } else {
        value.write(is_single, text);
    }
    text.push('\n');
}

/// The current line without its comment.
fn content(lines: &Lines) -> &str {
    lines.text().split('%').next().unwrap_or_default().trim()
}

/// Goes to the next line that holds more than a comment.
fn advance(lines: &mut Lines) -> Result<bool> {
    while lines.advance()? {
        if !content(lines).is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Gives every entry of the matrix, mirror images included.
pub struct Reader {
    pub header: Header,
    lines: Lines,
    read: u64,
    /// In the array form, the row and column of the next value.
    next: (u64, u64),
    mirrored: Option<Entry>,
    /// Whether the entries off the diagonal are below it, once one has been read.
    are_below: Option<bool>,
}

impl Reader {
    pub fn new(mut lines: Lines) -> Result<Reader> {
        while lines.advance()? && lines.text().trim().is_empty() {}
        let banner = lines.text().to_lowercase();
        let words: Vec<&str> = banner.split_whitespace().collect();
        let ["%%matrixmarket" | "%matrixmarket", object, form, field, symmetry] = words[..] else {
            return Err(
                lines.error("expected a banner such as \"%%MatrixMarket matrix coordinate real general\"")
            );
        };
        let among = |word: &str, known: &[&str]| {
            let found = known.iter().position(|&name| name == word);
            found.ok_or_else(|| lines.error(format!("{} is not one of {}", quoted(word), known.join(", "))))
        };
        let is_vector = among(object, &["matrix", "vector"])? == 1;
        let is_coordinate = among(form, &["array", "coordinate"])? == 1;
        let field = match field {
            "double" => Field::Real,
            "unsigned-integer" => Field::Integer,
            _ => [Field::Real, Field::Complex, Field::Integer, Field::Pattern][among(field, &FIELDS)?],
        };
        let symmetry = [Symmetry::General, Symmetry::Symmetric, Symmetry::SkewSymmetric, Symmetry::Hermitian]
            [among(symmetry, &SYMMETRIES)?];
        if !is_coordinate && field == Field::Pattern {
            return Err(lines.error("an array cannot be a pattern"));
        } else if is_coordinate && is_vector {
            return Err(lines.error("a sparse vector must be written as a matrix of one column"));
        }

        advance(&mut lines)?;
        let sizes: Option<Vec<u64>> =
            content(&lines).split_whitespace().map(|word| word.parse().ok()).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), is_coordinate) {
            (Some(&[rows]), false) if is_vector => (rows, 1, None),
            (Some(&[rows, columns]), false) => (rows, columns, None),
            (Some(&[rows, columns, entries]), true) => (rows, columns, Some(entries)),
            (_, false) => return Err(lines.error("expected the numbers of rows and columns")),
            (_, true) => return Err(lines.error("expected the numbers of rows, columns and entries")),
        };
        if symmetry != Symmetry::General && rows != columns {
            return Err(
                lines.error(format!("a {} matrix must be square, not {rows}x{columns}", symmetry.name()))
            );
        }
        let stored = entries.unwrap_or(match symmetry {
            Symmetry::General => rows.saturating_mul(columns),
            Symmetry::SkewSymmetric => rows.saturating_mul(rows.saturating_sub(1)) / 2,
            _ => rows.saturating_mul(rows.saturating_add(1)) / 2,
        });
        let header = Header { rows, columns, is_coordinate, field, symmetry, stored };
        Ok(Reader { header, lines, read: 0, next: (header.first_row(0), 0), mirrored: None, are_below: None })
    }

    pub fn entry(&mut self) -> Result<Option<Entry>> {
        if let Some(entry) = self.mirrored.take() {
            return Ok(Some(entry));
        }
        let (read, stored) = (self.read, self.header.stored);
        match (advance(&mut self.lines)?, read < stored) {
            (true, true) => self.read += 1,
            (false, false) => return Ok(None),
            (true, false) => {
                return Err(self
                    .lines
                    .error(format!("there are more entries than the {stored} that the header claims")));
            }
            (false, true) => {
                return Err(self
                    .lines
                    .error(format!("the header claims {stored} entries, but the file ends after {read}")));
            }
        }
        let entry = self.parse().map_err(|cause| self.lines.error(cause))?;
        self.next = match self.next {
            (row, column) if row + 1 < self.header.rows => (row + 1, column),
            (_, column) => (self.header.first_row(column + 1), column + 1),
        };
        let image = match (self.header.symmetry, entry.value) {
            (Symmetry::General, _) => return Ok(Some(entry)),
            (Symmetry::SkewSymmetric, Number::Integer(integer)) => Number::Integer(
                integer
                    .checked_neg()
                    .ok_or_else(|| self.lines.error("its negative does not fit in an integer of 64 bits"))?,
            ),
            (Symmetry::SkewSymmetric, Number::Real(value)) => Number::Real(-value),
            (Symmetry::SkewSymmetric, Number::Complex(re, im)) => Number::Complex(-re, -im),
            (Symmetry::Hermitian, Number::Complex(re, im)) => Number::Complex(re, -im),
            (_, value) => value,
        };
        self.check_triangle(entry).map_err(|cause| self.lines.error(cause))?;
        self.mirrored = (entry.row != entry.column).then_some(Entry {
            row: entry.column,
            column: entry.row,
            value: image,
        });
        Ok(Some(entry))
    }

    /// The format stores only the lower triangle of a matrix with a symmetry. The upper one alone is as clear,
    /// but with both, entries would count twice.
    fn check_triangle(&mut self, Entry { row, column, value }: Entry) -> std::result::Result<(), String> {
        let symmetry = self.header.symmetry;
        if row != column && *self.are_below.get_or_insert(row > column) != (row > column) {
            Err(format!(
                "a {} file holds one triangle, but this has entries in both; if it holds the whole matrix, its banner must say general",
                symmetry.name()
            ))
        } else if row == column
            && symmetry == Symmetry::SkewSymmetric
            && (value.re(), value.im()) != (0.0, 0.0)
        {
            Err("a skew-symmetric matrix has only zeros on its diagonal".into())
        } else if row == column
            && symmetry == Symmetry::Hermitian
            && value.im().abs() > ROUNDING * value.re().abs().max(1.0)
        {
            Err("a hermitian matrix has only real numbers on its diagonal".into())
        } else {
            Ok(())
        }
    }

    fn parse(&self) -> std::result::Result<Entry, String> {
        let mut words = content(&self.lines).split_whitespace();
        let mut word = |what: &str| words.next().ok_or_else(|| format!("the entry has no {what}"));
        let mut index = |what: &str, extent: u64| {
            let text = word(what)?;
            let index = text.parse().ok().filter(|index| (1..=extent).contains(index));
            index
                .map(|index: u64| index - 1)
                .ok_or_else(|| format!("the {what} {} is not from 1 to {extent}", quoted(text)))
        };
        let (row, column) = match self.header.is_coordinate {
            true => (index("row", self.header.rows)?, index("column", self.header.columns)?),
            false => self.next,
        };
        let mut number = |what: &str| {
            let text = word(what)?;
            let number = Number::parse(text).filter(|number| !matches!(number, Number::Complex(..)));
            number.ok_or_else(|| format!("{} is not a number", quoted(text)))
        };
        let value = match self.header.field {
            Field::Pattern => Number::Real(1.0),
            Field::Real => Number::Real(number("value")?.re()),
            Field::Complex => Number::Complex(number("value")?.re(), number("imaginary part")?.re()),
            Field::Integer => match number("value")? {
                whole @ Number::Integer(_) => whole,
                large if large.re().abs() >= i64::MAX as f64 => {
                    return Err(format!("{:e} does not fit in an integer of 64 bits", large.re()));
                }
                long if long.re().abs() >= 2f64.powi(53) => {
                    return Err("an integer so long must be written with no point or exponent".into());
                }
                whole if whole.re().fract() == 0.0 => Number::Integer(whole.integer()),
                other => return Err(format!("{} is not an integer, as the banner promises", other.re())),
            },
        };
        match words.next() {
            Some(extra) => {
                Err(format!("{} follows a whole {} entry", quoted(extra), FIELDS[self.header.field as usize]))
            }
            None => Ok(Entry { row, column, value }),
        }
    }
}
