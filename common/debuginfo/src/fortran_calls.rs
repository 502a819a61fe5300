//! Finds the true line of a Fortran call.
//!
//! gfortran gives no line to a call through a generic interface whose arguments need no
//! preparation, which is most calls under `use mpi_f08`. Such a call inherits the line of a
//! construct around it: the procedure's head, an `if`, an `end do`. The source tells which it was.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// What the line table says about the function in which a call is.
pub struct Surroundings {
    /// Every line that has code.
    pub lines: BTreeSet<u32>,
    /// The nearest other lines before and after the call, in the order of the code.
    pub before: Option<u32>,
    pub after: Option<u32>,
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
    fn ends_procedure(&self) -> bool {
        ["end", "contains"].contains(&self.text.as_str())
            || ["endsubroutine", "endfunction", "endprogram", "endprocedure"]
                .iter()
                .any(|end| self.text.starts_with(end))
    }
}

/// The line of the call to `callee` that the line table puts on line `given`, unless that cannot be told.
pub fn true_line(
    source: &str,
    fixed_form: bool,
    callee: &str,
    given: u32,
    around: &Surroundings,
) -> Option<u32> {
    let statements = statements(source, fixed_form);
    let mut procedures = statements.split_inclusive(Statement::ends_procedure);
    let procedure = procedures
        .find(|procedure| procedure.last().is_some_and(|last| *last.lines.end() >= given))
        .unwrap_or_default();
    let wanted = format!("call{}(", callee.to_lowercase());
    let calls = procedure.iter().filter(|statement| statement.text.replace('&', "").contains(&wanted));
    if calls.clone().any(|call| call.lines.contains(&given)) {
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
    // With no candidate, the call came through a macro or another procedure.
    candidates.pop().or(Some(given))
}
