//! Names a sampled instruction: its function, and those inlined into it, as a profile shows them.

use crate::dwarf::Source;
use crate::{Binary, FileAddress, Symbol, names};
use object::{Object, ObjectSymbol};
use std::path::Path;
use std::rc::Rc;

/// One function that is active at an address.
pub struct Activation {
    /// As it was written, without parameters.
    pub name: String,
    /// With its parameters, which tell C++ overloads apart.
    pub signature: Option<String>,
    /// Its file, if other files may have a function of the same name.
    pub private_to: Option<Rc<Path>>,
    /// Where it begins.
    pub first_line: Option<u32>,
    pub source: Option<Source>,
}

fn signature(symbol: &str) -> Option<String> {
    let symbol = symbol.split('.').next().filter(|symbol| symbol.starts_with("_Z"))?;
    cpp_demangle::Symbol::new(symbol)
        .ok()?
        .demangle(&cpp_demangle::DemangleOptions::new().no_return_type())
        .ok()
}

/// An OpenMP region keeps its own name. Other copies and pieces of a function count as the function.
fn name_of_symbol(symbol: &str, is_fortran: bool) -> String {
    let could_be_fortran = is_fortran && !symbol.contains(|c: char| c.is_ascii_uppercase());
    let region = symbol.find("._omp_fn").map_or("", |at| &symbol[at..]);
    match names::readable(symbol, could_be_fortran) {
        name if name.is_empty() => symbol.to_owned(),
        name => name + region,
    }
}

impl Binary {
    /// Whether some of it was written in Fortran, as far as its symbols tell.
    pub fn has_fortran(&self) -> bool {
        let is_telling =
            |name: &str| name == "MAIN__" || name.starts_with("_gfortran_") || name.contains("_MOD_");
        self.elf.object().is_some_and(|object| {
            object.dynamic_symbols().chain(object.symbols()).any(|symbol| symbol.name().is_ok_and(is_telling))
        })
    }

    /// Every name of the function at `address`.
    pub fn aliases_at(&self, address: FileAddress) -> &[Symbol] {
        let Some(start) = self.symbol_at(address).map(|symbol| symbol.span.start) else { return &[] };
        let all = self.functions();
        &all[all.partition_point(|symbol| symbol.span.start < start)
            ..all.partition_point(|symbol| symbol.span.start <= start)]
    }

    /// The outermost first; none where neither debug information nor a symbol covers `address`.
    /// `has_fortran` is what [`Binary::has_fortran`] says.
    pub fn activations(&self, address: FileAddress, has_fortran: bool) -> Vec<Activation> {
        let symbol = self.symbol_at(address).map(|symbol| symbol.name.as_str());
        let unit = self.dwarf().and_then(|dwarf| dwarf.unit_at(address));
        let line = unit.as_ref().and_then(|unit| unit.lines().of_instruction(address));
        let scopes = unit.as_ref().map(|unit| unit.functions_at(address)).unwrap_or_default();
        if scopes.is_empty() {
            let by_symbol = |symbol| Activation {
                name: name_of_symbol(symbol, has_fortran),
                signature: signature(symbol),
                private_to: None,
                first_line: None,
                source: line,
            };
            return symbol.map(by_symbol).into_iter().collect();
        }

        let sources = scopes.iter().skip(1).map(|inlined| inlined.called_from.clone()).chain([line]);
        let describe = |(scope, source): (&Rc<crate::dwarf::Scope>, Option<Source>)| {
            let exported = scope.entry.exported_name();
            // In C the symbol is the name that callers know: `malloc`, and not `__GI___libc_malloc`.
            let is_c = |symbol: &&str| !scope.entry.is_fortran() && !symbol.starts_with("_Z");
            let name = match symbol.filter(|_| scope.called_from.is_none()) {
                Some(symbol) if is_c(&symbol) || scope.name().is_empty() || symbol.contains("._omp_fn") => {
                    name_of_symbol(symbol, scope.entry.is_fortran())
                }
                _ => scope.name().to_owned(),
            };
            let private_to = source.as_ref().filter(|_| exported.is_none()).map(|source| source.file.clone());
            Activation {
                name,
                signature: exported.as_deref().and_then(signature),
                private_to,
                first_line: scope.entry.declared_line(),
                source,
            }
        };
        scopes.iter().zip(sources).map(describe).collect()
    }
}
