//! What a table's cells show of its decimal mark and its type.

use super::{at_line, cells};
use crate::{Number, Result, quoted};
use prism_layout::ElementType;

/// A line, and a cell in it.
type Sighting = Option<(u64, String)>;

/// What the cells have shown so far.
#[derive(Default)]
pub struct Evidence {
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
}

impl Evidence {
    pub fn add(&mut self, cell: &str, line: u64, decimal: Option<char>) -> std::result::Result<(), String> {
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

    pub fn decimal(&self, delimiter: char) -> Result<char> {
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

    pub fn has_only_integers(&self) -> bool {
        !self.has_fraction && !self.has_complex
    }

    pub fn element(&self) -> ElementType {
        match (self.has_complex, self.has_long && !self.has_fraction) {
            (true, _) => ElementType::Complex128,
            (false, true) => ElementType::Int64,
            (false, false) => ElementType::Float64,
        }
    }
}
