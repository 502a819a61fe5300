//! Cuts a line into cells, and reads a cell as a number.

use crate::Number;

/// Stands for any run of white space.
pub const SPACE: char = ' ';
/// In the order of how surely each one, if it is there, is the delimiter.
pub const DELIMITERS: [char; 5] = [';', '\t', '|', ',', SPACE];

/// Whether the `#` that begins `rest` is a spreadsheet's value, such as `#N/A`, which must not hide its row.
fn begins_value(rest: &str) -> bool {
    let (cell, after) =
        rest.split_at(rest.find(|c| c == '"' || DELIMITERS.contains(&c)).unwrap_or(rest.len()));
    let is_too_wide = cell.len() > 2 && cell.bytes().all(|byte| byte == b'#');
    is_missing(cell)
        || (is_too_wide
            && after.strip_prefix(|c| c != SPACE && DELIMITERS.contains(&c)).is_some_and(resembles_number))
}

/// The line without its comment.
pub fn content(line: &str) -> &str {
    let start = line.trim_start().trim_start_matches('"');
    if start.starts_with(['%', '!'])
        || start.starts_with("//")
        || (start.starts_with('#') && !begins_value(start))
    {
        return "";
    }
    let begins_comment = |&at: &usize| {
        let (before, rest) = line.split_at(at);
        // Microsoft's C library prints `1.#INF` and `1.#QNAN`.
        let is_in_cell = (before.ends_with("1.")
            && ["#IN", "#QNAN", "#SNAN"].iter().any(|word| rest.starts_with(word)))
            || before.ends_with('#');
        !is_in_cell && !begins_value(rest) && before.matches('"').count().is_multiple_of(2)
    };
    line.match_indices('#').map(|(at, _)| at).find(begins_comment).map_or(line, |at| line[..at].trim_end())
}

/// What statistics packages, spreadsheets and C libraries write where they have no number.
fn is_missing(cell: &str) -> bool {
    let marks = ["NA", "N/A", "null", "None", "-", "?", "#N/A", "#NV", "NaNQ", "NaNS", "Indeterminate"];
    // Each language has its own names for these.
    let is_sheet_error = cell.starts_with('#')
        && cell.contains(char::is_uppercase)
        && !cell.contains(char::is_lowercase)
        && (cell.ends_with(['!', '?']) || cell.starts_with("#N/"));
    is_sheet_error
        || marks.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
        || ["***", "nan(", "-nan("].iter().any(|start| cell.starts_with(start))
}

/// The cells, trimmed and unquoted, without the empty ones at the end. Neither quotes nor the
/// brackets of a complex number are cut.
pub fn split(line: &str, delimiter: char) -> Vec<&str> {
    let mut cells = Vec::new();
    let (mut start, mut closer) = (0, None);
    for (at, c) in line.char_indices().chain([(line.len(), delimiter)]) {
        if closer.is_some() && at < line.len() {
            closer = closer.filter(|&closer| closer != c);
        } else if c == delimiter || (delimiter == SPACE && c.is_ascii_whitespace()) {
            let cell = line[start..at].trim();
            if delimiter != SPACE || !cell.is_empty() {
                cells.push(
                    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).map_or(cell, str::trim),
                );
            }
            start = at + c.len_utf8();
        } else if c == '"' || c == '(' {
            closer = Some(if c == '(' { ')' } else { c });
        }
    }
    while cells.last() == Some(&"") {
        cells.pop();
    }
    cells
}

/// Reads a cell whose decimal mark is `mark`. Other marks must set off groups of three digits.
/// It also says whether the other of `.` and `,` did so.
pub fn number(cell: &str, mark: char) -> Option<(Number, bool)> {
    let other = if mark == '.' { ',' } else { '.' };
    if (mark == '.' || !cell.contains(['.', ',']))
        && let Some(number) = Number::parse(cell)
    {
        return Some((number, false));
    }
    let separators = [other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
    let groups: Vec<&str> = whole.trim_start_matches(['+', '-', '−']).split(separators).collect();
    let are_digits = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && groups.iter().all(are_digits);
    if (groups.len() > 1 && !is_grouped) || fraction.contains(separators) || cell.starts_with('(') {
        return None;
    }
    Some((Number::parse(&cell.replace(separators, "").replace(mark, "."))?, whole.contains(other)))
}

pub fn is_number(cell: &str) -> bool {
    number(cell, '.').or_else(|| number(cell, ',')).is_some()
}

/// Whether the cell is more likely a mistyped or missing number than a name.
pub fn resembles_number(cell: &str) -> bool {
    is_missing(cell) || cell.trim_start_matches(['+', '-', '.', '$', '€', '£']).starts_with(char::is_numeric)
}
