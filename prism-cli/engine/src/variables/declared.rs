//! Everything in the program that has some name, and names that say which is meant: `` `a.out`heat.c`main`i ``.

use super::FrameContext;
use super::names::{Found, keep_placed};
use crate::frame::Frame;
use crate::{Module, Stack, Target};
use prism_debuginfo::dwarf::{Entry, Global, Scope, Type, Unit};
use prism_debuginfo::name_matches;
use prism_expr::{Context, Error, Evaluator, Expression, Result, Storage, Value};
use std::rc::Rc;

enum Kind {
    /// With its enumeration, if it is a constant of one.
    Global(Option<Entry>),
    Type,
    Function(Rc<Scope>),
    /// Of that function.
    Local(Rc<Scope>),
}

struct Declared {
    kind: Kind,
    entry: Entry,
    module: Module,
    /// The executable or library, the source file, any module or function, and its own name.
    path: Vec<String>,
}

impl Declared {
    fn full_name(&self) -> String {
        self.path.iter().map(|part| format!("`{part}")).collect()
    }

    fn class(&self) -> &'static str {
        match self.kind {
            Kind::Global(Some(_)) => "constant",
            Kind::Global(None) | Kind::Local(_) => "variable",
            Kind::Type => "type",
            Kind::Function(_) => "procedure",
        }
    }

    /// Any qualifier but the last may be left out.
    fn is_in(&self, qualifiers: &[&str]) -> bool {
        let is_fortran = self.entry.is_fortran();
        let is_named = |part: &str, wanted: &str| {
            name_matches(part, wanted, is_fortran)
                || part.rsplit_once('.').is_some_and(|(stem, _)| stem == wanted)
        };
        let Some((last, outer)) = qualifiers.split_last() else { return true };
        let around = &self.path[..self.path.len() - 1];
        let is_direct = match &self.kind {
            Kind::Local(function) => function.is_named(last),
            _ => around.iter().any(|part| is_named(part, last)),
        };
        let mut around = around.iter();
        is_direct && outer.iter().all(|wanted| around.any(|part| is_named(part, wanted)))
    }
}

fn in_unit(module: &Module, unit: &Rc<Unit>, name: &str, found: &mut Vec<Declared>) {
    let mut add = |kind, entry: &Entry, names: &[&str]| {
        let file = module.file.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let separator = if entry.is_fortran() { "::" } else { "`" };
        let path = [file, entry.source_unit().name()]
            .into_iter()
            .chain(names.iter().flat_map(|name| name.split(separator)).map(str::to_owned));
        found.push(Declared { kind, entry: entry.clone(), module: module.clone(), path: path.collect() });
    };
    for global in unit.contents().globals.iter().filter(|global| global.is_named(name)) {
        let kind = if global.entry.is_type() { Kind::Type } else { Kind::Global(global.enumeration.clone()) };
        let keyword = global.entry.keyword().filter(|_| !global.entry.is_fortran());
        add(
            kind,
            &global.entry,
            &[&keyword.map_or(global.name.clone(), |word| format!("{word} {}", global.name))],
        );
    }
    // The functions with code of their own come before the inlined copies.
    let mut pending: std::collections::VecDeque<_> =
        unit.contents().functions.iter().map(|function| (function, function)).collect();
    while let Some((scope, function)) = pending.pop_front() {
        if !scope.is_block && scope.is_named(name) {
            add(Kind::Function(scope.clone()), &scope.entry, &[scope.name()]);
        }
        if let Some(entry) = scope.variable(name).filter(|entry| !entry.is_declaration()) {
            add(Kind::Local(function.clone()), &entry, &[function.name(), &entry.name().unwrap_or_default()]);
        }
        pending.extend(
            scope.children.iter().map(|child| (child, if child.is_block { function } else { child })),
        );
    }
}

