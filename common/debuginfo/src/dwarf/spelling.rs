//! Declarations as the source has them, with their typedef names and qualifiers.

use super::{Entry, Type};
use gimli::constants as dw;

/// Only a damaged file nests types deeper.
const MOST_NESTING: usize = 32;

/// gcc's names for the integers are in an order that nobody writes.
fn as_people_write(name: &str) -> &str {
    match name {
        "short int" => "short",
        "long int" => "long",
        "long long int" => "long long",
        "short unsigned int" => "unsigned short",
        "long unsigned int" => "unsigned long",
        "long long unsigned int" => "unsigned long long",
        other => other,
    }
}

fn keyword(tag: gimli::DwTag) -> Option<&'static str> {
    match tag {
        dw::DW_TAG_structure_type => Some("struct"),
        dw::DW_TAG_class_type => Some("class"),
        dw::DW_TAG_union_type => Some("union"),
        dw::DW_TAG_enumeration_type => Some("enum"),
        _ => None,
    }
}

impl Entry {
    /// `struct`, `class`, `union` or `enum`.
    pub fn keyword(&self) -> Option<&'static str> {
        keyword(self.tag()?)
    }

    /// Of a variable, function or type. Lengths that are set at run time are `[*]` in C, and `:` in Fortran.
    pub fn declaration(&self) -> Option<String> {
        if self.is_fortran() { self.in_fortran() } else { self.in_c() }
    }

    /// A function's parameters, as in `(double, int)`.
    pub(crate) fn parameter_types(&self) -> Option<String> {
        self.parameter_list(false, 0)
    }

    fn written_parameters(&self) -> Vec<Entry> {
        let declared = self.origins().find(|entry| entry.own(dw::DW_AT_abstract_origin).is_none());
        let mut children = declared.unwrap_or(self.clone()).children();
        children.retain(|child| {
            matches!(child.tag(), Some(dw::DW_TAG_formal_parameter | dw::DW_TAG_unspecified_parameters))
                && if self.unit.is_fortran() {
                    // gfortran calls an array with a descriptor artificial too.
                    child.name().is_some_and(|name| !name.starts_with(['_', '.']))
                } else {
                    !child.flag(dw::DW_AT_artificial)
                }
        });
        children
    }

    fn parameter_list(&self, with_names: bool, depth: usize) -> Option<String> {
        let parameter = |entry: &Entry| match entry.tag()? {
            dw::DW_TAG_unspecified_parameters => Some("...".to_owned()),
            _ => entry.declarator(entry.name().filter(|_| with_names).unwrap_or_default(), depth + 1),
        };
        let parameters = self.written_parameters().iter().map(parameter).collect::<Option<Vec<_>>>()?;
        Some(format!("({})", parameters.join(", ")))
    }

    /// `inner`, declared to be of the type that this entry has.
    fn declarator(&self, inner: String, depth: usize) -> Option<String> {
        let join = |base: &str| Some(format!("{base} {inner}").trim_end().to_owned());
        let Some(of) = self.reference(dw::DW_AT_type) else { return join("void") };
        let enclosed = || if inner.starts_with(['*', '&']) { format!("({inner})") } else { inner.clone() };
        let qualified = |word: &str| match of.reference(dw::DW_AT_type).and_then(|target| target.tag()) {
            Some(dw::DW_TAG_pointer_type) => of.declarator(join(word)?, depth + 1),
            // Its elements have the qualifier too.
            Some(dw::DW_TAG_array_type) => of.declarator(inner.clone(), depth + 1),
            _ => Some(format!("{word} {}", of.declarator(inner.clone(), depth + 1)?)),
        };
        match of.tag().filter(|_| depth < MOST_NESTING)? {
            dw::DW_TAG_pointer_type => of.declarator(format!("*{inner}"), depth + 1),
            dw::DW_TAG_reference_type => of.declarator(format!("&{inner}"), depth + 1),
            dw::DW_TAG_rvalue_reference_type => of.declarator(format!("&&{inner}"), depth + 1),
            dw::DW_TAG_const_type => qualified("const"),
            dw::DW_TAG_volatile_type => qualified("volatile"),
            dw::DW_TAG_restrict_type => qualified("restrict"),
            dw::DW_TAG_atomic_type => qualified("_Atomic"),
            dw::DW_TAG_subroutine_type => {
                of.declarator(enclosed() + &of.parameter_list(false, depth)?, depth + 1)
            }
            dw::DW_TAG_array_type => {
                let Type::Array { axes, .. } = of.as_type() else {
                    return of.declarator(enclosed() + &"[*]".repeat(of.children().len()), depth + 1);
                };
                let own = axes.iter().take(of.children().len());
                let lengths =
                    own.map(|axis| axis.length.map_or("[]".to_owned(), |length| format!("[{length}]")));
                of.declarator(enclosed() + &lengths.collect::<String>(), depth + 1)
            }
            tag => match (keyword(tag), of.qualified_name()) {
                (Some(word), None) => join(&format!("{word} {{...}}")),
                (Some(word), Some(name)) if !self.unit.is_cpp() => join(&format!("{word} {name}")),
                (_, name) => join(as_people_write(&name?)),
            },
        }
    }

    fn member_in_c(&self) -> Option<String> {
        let width = self.number(dw::DW_AT_bit_size).map_or(String::new(), |bits| format!(" : {bits}"));
        let storage = if self.flag(dw::DW_AT_declaration) { "static " } else { "" };
        matches!(self.tag()?, dw::DW_TAG_member | dw::DW_TAG_variable)
            .then(|| self.declarator(self.name().unwrap_or_default(), 0))?
            .map(|declared| format!("    {storage}{declared}{width};\n"))
    }

    /// A structure or enumeration with its body, and no semicolon.
    fn body_in_c(&self) -> Option<String> {
        let (children, head) =
            (self.children(), [self.keyword()?.to_owned()].into_iter().chain(self.qualified_name()));
        let head = head.collect::<Vec<_>>().join(" ");
        if self.tag()? == dw::DW_TAG_enumeration_type {
            let constant = |entry: &Entry| {
                Some(format!("{} = {}", entry.name()?, entry.constant(dw::DW_AT_const_value)?))
            };
            return Some(format!(
                "{head} {{{}}}",
                children.iter().filter_map(constant).collect::<Vec<_>>().join(", ")
            ));
        }
        let bases = children.iter().filter(|child| child.tag() == Some(dw::DW_TAG_inheritance));
        let bases: Vec<String> = bases.filter_map(|base| base.declarator(String::new(), 0)).collect();
        let bases = if bases.is_empty() { String::new() } else { format!(" : {}", bases.join(", ")) };
        Some(format!(
            "{head}{bases} {{\n{}}}",
            children.iter().filter_map(Entry::member_in_c).collect::<String>()
        ))
    }

    fn in_c(&self) -> Option<String> {
        let name = self.qualified_name()?;
        let nameless = || self.reference(dw::DW_AT_type).filter(|of| of.name().is_none())?.body_in_c();
        let text = match self.tag()? {
            dw::DW_TAG_base_type => name,
            dw::DW_TAG_typedef => match nameless() {
                Some(body) => format!("typedef {body} {name}"),
                None => format!("typedef {}", self.declarator(name, 0)?),
            },
            dw::DW_TAG_subprogram | dw::DW_TAG_inlined_subroutine => {
                self.declarator(name + &self.parameter_list(true, 0)?, 0)?
            }
            dw::DW_TAG_enumerator => return None,
            tag if keyword(tag).is_some() => self.body_in_c()?,
            _ => self.declarator(name, 0)?,
        };
        Some(text + ";")
    }

    /// The type that this entry has, with its attributes; and its bounds as far as they are constants.
    fn type_in_fortran(&self, depth: usize) -> Option<(String, String)> {
        let of = self.reference(dw::DW_AT_type).filter(|_| depth < MOST_NESTING)?;
        let attribute = match () {
            () if of.own(dw::DW_AT_allocated).is_some() => ", allocatable",
            () if of.own(dw::DW_AT_associated).is_some() => ", pointer",
            () => "",
        };
        Some(match (of.tag()?, of.as_type()) {
            (dw::DW_TAG_array_type, known) => {
                let bounds: Vec<String> = match known {
                    Type::Array { axes, .. } => axes.iter().rev().map(super::Axis::in_fortran).collect(),
                    _ => vec![":".to_owned(); of.children().len()],
                };
                (of.type_in_fortran(depth + 1)?.0 + attribute, format!("({})", bounds.join(",")))
            }
            (dw::DW_TAG_string_type, Type::Text { length }) => {
                (format!("character(len={length})"), String::new())
            }
            (dw::DW_TAG_string_type, _) => ("character(len=:)".to_owned(), String::new()),
            (dw::DW_TAG_base_type, _) => (of.name()?.replace("kind=", ""), String::new()),
            (dw::DW_TAG_structure_type, Type::Dynamic(_)) => {
                ("character(len=:), allocatable".to_owned(), "(..)".to_owned())
            }
            (dw::DW_TAG_pointer_type, _) if !self.is_argument() => of
                .type_in_fortran(depth + 1)
                .map(|(target, bounds)| (target + ", pointer or allocatable", bounds))?,
            (dw::DW_TAG_structure_type, _) => (format!("type({})", of.name()?), String::new()),
            _ => return of.type_in_fortran(depth + 1),
        })
    }

    fn variable_in_fortran(&self) -> Option<String> {
        let (of, bounds) = self.type_in_fortran(0)?;
        Some(format!("{of} :: {}{bounds}", self.name()?))
    }

    fn in_fortran(&self) -> Option<String> {
        let lines = |entries: &[Entry]| -> String {
            entries
                .iter()
                .filter_map(Entry::variable_in_fortran)
                .map(|line| format!("\n    {line}"))
                .collect()
        };
        let name = self.name()?;
        match self.tag()? {
            dw::DW_TAG_structure_type => Some(format!("type {name}{}\nend type", lines(&self.children()))),
            dw::DW_TAG_subprogram | dw::DW_TAG_inlined_subroutine => {
                let parameters = self.written_parameters();
                let kind =
                    self.type_in_fortran(0).map_or("subroutine".to_owned(), |(of, _)| of + " function");
                let names: Vec<String> = parameters.iter().filter_map(Entry::name).collect();
                Some(format!("{kind} {name}({}){}", names.join(", "), lines(&parameters)))
            }
            _ => self.variable_in_fortran(),
        }
    }
}
