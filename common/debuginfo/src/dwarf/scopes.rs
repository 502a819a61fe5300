//! A unit's functions, with their blocks and inlined calls, and its global variables.

use super::{Entry, Source, Type, Unit, code_ranges};
use crate::{Reader, names};
use gimli::AttributeValue;
use gimli::constants as dw;
use std::cell::OnceCell;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

const MOST_NESTING: usize = 300;

/// A function, an inlined copy of one, or a block.
pub struct Scope {
    pub entry: Entry,
    pub is_block: bool,
    pub ranges: Vec<Range<u64>>,
    /// Where it is entered.
    pub start: u64,
    /// For an inlined copy.
    pub called_from: Option<Source>,
    /// Parameters first.
    pub variables: Vec<Entry>,
    /// Its `use` and `using` statements.
    imports: Vec<Entry>,
    pub children: Vec<Rc<Scope>>,
    name: OnceCell<String>,
}

pub struct Parameter {
    pub of: Type,
    /// As Fortran passes all but those with the `value` attribute.
    pub is_by_address: bool,
}

pub struct Global {
    /// With its namespaces or its module.
    pub name: String,
    pub entry: Entry,
    /// For a constant of an enumeration, that type.
    pub enumeration: Option<Entry>,
}

#[derive(Default)]
pub struct Contents {
    pub functions: Vec<Rc<Scope>>,
    /// Also the named types, for which [`Entry::is_type`] holds.
    pub globals: Vec<Global>,
    /// The compiler has tracked variables through the code, so they are right even in a prologue.
    pub has_location_lists: bool,
    /// The `use` and `using` statements outside functions, each with the namespaces or module around it.
    pub imports: Vec<(Rc<str>, Entry)>,
    /// The namespaces and classes around each declared function, variable and namespace.
    prefixes: HashMap<gimli::UnitOffset, Rc<str>>,
    /// The function around each one that is written inside another.
    hosts: HashMap<gimli::UnitOffset, Entry>,
}

impl Global {
    /// Its language is looked up only where the case of letters decides.
    pub fn is_named(&self, wanted: &str) -> bool {
        names::matches(&self.name, wanted, true)
            && (names::matches(&self.name, wanted, false) || self.entry.is_fortran())
    }
}

impl Scope {
    pub fn contains(&self, address: u64) -> bool {
        self.ranges.iter().any(|range| range.contains(&address))
    }

    /// Qualified, and without parameters.
    pub fn name(&self) -> &str {
        self.name.get_or_init(|| {
            let entry = &self.entry;
            let mangled =
                entry.linkage_name().filter(|name| name.starts_with("_Z") || name.contains("_MOD_"));
            mangled.map_or_else(
                || entry.qualified_name().unwrap_or_default(),
                |name| names::readable(&name, false),
            )
        })
    }

    pub fn variable(&self, name: &str) -> Option<Entry> {
        let is_fortran = self.entry.is_fortran();
        let is_named = |entry: &Entry| {
            entry.name().is_some_and(|own| own == name || (is_fortran && own.eq_ignore_ascii_case(name)))
        };
        // An inlined copy may not mention a variable that it has optimised away.
        let declared = self.entry.origins().skip(1).flat_map(|origin| origin.children());
        let declared = declared
            .filter(|entry| matches!(entry.tag(), Some(dw::DW_TAG_variable | dw::DW_TAG_formal_parameter)));
        self.variables.iter().cloned().chain(declared).find(is_named)
    }

    /// The function whose variables this one shares: that around a contained procedure or an OpenMP region.
    pub fn host(&self) -> Option<Entry> {
        self.entry.origins().find_map(|entry| entry.unit.contents().hosts.get(&entry.offset).cloned())
    }

    /// Whether it is that function, or a copy of it.
    pub fn is_instance_of(&self, function: &Entry) -> bool {
        self.entry.origins().last() == function.origins().last()
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        let at = crate::FileAddress(self.body());
        let parameter = |entry: &Entry| Parameter {
            of: entry.type_of(),
            is_by_address: entry.is_fortran() && entry.is_indirect(at),
        };
        self.variables.iter().filter(|entry| entry.is_argument()).map(parameter).collect()
    }

    /// With those that only its abstract form has.
    pub fn all_imports(&self) -> impl Iterator<Item = Entry> {
        let declared = self.entry.origins().skip(1).flat_map(|origin| origin.children());
        let is_import = |entry: &Entry| entry.own(dw::DW_AT_import).is_some();
        let with_renamings = |import: Entry| import.children().into_iter().chain([import]);
        self.imports.iter().cloned().chain(declared.filter(is_import).flat_map(with_renamings))
    }

