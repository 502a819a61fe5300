//! From a function's name or a source line to the addresses at which to stop.

use crate::dwarf::{Entry, Scope, Source, Type, Unit};
use crate::{Binary, FileAddress, names};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

/// A place in the source, as a user names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Location {
    /// The file's name, with as many of its directories as the user gave.
    Line(String, u32),
    /// `MAIN` is Fortran's main program.
    Function(String),
}

#[derive(Clone)]
pub struct Resolved {
    pub address: FileAddress,
    pub source: Option<Source>,
    /// How many inlined functions deep the place is.
    pub inline_depth: usize,
}

fn is_named(file: &Path, wanted: &str) -> bool {
    let wanted: PathBuf = Path::new(wanted)
        .components()
        .filter(|part| !matches!(part, Component::CurDir | Component::ParentDir))
        .collect();
    file.ends_with(&wanted) || file.with_extension("").ends_with(&wanted)
}

impl Scope {
    pub fn is_named(&self, wanted: &str) -> bool {
        // gfortran's own `main` calls the main program, which may itself be named main.
        match wanted {
            "MAIN" | "MAIN_" | "MAIN__" => self.is_fortran_main(),
            "main" if self.is_fortran_main() => false,
            _ => match wanted
                .strip_suffix(')')
                .and_then(|_| wanted.split_once('('))
                .filter(|(name, _)| !name.is_empty())
            {
                Some((name, parameters)) if !wanted.ends_with("operator()") => {
                    let own = || {
                        self.entry
                            .parameter_types()
                            .unwrap_or_default()
                            .replace(' ', "")
                            .replace("__cxx11::", "")
                    };
                    self.is_named(name.trim())
                        && own() == format!("({}", parameters.replace(' ', "").replace("void)", ")"))
                }
                _ => names::matches(self.name(), wanted, self.entry.is_fortran()),
            },
        }
    }

    /// The first address at which its parameters can be read.
    pub fn body(&self) -> u64 {
        let unit = &self.entry.unit;
        let Some(first) = self
            .ranges
            .iter()
            .find(|range| range.contains(&self.start))
            .filter(|_| self.called_from.is_none())
        else {
            return self.start;
        };
        let rows = unit.lines().rows_in(self.start..first.end);
        let second = || {
            rows.iter().find(|row| {
                row.address > self.start && row.is_statement && !unit.contents().has_location_lists
            })
        };
        // gfortran works out the bounds of the arguments in code that it gives the first and the last line; so does gcc for `a[n][m]`.
        let has_bounds = |variable: &Entry| matches!(variable.type_of(), Type::Pointer(target) if matches!(target.get(), Type::Dynamic(_)));
        let first_statement = || {
            let (head, end) = (rows.first()?.line, rows.iter().map(|row| row.line).max()?);
            let is_plain = !unit.contents().has_location_lists
                && (self.entry.is_fortran() || self.variables.iter().any(has_bounds));
            rows.iter().find(|row| is_plain && row.is_statement && row.line > head && row.line < end)
        };
        rows.iter()
            .find(|row| row.ends_prologue)
            .or_else(first_statement)
            .or_else(second)
            .map_or(self.start, |row| row.address)
    }
}

impl Binary {
    pub fn units(&self) -> impl Iterator<Item = Rc<Unit>> {
        self.dwarf().into_iter().flat_map(|dwarf| dwarf.units())
    }

    /// See [`crate::dwarf::Dwarf::units_naming`].
    pub fn units_naming(&self, name: &str) -> Vec<Rc<Unit>> {
        self.dwarf().map_or(Vec::new(), |dwarf| dwarf.units_naming(name).to_vec())
    }

    /// The functions of that name that can be called as they are declared: not a clone or a part.
    pub fn callable(&self, name: &str) -> Vec<Rc<Scope>> {
        let is_whole = |function: &Scope| {
            self.functions()
                .iter()
                .any(|symbol| symbol.span.start == function.start && !symbol.name.contains('.'))
        };
        let functions =
            self.units_naming(name).into_iter().flat_map(|unit| unit.contents().functions.clone());
        let mut found: Vec<_> = functions
            .filter(|function| function.is_named(name) && function.host().is_none() && is_whole(function))
            .collect();
        found.sort_by_key(|function| function.start);
        found.dedup_by_key(|function| function.start);
        found
    }

    /// The source files of that name.
    pub fn files_named(&self, name: &str) -> Vec<Rc<Path>> {
        let mut files: Vec<_> =
            self.units().flat_map(|unit| unit.files()).filter(|file| is_named(file, name)).collect();
        files.sort();
        files.dedup();
        files
    }