/// `name` may have qualifiers.
fn declared(target: &dyn Target, name: &str) -> Vec<Declared> {
    let mut qualifiers: Vec<&str> = name.split('`').filter(|part| !part.is_empty()).collect();
    let (name, mut found) = (qualifiers.pop().unwrap_or_default(), Vec::new());
    for module in target.modules().users() {
        for unit in module.file.binary().map_or(Vec::new(), |binary| binary.units_naming(name)) {
            in_unit(module, &unit, name, &mut found);
        }
    }
    keep_placed(&mut found, |declared| matches!(declared.kind, Kind::Global(_)).then_some(&declared.entry));
    found.retain(|declared| declared.is_in(&qualifiers));
    found
}

fn without_repeats(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

impl FrameContext<'_> {
    /// The variable or function that a name with qualifiers means.
    pub(super) fn qualified(&self, name: &str) -> Option<Found> {
        let mut all = declared(self.target, name);
        all.retain(|declared| !matches!(declared.kind, Kind::Type));
        // A file's name without its ending may also be a function's.
        if all.iter().any(|declared| matches!(declared.kind, Kind::Local(_))) {
            all.retain(|declared| matches!(declared.kind, Kind::Local(_)));
        }
        self.only_one(name, all)
    }

    pub(super) fn function(&self, name: &str) -> Option<Found> {
        let mut all = declared(self.target, name);
        all.retain(|declared| matches!(declared.kind, Kind::Function(_)));
        let is_near = |declared: &Declared| {
            self.unit.as_ref().is_some_and(|unit| Rc::ptr_eq(unit, &declared.entry.unit))
        };
        if all.iter().any(is_near) {
            all.retain(is_near);
        }
        self.only_one(name, all)
    }

    fn only_one(&self, name: &str, all: Vec<Declared>) -> Option<Found> {
        let first = all.first()?;
        // Every unit has its own entry for an inline function, and for a variable in a common block.
        let is_same = |other: &&Declared| {
            other.path == first.path
                || (other.path[2..] == first.path[2..] && other.entry.exported_name().is_some())
        };
        if let Some(other) = all.iter().find(|other| !is_same(other)) {
            let cause = format!("\"{name}\" could be {} or {}", first.full_name(), other.full_name());
            return Some(Found { entry: None, value: Err(Error::Other(cause)) });
        }
        let value = match &first.kind {
            Kind::Local(function) => self.local_of(function, first),
            Kind::Function(function) if function.called_from.is_none() => Ok(Value {
                of: Type::Function,
                storage: Storage::Memory(first.module.address(function.start)),
            }),
            Kind::Function(_) | Kind::Type => {
                Ok(Value { of: Type::Function, storage: Storage::Bytes(Vec::new()) })
            }
            Kind::Global(enumeration) => {
                let global = Global {
                    name: String::new(),
                    entry: first.entry.clone(),
                    enumeration: enumeration.clone(),
                };
                self.global_value(&global, &first.module)
            }
        };
        Some(Found { entry: Some(first.entry.clone()), value })
    }

    /// In this frame, or else in the function's innermost. Only a static one has a value without any.
    fn local_of(&self, function: &Scope, local: &Declared) -> Result<Value> {
        let name = &local.path[local.path.len() - 1];
        let is_in = |context: &FrameContext| {
            context.own_scopes().last().is_some_and(|own| own.is_instance_of(&function.entry))
        };
        if let Some(found) = is_in(self).then(|| self.local(name)).flatten() {
            return found.value;
        }
        for shown in Stack::of(self.target, self.thread).0 {
            let context =
                FrameContext::new(self.target, self.rank, self.thread, &shown.frame, shown.inline_depth);
            if let Some(found) = is_in(&context).then(|| context.local(name)).flatten() {
                return context.for_another_frame(found.value);
            }
        }
        let frame = Frame::inactive(&local.module, local.module.address(function.start));
        let value = FrameContext::new(self.target, self.rank, self.thread, &frame, 0)
            .value(&local.entry, &local.module)?;
        Ok(if let Storage::Memory(_) = value.storage {
            value
        } else {
            Value { storage: Storage::Inactive, ..value }
        })
    }

    /// All that has the name, each as its class and its full name.
    pub fn whereis(&self, name: &str) -> Result<Vec<String>> {
        let all = declared(self.target, name);
        let lines = without_repeats(
            all.iter().map(|declared| format!("{}: {}", declared.class(), declared.full_name())),
        );
        if lines.is_empty() { Err(Error::Undefined(name.to_owned())) } else { Ok(lines) }
    }

    /// The full name of what the name means here.
    pub fn which(&self, name: &str) -> Result<String> {
        let Some(Found { entry, value }) = self.find(name) else {
            let of_type =
                declared(self.target, name).into_iter().find(|declared| matches!(declared.kind, Kind::Type));
            return of_type
                .map(|declared| declared.full_name())
                .ok_or_else(|| Error::Undefined(name.to_owned()));
        };
        let Some(entry) = entry else { return value.map(|_| format!("this->{name}")) };
        let all = declared(self.target, &entry.name().unwrap_or_default());
        let found = all.iter().find(|declared| declared.entry == entry);
        found.map(Declared::full_name).ok_or_else(|| Error::Undefined(name.to_owned()))
    }

    /// The declaration of a name, or of a variable with the type of an expression.
    pub fn whatis(&self, text: &str) -> Result<String> {
        let (start, last) = text.rsplit_once('`').unwrap_or(("", text));
        let types = |name: &str, needs_keyword: bool| {
            let mut all = declared(self.target, &format!("{start}`{name}"));
            all.retain(|declared| matches!(declared.kind, Kind::Type));
            // A typedef of the same name is shown with it.
            all.first().filter(|_| {
                !needs_keyword || all.iter().any(|declared| declared.entry.keyword().is_some())
            })?;
            Some(without_repeats(all.iter().filter_map(|declared| declared.entry.declaration())).join("\n"))
        };
        if let Some(("struct" | "class" | "enum" | "union" | "type", name)) = last.split_once(' ') {
            return types(name.trim(), true).ok_or_else(|| Error::Undefined(text.to_owned()));
        }
        let by_value = || Evaluator(self).declaration(text);
        let Ok(Expression::Name(name)) = prism_expr::parse(text, self.is_fortran()) else {
            return by_value();
        };
        let Some(Found { entry, value }) = self.find(&name) else {
            return types(last, false).map_or_else(by_value, Ok);
        };
        let written = entry.as_ref().and_then(Entry::declaration);
        if let Ok(Value { of: Type::Function, .. }) = value {
            let mut overloads = declared(self.target, &name);
            overloads.retain(|declared| matches!(declared.kind, Kind::Function(_)));
            return Ok(without_repeats(overloads.iter().filter_map(|declared| declared.entry.declaration()))
                .join("\n"));
        }
        // Bounds that are set at run time are what one wants to know.
        let has_bounds = value.is_ok_and(|value| self.is_fortran() || matches!(value.of, Type::Dynamic(_)));
        match written {
            Some(written) if has_bounds => Ok(by_value().unwrap_or(written)),
            Some(written) => Ok(written),
            None => by_value(),
        }
    }

    /// The program's global variables that have a place.
    pub(crate) fn globals(&self) -> Vec<(String, Value)> {
        let mut found = Vec::new();
        for module in self.target.modules().users() {
            for unit in module.file.binary().into_iter().flat_map(|binary| binary.units()) {
                let variables = unit
                    .contents()
                    .globals
                    .iter()
                    .filter(|global| !global.entry.is_type() && global.enumeration.is_none());
                found.extend(variables.filter_map(|global| {
                    Some((global.name.clone(), self.global_value(global, module).ok()?))
                }));
            }
        }
        found
    }

    /// The names that are near at hand: the frame's variables, and its file's globals and functions.
    pub fn nearby_names(&self) -> Vec<String> {
        let contents = self.unit.iter().map(|unit| unit.contents());
        let globals =
            contents.clone().flat_map(|contents| &contents.globals).filter(|global| !global.entry.is_type());
        let functions = contents.flat_map(|contents| &contents.functions).map(|function| function.name());
        let own =
            globals.map(|global| &*global.name).chain(functions).filter(|name| !name.starts_with("std::"));
        self.local_names()
            .into_iter()
            .chain(own.map(|name| name.rsplit("::").next().unwrap_or(name).to_owned()))
            .collect()
    }
}
