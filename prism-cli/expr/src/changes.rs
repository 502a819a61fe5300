//! Says how a watched value has changed.

use crate::{Evaluator, Storage, Style, Value};
use prism_debuginfo::dwarf::Type;

/// Up to this size, both whole values are shown.
const SMALL: usize = 32;

impl Evaluator<'_> {
    /// The way from `value` to the scalar in which the byte at `offset` is, and that scalar.
    fn scalar_at(self, value: Value, offset: u64) -> (String, Value) {
        let inner = match &value.of {
            Type::Array { element, .. } => element.size().filter(|&size| size > 0).map(|size| {
                let number = offset / size as u64;
                (self.indices(&value, number), value.nth(number), offset % size as u64)
            }),
            Type::Record { members, .. } => members.iter().find_map(|member| {
                let within =
                    offset.checked_sub(member.bit_offset / 8).filter(|_| member.bit_size.is_none())?;
                let mark = if self.0.is_fortran() { '%' } else { '.' };
                let step = if member.is_base_class || member.name.is_empty() {
                    String::new()
                } else {
                    format!("{mark}{}", member.name)
                };
                (within < member.of.size()? as u64).then(|| (step, value.member(member), within))
            }),
            _ => None,
        };
        let Some((step, part, offset)) = inner else { return (String::new(), value) };
        let (rest, scalar) = self.scalar_at(part, offset);
        (step + &rest, scalar)
    }

    /// `value` is in one piece of memory, or a copy if it is small, and was `before`. `changed` goes from the first byte that differs now to the last.
    pub fn change(self, name: &str, value: &Value, before: &[u8], changed: std::ops::Range<usize>) -> String {
        let (path, part) = if before.len() <= SMALL {
            (String::new(), value.clone())
        } else {
            self.scalar_at(value.clone(), changed.start as u64)
        };
        let start = value.extent().zip(part.extent()).map_or(0, |(whole, part)| (part.0 - whole.0) as usize);
        let end = (start + part.of.size().unwrap_or(0)).min(before.len());
        let old = Value { of: part.of.clone(), storage: Storage::File(before[start..end].into(), 0) };
        let [old, new] = [old, part]
            .map(|value| self.show(&value, Style::default()).unwrap_or_else(|error| format!("<{error}>")));
        format!(
            "{name}{path} was {old}, and is {new}{}",
            if changed.end <= end { "" } else { ", and more of it has changed" }
        )
    }
}