    /// Every copy of the place: each inlined one, and each instance of a template.
    pub fn resolve(&self, location: &Location) -> Vec<Resolved> {
        let mut found = match location {
            Location::Line(file, line) => self.resolve_line(file, *line),
            Location::Function(name) => self.resolve_function(name),
        };
        found.sort_by_key(|place| place.address);
        found.dedup_by_key(|place| place.address);
        found
    }

    /// The functions of that name in the symbol table.
    pub fn resolve_symbol(&self, name: &str) -> Vec<Resolved> {
        let last = name.rsplit("::").next().unwrap_or(name);
        let symbols =
            self.functions().iter().filter(|symbol| symbol.name.contains(last) && !symbol.name.contains('.'));
        let is_fortran_name = |symbol: &str| symbol.strip_suffix('_') == Some(name);
        let named = symbols.filter(|symbol| {
            is_fortran_name(&symbol.name)
                || names::matches(&names::readable(&symbol.name, false), name, false)
        });
        named
            .map(|symbol| Resolved { address: FileAddress(symbol.span.start), source: None, inline_depth: 0 })
            .collect()
    }

    fn resolve_function(&self, name: &str) -> Vec<Resolved> {
        let mut found = Vec::new();
        for unit in self.units_naming(name) {
            let mut pending: Vec<(&Rc<Scope>, usize)> =
                unit.contents().functions.iter().map(|scope| (scope, 0)).collect();
            while let Some((scope, inline_depth)) = pending.pop() {
                let is_wanted = !scope.is_block && scope.is_named(name);
                // The optimiser may split a function, and inline or call one part from the other.
                let is_part = || {
                    inline_depth == 0
                        && self
                            .symbol_at(FileAddress(scope.start))
                            .is_some_and(|symbol| symbol.name.contains(".part."))
                };
                if is_wanted && !is_part() {
                    let address = FileAddress(scope.body());
                    found.push(Resolved {
                        address,
                        source: unit.lines().at(address).map(|line| line.source),
                        inline_depth,
                    });
                }
                let inner = scope.children.iter().filter(|child| {
                    !(is_wanted && child.start == scope.start && child.name() == scope.name())
                });
                pending.extend(inner.map(|child| (child, inline_depth + usize::from(!child.is_block))));
            }
        }
        let has_no_source =
            |symbol: &Resolved| self.dwarf().and_then(|dwarf| dwarf.unit_at(symbol.address)).is_none();
        found.extend(self.resolve_symbol(name).into_iter().filter(has_no_source));
        found
    }

    /// A line without code stands for the next one that has some.
    fn resolve_line(&self, file: &str, wanted: u32) -> Vec<Resolved> {
        let mut rows = Vec::new();
        for unit in self.units() {
            let is_the_file: Vec<bool> = unit.files().iter().map(|path| is_named(path, file)).collect();
            if is_the_file.contains(&true) {
                let later =
                    unit.lines().rows().iter().filter(|row| row.is_statement && row.line >= wanted.max(1));
                rows.extend(
                    later
                        .filter(|row| is_the_file.get(row.file as usize) == Some(&true))
                        .map(|row| (unit.clone(), *row)),
                );
            }
        }
        let line = rows.iter().map(|(_, row)| row.line).min();
        rows.retain(|(_, row)| Some(row.line) == line);

        // One stop for each time that the line is reached: at its first address in each copy of the function.
        // The part that the optimiser has moved away as unlikely counts as another copy.
        let mut seen: Vec<(Rc<Scope>, Option<usize>)> = Vec::new();
        let mut found = Vec::new();
        for (unit, row) in rows {
            let functions = unit.functions_at(FileAddress(row.address));
            let source = Source { file: unit.lines().file(row.file).clone(), line: row.line };
            let inline_depth = functions
                .iter()
                .skip(1)
                .take_while(|inlined| inlined.called_from.as_ref() != Some(&source))
                .count();
            let function = functions.get(inline_depth);
            let part = functions
                .first()
                .and_then(|real| real.ranges.iter().position(|range| range.contains(&row.address)));
            if function.is_some_and(|function| {
                seen.iter().any(|other| Rc::ptr_eq(&other.0, function) && other.1 == part)
            }) {
                continue;
            }
            seen.extend(function.map(|function| (function.clone(), part)));
            let address = function
                .filter(|function| function.start == row.address)
                .map_or(row.address, |function| function.body());
            found.push(Resolved { address: FileAddress(address), source: Some(source), inline_depth });
        }
        found
    }
}
