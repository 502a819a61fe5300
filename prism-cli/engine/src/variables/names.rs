//! Which variable a name means in a frame, by the rules of its language.

use super::FrameContext;
use crate::Module;
use prism_debuginfo::dwarf::{Entry, Global, Scope, Type, Unit};
use prism_expr::{Context, Error, Evaluator, Result, Storage, Value};
use std::collections::HashSet;
use std::rc::Rc;

/// What a name means.
pub(super) struct Found {
    /// A member of `this` has none.
    pub entry: Option<Entry>,
    pub value: Result<Value>,
}

/// Leaves out each entry that only describes a global variable, whose place another entry gives.
pub(super) fn keep_placed<T>(items: &mut Vec<T>, global: impl Fn(&T) -> Option<&Entry>) {
    let described: Vec<Entry> = items.iter().filter_map(|item| global(item)?.origins().nth(1)).collect();
    items.retain(|item| global(item).is_none_or(|entry| !described.contains(entry)));
}

/// Of those with one name, that of the `own` file hides the others, and else one that all files see.
fn unhidden(mut globals: Vec<&Global>, own: Option<Rc<Unit>>) -> Vec<&Global> {
    keep_placed(&mut globals, |global| Some(&global.entry));
    let is_own =
        |global: &Global| own.as_ref().is_some_and(|own| Rc::ptr_eq(own, &global.entry.source_unit()));
    for is_first in [&is_own as &dyn Fn(&Global) -> bool, &|global| global.entry.exported_name().is_some()] {
        let names: HashSet<&str> =
            globals.iter().filter(|global| is_first(global)).map(|global| &*global.name).collect();
        globals.retain(|global| !names.contains(&*global.name) || is_first(global));
    }
    globals
}