    pub fn is_fortran_main(&self) -> bool {
        self.entry.is_fortran()
            && (self.entry.flag(dw::DW_AT_main_subprogram)
                || self.entry.linkage_name().as_deref() == Some("MAIN__"))
    }
}

impl Entry {
    pub fn qualified_name(&self) -> Option<String> {
        let declaration = self.origins().last()?;
        let prefix =
            declaration.unit.contents().prefixes.get(&declaration.offset).map_or("", |prefix| prefix);
        Some(format!("{prefix}{}", self.name()?))
    }

    /// Whether this `use` or `using` statement is for a whole module or namespace.
    pub fn imports_all(&self) -> bool {
        self.tag() == Some(dw::DW_TAG_imported_module)
    }

    /// The qualified name that this `use` or `using` statement would have `name` stand for.
    pub fn imported_as(&self, name: &str) -> Option<String> {
        let imported = self.reference(dw::DW_AT_import)?;
        let name = if self.unit.is_fortran() { name.to_lowercase() } else { name.to_owned() };
        if self.imports_all() {
            let is_renamed = |child: &Entry| {
                child.reference(dw::DW_AT_import).and_then(|old| old.name()).as_ref() == Some(&name)
            };
            return Some(format!("{}::{name}", imported.qualified_name()?))
                .filter(|_| !self.children().iter().any(is_renamed));
        }
        imported.qualified_name().filter(|_| self.name().or_else(|| imported.name()) == Some(name))
    }

    /// Whether this function has a variable of that name.
    pub fn declares(&self, name: &str) -> bool {
        self.children().iter().any(|child| match child.tag() {
            Some(dw::DW_TAG_lexical_block | dw::DW_TAG_common_block) => child.declares(name),
            _ => child.name().is_some_and(|own| names::matches(&own, name, self.unit.is_fortran())),
        })
    }

    pub fn is_type(&self) -> bool {
        !matches!(self.tag(), Some(dw::DW_TAG_variable | dw::DW_TAG_enumerator | dw::DW_TAG_constant))
    }
}

type Node<'a, 'b, 'c> = gimli::EntriesTreeNode<'a, 'b, 'c, Reader>;

struct Walk<'a> {
    unit: &'a Rc<Unit>,
    sections: &'a gimli::Dwarf<Reader>,
    contents: Contents,
    /// The innermost one around the walk.
    function: Option<Entry>,
}

impl Contents {
    pub(super) fn parse(unit: &Rc<Unit>) -> Option<Contents> {
        let dwarf = unit.dwarf.upgrade()?;
        let mut walk =
            Walk { unit, sections: &dwarf.sections, contents: Contents::default(), function: None };
        walk.children(unit.raw.entries_tree(None).ok()?.root().ok()?, &"".into(), None, 0);
        Some(walk.contents)
    }
}

