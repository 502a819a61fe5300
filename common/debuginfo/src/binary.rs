//! An executable or library together with its debug information, wherever that is kept.

use crate::dwarf::{Dwarf, Source};
use crate::unwind::{UnwindRow, Unwinder};
use crate::{Elf, FileAddress, SharedVariable, Symbol, fortran_calls, names, separate};
use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;

pub struct Binary {
    pub elf: Elf,
    separate: OnceCell<Option<Elf>>,
    dwarf: OnceCell<Option<Rc<Dwarf>>>,
    /// By start address.
    functions: OnceCell<Vec<Symbol>>,
    shared_variables: OnceCell<Vec<SharedVariable>>,
    unwinder: OnceCell<Unwinder>,
}

/// One function that is active at an address.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub function: Option<String>,
    pub source: Option<Source>,
    pub is_fortran: bool,
}

impl Binary {
    pub fn new(elf: Elf) -> Binary {
        let (separate, dwarf, functions, shared_variables, unwinder) = Default::default();
        Binary { elf, separate, dwarf, functions, shared_variables, unwinder }
    }

    fn debug_file(&self) -> &Elf {
        let find = || if self.elf.has_dwarf() { None } else { separate::debug_file(&self.elf) };
        self.separate.get_or_init(find).as_ref().unwrap_or(&self.elf)
    }

    pub fn dwarf(&self) -> Option<&Rc<Dwarf>> {
        self.dwarf.get_or_init(|| Dwarf::load(self.debug_file())).as_ref()
    }

    pub fn functions(&self) -> &[Symbol] {
        self.functions.get_or_init(|| {
            let separate = Some(self.debug_file()).filter(|file| file.path != self.elf.path);
            let mut functions: Vec<Symbol> =
                separate.into_iter().chain([&self.elf]).flat_map(Elf::functions).collect();
            // Of several names for one function, the last is used: the one with the fewest underscores in front.
            let underscores = |symbol: &Symbol| symbol.name.bytes().take_while(|&byte| byte == b'_').count();
            functions.sort_by_key(|symbol| (symbol.span.start, std::cmp::Reverse(underscores(symbol))));
            functions
        })
    }

    pub fn symbol_at(&self, address: FileAddress) -> Option<&Symbol> {
        let before = self.functions().partition_point(|symbol| symbol.span.start <= address.0);
        self.functions()[..before].last().filter(|symbol| symbol.span.contains(&address.0))
    }

    pub fn shared_variable_at(&self, address: FileAddress) -> Option<&SharedVariable> {
        let all = self.shared_variables.get_or_init(|| self.elf.shared_variables());
        let before = all.partition_point(|variable| variable.symbol.span.start <= address.0);
        all[..before].last().filter(|variable| variable.symbol.span.contains(&address.0))
    }

    /// The name of the function at `address`, by the symbol table alone.
    pub fn symbol_name(&self, address: FileAddress) -> Option<String> {
        self.symbol_at(address).map(|symbol| names::readable(&symbol.name, false))
    }

    /// How to get from the frame at `address` to its caller's.
    pub fn unwind_row(&self, address: FileAddress) -> Option<Rc<UnwindRow>> {
        self.unwinder.get_or_init(|| Unwinder::new(&self.elf)).row(address, || self.debug_file())
    }

    /// Whether `source` can be what was compiled: it is there, and no newer than the binary.
    pub fn was_built_from(&self, source: &Path) -> bool {
        let modified = |path: &Path| path.metadata().ok().filter(|file| file.is_file())?.modified().ok();
        modified(source).is_some_and(|edited| Some(edited) <= modified(&self.elf.path))
    }

    /// The functions at `address`, the innermost inlined one first. There is always at least one.
    /// `is_call` says that the address is inside a call that has not returned.
    pub fn frames(&self, address: FileAddress, is_call: bool) -> Vec<Frame> {
        let unit = self.dwarf().and_then(|dwarf| dwarf.unit_at(address));
        let mut source = unit.as_ref().and_then(|unit| {
            if is_call {
                unit.lines().of_instruction(address)
            } else {
                Some(unit.lines().at(address)?.source)
            }
        });
        let is_fortran = unit.as_ref().is_some_and(|unit| unit.is_fortran());
        let mut frames = Vec::new();
        for scope in unit.iter().flat_map(|unit| unit.functions_at(address)).rev() {
            let function = Some(scope.name().to_owned()).filter(|name| !name.is_empty());
            frames.push(Frame {
                function,
                source: std::mem::replace(&mut source, scope.called_from.clone()),
                is_fortran: scope.entry.is_fortran(),
            });
        }
        if frames.is_empty() {
            frames.push(Frame { function: self.symbol_name(address), source, is_fortran });
        }
        frames
    }

    /// As [`Binary::frames`], for the call of `callee` at `address`. Where the line table is known
    /// to be wrong about it, the line is mended or left out.
    pub fn frames_of_call(&self, address: FileAddress, callee: &str) -> Vec<Frame> {
        let mut frames = self.frames(address, true);
        let innermost = &mut frames[0];
        if let Some(Source { file, line }) = innermost.source.take_if(|_| innermost.is_fortran) {
            innermost.source = fortran_calls::line_of_call(self, address, callee, &file, line)
                .map(|line| Source { file, line });
        }
        frames
    }
}
