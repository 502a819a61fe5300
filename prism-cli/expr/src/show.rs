//! Values as text, on one line.

use crate::arithmetic::Number;
use crate::value::little_endian;
use crate::{Error, Evaluator, Result, Storage, Value};
use prism_debuginfo::dwarf::{Axis, Type};

/// Of scalars in one value, and of characters in one string.
const MOST_SHOWN: usize = 200;

/// As C's `%g`.
pub fn float(value: f64, digits: usize) -> String {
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

/// How numbers are written.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Style {
    /// 2, 8, 10 or 16. Outside 10, a number shows its bits.
    pub radix: u32,
    pub float_digits: usize,
    pub double_digits: usize,
}

impl Default for Style {
    fn default() -> Style {
        Style { radix: 10, float_digits: 7, double_digits: 16 }
    }
}

impl Style {
    /// With all the digits that it takes to tell any two numbers apart.
    pub fn exact(self) -> Style {
        Style { float_digits: 9, double_digits: 17, ..self }
    }
}

/// What is left to show of one value, and how.
#[derive(Clone, Copy)]
struct Room {
    scalars: usize,
    style: Style,
}

fn more(count: u64) -> String {
    format!("... {count} more; print a part to see them")
}

impl Evaluator<'_> {
    pub fn show(self, value: &Value, style: Style) -> Result<String> {
        match self.whole(value, &mut Room { scalars: MOST_SHOWN, style }) {
            Err(Error::OptimizedOut) => Ok("<optimized out>".to_owned()),
            shown => shown,
        }
    }

    /// The elements for which `mask` holds, each with its indices.
    pub fn show_where(self, value: &Value, mask: &Value, style: Style) -> Result<String> {
        self.common_shape(&[value.clone(), mask.clone()])?;
        if value.axes().is_empty() || mask.axes().is_empty() {
            return Err("where needs an array, and a mask of its shape".into());
        }
        let (mut items, mut left_out, mut room) = (Vec::new(), 0, Room { scalars: MOST_SHOWN, style });
        self.each_chunk(mask, |start, numbers| {
            for (at, _) in (start..).zip(numbers).filter(|(_, number)| number.is_true()) {
                if room.scalars == 0 {
                    left_out += 1;
                    continue;
                }
                let indices = value.position(at).into_iter().zip(value.axes());
                let indices = self.as_written(
                    indices.map(|(at, axis)| axis.lower.wrapping_add(at as i64).to_string()).collect(),
                );
                let label = if self.0.is_fortran() {
                    format!("({})", indices.join(","))
                } else {
                    format!("[{}]", indices.join("]["))
                };
                items.push(format!("{label} = {}", self.whole(&value.nth(at), &mut room)?));
            }
            Ok(())
        })?;
        items.extend((left_out > 0).then(|| more(left_out)));
        Ok(format!("{{{}}}", items.join(", ")))
    }

    fn whole(self, value: &Value, room: &mut Room) -> Result<String> {
        room.scalars = room.scalars.saturating_sub(1);
        let (is_fortran, Style { radix, float_digits, double_digits }) = (self.0.is_fortran(), room.style);
        let digits = |value, size| float(value, if size == 4 { float_digits } else { double_digits });
        let value = &self.contents(self.settled(value.clone())?)?;
        if let Some(held) = self.held_pointer(value) {
            let address = held.number(self.0)?.truncated();
            let content =
                (address != 0 && room.scalars > 0).then(|| self.whole(&self.pointee(&held, 0)?, room));
            let content =
                content.map(|shown| format!(" -> {}", shown.unwrap_or_else(|error| format!("<{error}>"))));
            return Ok(format!("{address:#x}{}", content.unwrap_or_default()));
        }
        if let Some(items) = self.tree_items(value, MOST_SHOWN) {
            let (count, items) = items?;
            return self.list(count, |number| Ok((String::new(), items[number].clone())), room);
        }
        Ok(match &value.of {
            of if radix != 10 && of.is_number() && !matches!(of, Type::Complex { .. }) => {
                let bits = little_endian(&value.bytes(self.0)?);
                match radix {
                    2 => format!("{bits:#b}"),
                    8 if bits > 0 => format!("0{bits:o}"),
                    8 => "0".to_owned(),
                    _ => format!("{bits:#x}"),
                }
            }
            Type::Record { members, .. } => {
                let is_empty = |of: &Type| matches!(of, Type::Record { members, .. } if members.is_empty());
                let members: Vec<_> =
                    members.iter().filter(|member| !(member.is_base_class && is_empty(&member.of))).collect();
                let part =
                    |number: usize| Ok((members[number].name.clone(), self.part_of(value, members[number])));
                self.list(members.len() as u64, part, room)?
            }
            Type::Array { element, axes }
                if matches!(axes[..], [Axis { stride: 1, .. }])
                    && radix == 10
                    && matches!(**element, Type::Character { .. }) =>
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
                Number::Float { value, size } => digits(value, size),
                Number::Complex { real, imaginary, size } => {
                    format!("({},{})", digits(real, size), digits(imaginary, size))
                }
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
                items.push(more(length - number as u64));
                break;
            }
            let (name, value) = part(number)?;
            let shown = match self.whole(&value, room) {
                // Nothing that follows an unreadable start is likely to be readable.
                Err(Error::Unreadable(at))
                    if number == 0 && matches!(value.storage, Storage::Memory(own) if own == at) =>
                {
                    return Err(Error::Unreadable(at));
                }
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
