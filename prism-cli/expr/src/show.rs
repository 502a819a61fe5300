//! Values as text, on one line.

use crate::arithmetic::Number;
use crate::{Error, Evaluator, Result, Storage, Value};
use prism_debuginfo::dwarf::Type;

/// Of scalars in one value, and of characters in one string.
const MOST_SHOWN: usize = 200;

/// As C's `%g`.
fn float(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return value.to_string().to_lowercase();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let exponent: i32 = exponent.parse().unwrap_or(0);
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }.to_owned()
    };
    if (-4..digits as i32).contains(&exponent) {
        trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}

/// What is left to show of one value, and how.
#[derive(Clone, Copy)]
struct Room {
    scalars: usize,
    is_exact: bool,
}

impl Evaluator<'_> {
    /// If it `is_exact`, floating-point numbers have all the digits that it takes to tell any two apart.
    pub fn show(self, value: &Value, is_exact: bool) -> Result<String> {
        match self.whole(value, &mut Room { scalars: MOST_SHOWN, is_exact }) {
            Err(Error::OptimizedOut) => Ok("<optimized out>".to_owned()),
            shown => shown,
        }
    }

    fn whole(self, value: &Value, room: &mut Room) -> Result<String> {
        room.scalars = room.scalars.saturating_sub(1);
        let is_fortran = self.0.is_fortran();
        Ok(match &value.of {
            Type::Record { members, .. } => {
                let part =
                    |number: usize| Ok((members[number].name.clone(), self.part_of(value, &members[number])));
                self.list(members.len() as u64, part, room)?
            }
            Type::Array { element, axes }
                if axes.len() == 1 && matches!(**element, Type::Character { .. }) =>
            {
                self.text(value, axes[0].length, true)?
            }
            Type::Array { axes, .. } => {
                let length = axes[0].length.ok_or("the array's length is not known; give an index")?;
                self.list(
                    length,
                    |number| {
                        Ok((
                            String::new(),
                            self.element(value.clone(), i128::from(axes[0].lower) + number as i128)?,
                        ))
                    },
                    room,
                )?
            }
            Type::Text { length } => self.text(value, Some(*length as u64), false)?,
            Type::Complex { size } => {
                let part = |offset: usize| {
                    self.whole(&value.part(offset as i64, Type::Float { size: size / 2 }), &mut room.clone())
                };
                format!("({},{})", part(0)?, part(size / 2)?)
            }
            Type::Pointer(target) | Type::Reference(target) => {
                let address = value.number(self.0)?.truncated() as u64;
                let string = Value { of: target.get(), storage: Storage::Memory(address) };
                let text = (address != 0 && matches!(string.of, Type::Character { .. }))
                    .then(|| self.text(&string, None, true).unwrap_or_else(|error| format!("<{error}>")));
                format!("{address:#x}{}", text.map_or(String::new(), |text| format!(" {text}")))
            }
            Type::Enumeration { constants, size, signed } => {
                let number = value.number(self.0)?;
                let named = constants
                    .iter()
                    .find(|(_, constant)| Number::integer(*constant, *size, *signed) == number);
                named.map_or(number.truncated().to_string(), |(name, _)| name.clone())
            }
            Type::Character { .. } => {
                let code = value.number(self.0)?.truncated();
                format!("{code} '{}'", (code as u8).escape_ascii())
            }
            _ => match value.number(self.0)? {
                Number::Truth(truth) if is_fortran => format!(".{truth}."),
                Number::Truth(truth) => truth.to_string(),
                Number::Integer { value, signed: true, .. } => value.to_string(),
                Number::Integer { value, .. } => (value as u128).to_string(),
                Number::Float { value, size } if room.is_exact => {
                    float(value, if size == 4 { 9 } else { 17 })
                }
                Number::Float { value, size } => float(value, if size == 4 { 7 } else { 16 }),
            },
        })
    }

    fn list(
        self,
        length: u64,
        part: impl Fn(usize) -> Result<(String, Value)>,
        room: &mut Room,
    ) -> Result<String> {
        let mut items = Vec::new();
        for number in 0..length as usize {
            if room.scalars == 0 {
                items.push(format!("... {} more", length - number as u64));
                break;
            }
            let (name, value) = part(number)?;
            let shown = match self.whole(&value, room) {
                // Nothing that follows an unreadable start is likely to be readable.
                Err(error @ Error::Unreadable(_)) if number == 0 => return Err(error),
                shown => shown.unwrap_or_else(|error| format!("<{error}>")),
            };
            items.push(if name.is_empty() { shown } else { format!("{name} = {shown}") });
        }
        Ok(format!("{{{}}}", items.join(", ")))
    }

    fn text(self, start: &Value, length: Option<u64>, ends_at_zero: bool) -> Result<String> {
        let mut bytes = Vec::new();
        let length = length.unwrap_or(u64::MAX);
        for offset in 0..length.min(MOST_SHOWN as u64) {
            match start.part(offset as i64, Type::Character { signed: false }).bytes(self.0)?[0] {
                0 if ends_at_zero => return Ok(format!("\"{}\"", bytes.escape_ascii())),
                byte => bytes.push(byte),
            }
        }
        Ok(format!("\"{}\"{}", bytes.escape_ascii(), if length > MOST_SHOWN as u64 { "..." } else { "" }))
    }
}