impl FrameContext<'_> {
    pub(super) fn find(&self, name: &str) -> Option<Found> {
        if name.contains('`') {
            return self.qualified(name);
        }
        let browsed = |is_first: bool| {
            let browsed = self.browsed.filter(|browsed| browsed.comes_first == is_first)?;
            browsed
                .function
                .iter()
                .chain([&browsed.file])
                .find_map(|qualifier| self.qualified(&format!("{qualifier}`{name}")))
        };
        if self.browsed.is_some_and(|browsed| browsed.function.is_some()) {
            return browsed(true).or_else(|| self.global_variable(name)).or_else(|| self.function(name));
        }
        browsed(true)
            .or_else(|| match self.look_up(name) {
                unclear @ (None | Some(Found { entry: None, value: Err(_) })) => browsed(false).or(unclear),
                found => found,
            })
            .or_else(|| self.function(name))
    }

    /// A name that no rule makes visible is still found, if only one variable in the program has it.
    fn look_up(&self, name: &str) -> Option<Found> {
        self.local(name)
            .or_else(|| self.imported(self.own_imports(false), name).next())
            .or_else(|| self.of_this(name))
            .or_else(|| self.imported_with_all(name))
            .or_else(|| self.of_host(name))
            .or_else(|| self.imported_outside(name))
            .or_else(|| self.global_variable(name))
    }

    /// A value of this frame, as another can use it: with this one's bounds, and not in a register that it could change.
    pub(super) fn for_another_frame(&self, value: Result<Value>) -> Result<Value> {
        let mut value = Evaluator(self).settled(value?)?;
        if let Type::Pointer(target) = &value.of
            && let of @ Type::Dynamic(_) = target.get()
        {
            value.of = self.settle(Value { of, storage: Storage::Bytes(Vec::new()) })?.of.pointer_to();
        }
        Ok(match &value.storage {
            Storage::Register(_, bytes) if !self.frame.is_innermost => {
                Value { storage: Storage::of_bytes(bytes), ..value }
            }
            _ => value,
        })
    }

    /// Of the shown function's variables that are in scope, the outermost first. The compiler's own are left out.
    pub fn local_names(&self) -> Vec<String> {
        let mut scopes: Vec<_> = self.own_scopes().collect();
        scopes.reverse();
        let variables =
            scopes.into_iter().flat_map(|scope| &scope.variables).filter(|entry| !entry.is_declaration());
        let is_written = |name: &String| {
            !(name.contains('.') || name.starts_with("__") || (self.is_fortran() && name.starts_with('_')))
        };
        let mut seen = HashSet::new();
        variables
            .filter_map(Entry::name)
            .filter(|name| is_written(name) && seen.insert(name.clone()))
            .collect()
    }

    fn global_variable(&self, name: &str) -> Option<Found> {
        let found = |global: &Global, module: &Module| Found {
            entry: Some(global.entry.clone()),
            value: self.global_value(global, module),
        };
        match self.global(name, false, found) {
            Err(Error::Undefined(_)) => None,
            found => Some(found.unwrap_or_else(|error| Found { entry: None, value: Err(error) })),
        }
    }

    /// The function's statements that import `whole` modules or namespaces, or else single names.
    fn own_imports(&self, whole: bool) -> impl Iterator<Item = Entry> {
        self.own_scopes()
            .flat_map(|scope| scope.all_imports())
            .filter(move |import| import.imports_all() == whole)
    }

    fn imported(&self, imports: impl Iterator<Item = Entry>, name: &str) -> impl Iterator<Item = Found> {
        imports
            .filter_map(move |import| import.imported_as(name))
            .filter_map(|qualified| self.global_variable(&format!("::{qualified}")))
    }

    /// In C++ the function's own namespace hides one that it uses. In Fortran a used module hides what is outside the
    /// procedure, unless its variable is private; and gfortran does not record that.
    fn imported_with_all(&self, name: &str) -> Option<Found> {
        let mut found = self.imported(self.own_imports(true), name);
        let first = found.next()?;
        let beside = self.own_scopes().last()?.name().rsplit_once("::").and_then(|(around, _)| {
            self.global_variable(&format!(
                "::{around}::{}",
                if self.is_fortran() { name.to_lowercase() } else { name.to_owned() }
            ))
        });
        if !self.is_fortran() {
            return beside.or(Some(first));
        }
        let outside = beside.or_else(|| self.of_host(name)).or_else(|| self.imported_outside(name));
        let rival = found
            .chain(outside)
            .filter_map(|other| other.entry)
            .find(|other| Some(other) != first.entry.as_ref());
        let names = first
            .entry
            .as_ref()
            .zip(rival.as_ref())
            .and_then(|(one, other)| one.qualified_name().zip(other.qualified_name()));
        Some(names.map_or(first, |(one, other)| Found {
            entry: None,
            value: Err(Error::Other(format!(
                "\"{name}\" is {one}, or {other} if that is private; say which"
            ))),
        }))
    }

    /// Through the imports of the namespaces or the module around the function, unless they have the name themselves.
    fn imported_outside(&self, name: &str) -> Option<Found> {
        let (unit, function) = (self.unit.as_ref()?, self.own_scopes().last()?.name());
        let contents = unit.contents();
        let is_own = |global: &Global| {
            global.is_named(name)
                && function.starts_with(&global.name[..global.name.len().saturating_sub(name.len())])
        };
        if contents.imports.is_empty() || contents.globals.iter().any(is_own) {
            return None;
        }
        let around = contents.imports.iter().filter(|(prefix, _)| function.starts_with(&**prefix));
        self.imported(around.map(|(_, import)| import.clone()), name).next()
    }

    /// A member of the object, or a static member of one of its base classes.
    fn of_this(&self, name: &str) -> Option<Found> {
        let this = self.local("this")?.value.ok()?;
        let Type::Pointer(class) = &this.of else { return None };
        let (function, bases) = (self.own_scopes().last()?.name(), class.get().bases());
        let own = function.rsplit_once("::").map(|(class, _)| class.to_owned()).filter(|_| !bases.is_empty());
        let is_static = |class: String| self.global_variable(&format!("{class}::{name}"));
        Evaluator(self)
            .member_of(this, name)
            .map(|value| Found { entry: None, value: Ok(value) })
            .or_else(|| own.into_iter().chain(bases).find_map(is_static))
    }

    /// What the name means in the nearest frame of the function that the shown one is written in.
    fn of_host(&self, name: &str) -> Option<Found> {
        let host = self.own_scopes().last()?.host()?;
        let own_depth = self.scopes.iter().filter(|scope| !scope.is_block).count() - 1;
        for (level, frame) in self.frame.clone().and_callers(self.target).enumerate() {
            let mut functions = frame.functions();
            functions.truncate(if level == 0 { own_depth } else { usize::MAX });
            if let Some(depth) = functions.iter().rposition(|function| function.is_instance_of(&host)) {
                let context = FrameContext::new(self.target, self.rank, self.thread, &frame, depth);
                let found = context.look_up(name)?;
                return Some(Found { value: context.for_another_frame(found.value), ..found });
            }
        }
        let function = host.name().filter(|_| host.declares(name))?;
        let cause = format!("it belongs to {function}, which is not on this thread's stack");
        Some(Found { entry: None, value: Err(Error::Other(cause)) })
    }

    /// From the innermost block out to the shown function.
    pub(super) fn own_scopes(&self) -> impl Iterator<Item = &Rc<Scope>> {
        self.scopes[self.scopes.iter().rposition(|scope| !scope.is_block).unwrap_or(0)..].iter().rev()
    }

    pub(super) fn local(&self, name: &str) -> Option<Found> {
        let entry = self
            .own_scopes()
            .find_map(|scope| scope.variable(name))
            .filter(|entry| !entry.is_declaration())?;
        let module = self.frame.module.as_ref()?;
        let value = self.check_present(&entry, module).and_then(|()| self.value(&entry, module));
        Some(Found { value, entry: Some(entry) })
    }

    /// gfortran passes a flag beside an optional argument that is passed by value.
    fn check_present(&self, argument: &Entry, module: &Module) -> Result<()> {
        let named = |mark: &str| self.own_scopes().last()?.variable(&format!("{mark}{}", argument.name()?));
        let flag = (argument.is_argument() && self.is_fortran())
            .then(|| ["_", "."].into_iter().find_map(named))
            .flatten();
        match flag.filter(|flag| matches!(flag.type_of(), Type::Boolean { .. })) {
            Some(flag) => match Evaluator(self).integer(&self.value(&flag, module)?) {
                Some(0) => Err(Error::Absent("absent")),
                known => known.map(drop).ok_or(Error::OptimizedOut),
            },
            None => Ok(()),
        }
    }

    /// The global of that name in this unit, or else the one in the nearest file that has any.
    pub(super) fn global<T>(
        &self,
        name: &str,
        is_type: bool,
        found: impl Fn(&Global, &Module) -> T,
    ) -> Result<T> {
        let function = self.own_scopes().last().map_or("", |function| function.name());
        let search = |module: &Module, units: Vec<Rc<Unit>>, must_be_around: bool| {
            let globals = units.iter().flat_map(|unit| &unit.contents().globals);
            let is_wanted = |global: &&Global| {
                name.strip_prefix("::").map_or_else(|| global.is_named(name), |exact| global.name == exact)
            };
            let named = unhidden(
                globals.filter(is_wanted).filter(|global| global.entry.is_type() == is_type).collect(),
                self.own_scopes().last().map(|function| function.entry.source_unit()),
            );
            // The one in the innermost namespace, class or module around the function hides the others.
            let is_around = |global: &&&Global| {
                function.starts_with(&global.name[..global.name.len().saturating_sub(name.len())])
            };
            let nearest = named.iter().filter(is_around).max_by_key(|global| global.name.len());
            let chosen = nearest.or(named.first().filter(|_| !must_be_around))?;
            let is_rival = |other: &&&Global| match nearest {
                Some(_) => {
                    other.name == chosen.name
                        && !Rc::ptr_eq(&other.entry.source_unit(), &chosen.entry.source_unit())
                        && other.enumeration.is_none()
                        && other.entry.exported_name().is_none()
                }
                None => other.name != chosen.name,
            };
            Some(match named.iter().find(is_rival).filter(|_| !is_type) {
                Some(other) if other.name == chosen.name => Err(Error::Other(format!(
                    "several files have their own \"{name}\"; go to a frame in one of them, or write FILE`{name}"
                ))),
                Some(other) => {
                    Err(Error::Other(format!("\"{name}\" could be {} or {}", chosen.name, other.name)))
                }
                None => Ok(found(chosen, module)),
            })
        };
        let modules = self.target.modules();
        let in_unit = self
            .frame
            .module
            .as_ref()
            .zip(self.unit.clone())
            .and_then(|(module, unit)| search(module, vec![unit], !is_type && !name.contains("::")));
        let all_units =
            |module: &Module| module.file.binary().map_or(Vec::new(), |binary| binary.units_naming(name));
        let mut nearest_first =
            self.frame.module.iter().filter(|_| self.unit.is_some()).chain(modules.users());
        in_unit
            .or_else(|| nearest_first.find_map(|module| search(module, all_units(module), false)))
            .unwrap_or_else(|| Err(Error::Undefined(name.to_owned())))
    }
}