impl Walk<'_> {
    fn children(&mut self, node: Node, prefix: &Rc<str>, mut scope: Option<&mut Scope>, depth: usize) {
        let mut children = node.children();
        while let Some(child) = children.next().ok().flatten().filter(|_| depth < MOST_NESTING) {
            self.visit(child, prefix, scope.as_deref_mut(), depth + 1);
        }
    }

    fn visit(&mut self, node: Node, prefix: &Rc<str>, scope: Option<&mut Scope>, depth: usize) {
        let (tag, entry) =
            (node.entry().tag(), Entry { unit: self.unit.clone(), offset: node.entry().offset() });
        if !prefix.is_empty()
            && matches!(
                tag,
                dw::DW_TAG_subprogram
                    | dw::DW_TAG_variable
                    | dw::DW_TAG_member
                    | dw::DW_TAG_constant
                    | dw::DW_TAG_namespace
                    | dw::DW_TAG_typedef
                    | dw::DW_TAG_enumeration_type
                    | dw::DW_TAG_structure_type
                    | dw::DW_TAG_class_type
                    | dw::DW_TAG_union_type
            )
        {
            self.contents.prefixes.insert(entry.offset, prefix.clone());
        }
        match (tag, scope) {
            (dw::DW_TAG_subprogram, scope) => {
                let around = self.function.replace(entry.clone());
                self.contents.hosts.extend(scope.and(around.clone()).map(|host| (entry.offset, host)));
                let function = self.scope(node, entry, depth);
                self.contents.functions.extend(function);
                self.function = around;
            }
            (dw::DW_TAG_imported_module | dw::DW_TAG_imported_declaration, mut scope) => {
                // Those that rename come before the module that they are from.
                self.children(node, prefix, scope.as_deref_mut(), depth);
                match scope {
                    Some(scope) => scope.imports.push(entry),
                    None => self.contents.imports.push((prefix.clone(), entry)),
                }
            }
            (dw::DW_TAG_inlined_subroutine | dw::DW_TAG_lexical_block, Some(scope)) => {
                scope.children.extend(self.scope(node, entry, depth))
            }
            (dw::DW_TAG_common_block, scope) => self.children(node, prefix, scope, depth),
            (dw::DW_TAG_formal_parameter | dw::DW_TAG_variable | dw::DW_TAG_constant, Some(scope)) => {
                let location = node.entry().attr_value(dw::DW_AT_location);
                self.contents.has_location_lists |= matches!(
                    location,
                    Ok(Some(AttributeValue::LocationListsRef(_) | AttributeValue::DebugLocListsIndex(_)))
                );
                scope.variables.push(entry);
            }
            (dw::DW_TAG_variable | dw::DW_TAG_constant | dw::DW_TAG_typedef | dw::DW_TAG_base_type, _) => {
                self.global(entry, prefix, None)
            }
            (dw::DW_TAG_enumeration_type, _) => {
                let own = entry.name().filter(|_| entry.flag(dw::DW_AT_enum_class));
                let inner = own.map_or(prefix.to_string(), |name| format!("{prefix}{name}::"));
                entry
                    .children()
                    .into_iter()
                    .for_each(|constant| self.global(constant, &inner, Some(entry.clone())));
                self.global(entry, prefix, None);
            }
            (
                dw::DW_TAG_namespace
                | dw::DW_TAG_module
                | dw::DW_TAG_structure_type
                | dw::DW_TAG_class_type
                | dw::DW_TAG_union_type,
                _,
            ) => {
                let inner = entry.name().map_or(prefix.clone(), |name| format!("{prefix}{name}::").into());
                if !matches!(tag, dw::DW_TAG_namespace | dw::DW_TAG_module) {
                    self.global(entry, prefix, None);
                }
                self.children(node, &inner, None, depth);
            }
            _ => {}
        }
    }

    fn global(&mut self, entry: Entry, prefix: &str, enumeration: Option<Entry>) {
        if let Some(name) = entry.name().filter(|_| !entry.is_declaration()) {
            let declared_in = entry
                .origins()
                .last()
                .filter(|declaration| Rc::ptr_eq(&declaration.unit, self.unit))
                .and_then(|declaration| self.contents.prefixes.get(&declaration.offset));
            let name = format!("{}{name}", declared_in.map_or(prefix, |prefix| prefix));
            self.contents.globals.push(Global { name, entry, enumeration });
        }
    }

    fn scope(&mut self, node: Node, entry: Entry, depth: usize) -> Option<Rc<Scope>> {
        let (die, raw) = (node.entry(), &self.unit.raw);
        let ranges: Vec<_> = self.sections.die_ranges(raw, die).into_iter().flat_map(code_ranges).collect();
        let value = |name| die.attr_value(name).ok().flatten();
        let entry_pc =
            value(dw::DW_AT_entry_pc).and_then(|value| self.sections.attr_address(raw, value).ok()?);
        let start = entry_pc
            .filter(|pc| ranges.iter().any(|range| range.contains(pc)))
            .or(ranges.first().map(|range| range.start));
        let called_from = match (
            value(dw::DW_AT_call_file),
            value(dw::DW_AT_call_line).and_then(|line| line.udata_value()),
        ) {
            (Some(AttributeValue::FileIndex(file)), Some(line)) => {
                Some(Source { file: self.unit.lines().file(file as u32).clone(), line: line as u32 })
            }
            _ => None,
        };
        let is_block = die.tag() == dw::DW_TAG_lexical_block;
        let (variables, imports, children, name) = Default::default();
        let mut scope = Scope {
            entry,
            is_block,
            ranges,
            start: start.unwrap_or(0),
            called_from,
            variables,
            imports,
            children,
            name,
        };
        // Even a function without code can have one inside it: a contained procedure, or a lambda.
        self.children(node, &"".into(), Some(&mut scope), depth);
        start.map(|_| Rc::new(scope))
    }
}
