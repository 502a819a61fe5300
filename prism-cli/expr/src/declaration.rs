//! Types as text. Typedefs and qualifiers are not kept, so a type shows as what it stands for.

use crate::{Error, Evaluator, Expression, Result};
use prism_debuginfo::dwarf::{Axis, Type};

/// Only a damaged file has more pointers in a row.
const MOST_NESTING: usize = 32;

fn in_c(of: &Type, inner: String, depth: usize) -> String {
    let base = match of {
        _ if depth > MOST_NESTING => "...".to_owned(),
        Type::Pointer(target) => return in_c(&target.get(), format!("*{inner}"), depth + 1),
        Type::Reference(target) => return in_c(&target.get(), format!("&{inner}"), depth + 1),
        Type::Array { element, axes } => {
            let inner = if inner.starts_with(['*', '&']) { format!("({inner})") } else { inner };
            let length = |axis: &Axis| axis.length.map_or("[]".to_owned(), |length| format!("[{length}]"));
            return in_c(element, inner + &axes.iter().map(length).collect::<String>(), depth + 1);
        }
        Type::Text { length } => return format!("char {inner}[{length}]"),
        Type::Function => return format!("function ({inner})"),
        Type::Void => "void".to_owned(),
        Type::Boolean { .. } => "bool".to_owned(),
        Type::Character { signed } => if *signed { "char" } else { "unsigned char" }.to_owned(),
        Type::Integer { size, signed } => {
            let name =
                [(1, "char"), (2, "short"), (4, "int"), (8, "long")].into_iter().find(|(own, _)| own == size);
            format!("{}{}", if *signed { "" } else { "unsigned " }, name.map_or("__int128", |(_, name)| name))
        }
        Type::Float { size: 4 } => "float".to_owned(),
        Type::Float { size: 8 } => "double".to_owned(),
        Type::Float { .. } => "long double".to_owned(),
        Type::Complex { size } => in_c(&Type::Float { size: size / 2 }, "_Complex".to_owned(), depth),
        Type::Enumeration { constants, .. } => {
            format!("enum {{{}}}", constants.iter().map(|(name, _)| &**name).collect::<Vec<_>>().join(", "))
        }
        Type::Record { name, .. } if name.is_empty() => "struct {...}".to_owned(),
        Type::Record { name, .. } => name.to_string(),
        Type::Dynamic(_) => "<an array whose bounds are set at run time>".to_owned(),
        Type::Unreadable(what) => format!("<{what}>"),
    };
    format!("{base} {inner}")
}

fn in_fortran(of: &Type, name: &str) -> String {
    let base = match of {
        Type::Array { element, axes } => {
            let bounds = |axis: &Axis| {
                let upper = axis.length.map(|length| axis.lower.wrapping_add(length as i64).wrapping_sub(1));
                format!("{}:{}", axis.lower, upper.map_or("*".to_owned(), |upper| upper.to_string()))
            };
            return in_fortran(
                element,
                &format!("{name}({})", axes.iter().rev().map(bounds).collect::<Vec<_>>().join(",")),
            );
        }
        Type::Integer { size, .. } => format!("integer({size})"),
        Type::Boolean { size } => format!("logical({size})"),
        Type::Float { size } => format!("real({})", size.min(&10)),
        Type::Complex { size } => format!("complex({})", (size / 2).min(10)),
        Type::Text { length } => format!("character(len={length})"),
        Type::Record { name, .. } => format!("type({name})"),
        _ => return in_c(of, name.to_owned(), 0),
    };
    format!("{base} :: {name}")
}

impl Evaluator<'_> {
    fn declare(self, of: &Type, name: &str) -> String {
        if self.0.is_fortran() { in_fortran(of, name) } else { in_c(of, name.to_owned(), 0) + ";" }
    }

    /// Of a value, or else of the type of that name.
    pub fn declaration(self, text: &str) -> Result<String> {
        let keyword =
            text.split_once(' ').filter(|(word, _)| ["struct", "class", "enum", "union"].contains(word));
        let name = keyword.map_or(text, |(_, name)| name.trim());
        if keyword.is_none() {
            let expression = crate::parse(text, self.0.is_fortran())?;
            match (self.object(&expression), expression) {
                (Err(Error::Undefined(_)), Expression::Name(_)) if self.0.named_type(name).is_some() => {}
                (value, _) => return Ok(self.declare(&value?.of, text)),
            }
        }
        Ok(match self.0.named_type(name).ok_or_else(|| Error::Undefined(name.to_owned()))? {
            Type::Record { members, .. } => {
                let lines: String = members
                    .iter()
                    .map(|member| {
                        format!(
                            "    {}\n",
                            self.declare(
                                &member.of,
                                if member.is_base_class { "(base)" } else { &member.name }
                            )
                        )
                    })
                    .collect();
                if self.0.is_fortran() {
                    format!("type {name}\n{lines}end type")
                } else {
                    format!("{text} {{\n{lines}}};")
                }
            }
            of => format!("typedef {}", self.declare(&of, name)),
        })
    }
}
