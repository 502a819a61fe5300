//! Finds the true line of a Fortran call.
//!
//! gfortran gives no line to a call through a generic interface whose arguments need no
//! preparation, which is most calls under `use mpi_f08`. Such a call inherits the line of a
//! construct around it: the procedure's head, an `if`, an `end do`. The source tells which it was.

use crate::{Binary, FileAddress};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;

/// What the line table says about the function in which a call is.
struct Surroundings {
    /// Every line that has code.
    lines: BTreeSet<u32>,
    /// The nearest other lines before and after the call, in the order of the code.
    before: Option<u32>,
    after: Option<u32>,
}

/// In lower case, without comments and blanks.
struct Statement {
    lines: RangeInclusive<u32>,
    text: String,
}

fn statements(source: &str, fixed_form: bool) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    for (line, number) in source.lines().zip(1..) {
        let code = line.split('!').next().unwrap_or_default();
        let text: String = code.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase).collect();
        if text.is_empty() || text.starts_with('#') || (fixed_form && line.starts_with(['c', 'C', '*'])) {
            continue;
        }
        let marked =
            fixed_form && line.strip_prefix("     ").is_some_and(|rest| !rest.starts_with([' ', '0']));
        match statements.last_mut().filter(|last| marked || last.text.ends_with('&')) {
            Some(last) => {
                last.lines = *last.lines.start()..=number;
                last.text += &text;
            }
            None => statements.push(Statement { lines: number..=number, text }),
        }
    }
    statements
}

impl Statement {
    /// Whether it opens, divides or closes a procedure or a construct.
    fn can_enclose(&self) -> bool {
        let text = self.text.trim_start_matches(|c: char| c.is_ascii_digit());
        let starts = [
            "end",
            "if(",
            "else",
            "do",
            "select",
            "case",
            "block",
            "associate",
            "program",
            "continue",
            "return",
            "stop",
        ];
        let is_head = ["subroutine", "function", "moduleprocedure"].iter().any(|word| text.contains(word));
        // A construct can have a name.
        let begins = |text: &str| starts.iter().any(|start| text.starts_with(start));
        is_head || begins(text) || text.split_once(':').is_some_and(|(_, rest)| begins(rest))
    }

    fn ends_procedure(&self) -> bool {
        ["end", "contains"].contains(&self.text.as_str())
            || ["endsubroutine", "endfunction", "endprogram", "endprocedure"]
                .iter()
                .any(|end| self.text.starts_with(end))
    }
}

/// The line of the call to `callee` that the line table puts on line `given`, unless that cannot be told.
fn true_line(source: &str, fixed_form: bool, callee: &str, given: u32, around: &Surroundings) -> Option<u32> {
    let statements = statements(source, fixed_form);
    let mut procedures = statements.split_inclusive(Statement::ends_procedure);
    let procedure = procedures
        .find(|procedure| procedure.last().is_some_and(|last| *last.lines.end() >= given))
        .unwrap_or_default();
    let wanted = format!("call{}(", callee.to_lowercase());
    let calls = procedure.iter().filter(|statement| statement.text.replace('&', "").contains(&wanted));
    let is_plain = |statement: &Statement| statement.lines.contains(&given) && !statement.can_enclose();
    if calls.clone().any(|call| call.lines.contains(&given)) || procedure.iter().any(is_plain) {
        return Some(given);
    }
    let without_code = calls.filter(|call| around.lines.range(call.lines.clone()).next().is_none());
    let mut candidates: Vec<u32> = without_code.map(|call| *call.lines.start()).collect();
    if candidates.len() > 1 {
        // It is certain only if the code on both sides is that of the lines on both sides.
        let others = || around.lines.iter().copied().filter(|&line| line != given);
        candidates.retain(|&call| {
            (others().rfind(|&line| line < call), others().find(|&line| line > call))
                == (around.before, around.after)
        });
        return if let [only] = candidates[..] { Some(only) } else { None };
    }
    // With no candidate, the call came through another procedure.
    candidates.pop().or(Some(given))
}

/// The line of the call to `callee` at `address`, which the line table puts on line `given` of `file`.
pub fn line_of_call(
    binary: &Binary,
    address: FileAddress,
    callee: &str,
    file: &Path,
    given: u32,
) -> Option<u32> {
    let rows = || {
        let (span, unit) = (binary.symbol_at(address)?.span.clone(), binary.dwarf()?.unit_at(address)?);
        let rows = unit
            .lines()
            .rows_in(span)
            .iter()
            .filter(|row| row.line > 0 && **unit.lines().file(row.file) == *file);
        Some(rows.map(|row| (row.address, row.line)).collect::<Vec<_>>())
    };
    let rows = rows().unwrap_or_default();
    let Some(text) = binary.was_built_from(file).then(|| std::fs::read(file).ok()).flatten() else {
        // Without the source, only the line of the procedure's head is plainly no call.
        return Some(given).filter(|&given| rows.first().is_none_or(|&(_, head)| head != given));
    };
    let others = rows.iter().filter(|&&(_, line)| line != given);
    let around = Surroundings {
        lines: rows.iter().map(|&(_, line)| line).collect(),
        before: others.clone().rfind(|(start, _)| *start <= address.0).map(|&(_, line)| line),
        after: others.clone().find(|(start, _)| *start > address.0).map(|&(_, line)| line),
    };
    let is_fixed = |ending: &std::ffi::OsStr| {
        ["f", "for", "f77", "ftn"].iter().any(|fixed| ending.eq_ignore_ascii_case(fixed))
    };
    true_line(&String::from_utf8_lossy(&text), file.extension().is_some_and(is_fixed), callee, given, &around)
}
