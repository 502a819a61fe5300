//! Finds a frame's variables by name, and where their values are.

use crate::dwarf_expression::Machine;
use crate::stack::Frame;
use crate::{Module, Target};
use gimli::Location;
use prism_debuginfo::dwarf::{Entry, Global, Scope, Type, Unit, Whereabouts};
use prism_debuginfo::{Reader, name_matches};
use prism_expr::{Context, Error, Evaluator, Result, Storage, Value};
use prism_pset::{Rank, ThreadNumber};
use std::rc::Rc;

/// One shown frame of one thread, as expressions see it.
pub struct FrameContext<'a> {
    target: &'a dyn Target,
    rank: Rank,
    thread: ThreadNumber,
    frame: &'a Frame,
    unit: Option<Rc<Unit>>,
    /// From the real function inwards, as far as the shown one reaches.
    scopes: Vec<Rc<Scope>>,
}

impl<'a> FrameContext<'a> {
    pub fn new(
        target: &'a dyn Target,
        rank: Rank,
        thread: ThreadNumber,
        frame: &'a Frame,
        inline_depth: usize,
    ) -> FrameContext<'a> {
        let found = frame.module.as_ref().and_then(|module| {
            Some((module.unit_at(frame.address())?, module.file_address(frame.address())))
        });
        let mut scopes = found.as_ref().map_or(Vec::new(), |(unit, address)| unit.scopes_at(*address));
        if let Some(deeper) =
            (0..scopes.len()).filter(|&number| !scopes[number].is_block).nth(inline_depth + 1)
        {
            scopes.truncate(deeper);
        }
        FrameContext { target, rank, thread, frame, unit: found.map(|(unit, _)| unit), scopes }
    }

    /// From the innermost block out to the shown function.
    fn own_scopes(&self) -> impl Iterator<Item = &Rc<Scope>> {
        self.scopes[self.scopes.iter().rposition(|scope| !scope.is_block).unwrap_or(0)..].iter().rev()
    }

    fn local(&self, name: &str) -> Option<Result<Value>> {
        let entry = self
            .own_scopes()
            .find_map(|scope| scope.variable(name))
            .filter(|entry| !entry.is_declaration())?;
        Some(self.value(&entry, self.frame.module.as_ref()?))
    }

    /// The global of that name in this unit, or else the one in the nearest file that has any.
    fn global<T>(&self, name: &str, is_type: bool, found: impl Fn(&Global, &Module) -> T) -> Result<T> {
        let function = self.own_scopes().last().map_or("", |function| function.name());
        let search = |module: &Module, units: Vec<Rc<Unit>>| {
            let globals = units
                .iter()
                .flat_map(|unit| unit.contents().globals.iter().map(|global| (global, unit.is_fortran())));
            let is_wanted = |(global, is_fortran): &(&Global, bool)| match name.strip_prefix("::") {
                Some(exact) => global.name == exact,
                None => name_matches(&global.name, name, *is_fortran),
            };
            let named: Vec<&Global> = globals
                .filter(is_wanted)
                .map(|(global, _)| global)
                .filter(|global| global.entry.is_type() == is_type)
                .collect();
            // The one in the innermost namespace, class or module around the function hides the others.
            let is_around = |global: &&&Global| {
                function.starts_with(&global.name[..global.name.len().saturating_sub(name.len())])
            };
            let nearest = named.iter().filter(is_around).max_by_key(|global| global.name.len());
            let chosen = nearest.or(named.first())?;
            let is_rival = |other: &&&Global| match nearest {
                Some(_) => {
                    other.name == chosen.name
                        && other.entry != chosen.entry
                        && other.enumeration.is_none()
                        && other.entry.exported_name().is_none()
                }
                None => other.name != chosen.name,
            };
            Some(match named.iter().find(is_rival).filter(|_| !is_type) {
                Some(other) if other.name == chosen.name => Err(Error::Other(format!(
                    "several files have their own \"{name}\"; go to a frame in one of them"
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
            .and_then(|(module, unit)| search(module, vec![unit]));
        let all_units = |module: &Module| {
            module
                .file
                .binary()
                .and_then(|binary| binary.dwarf())
                .map_or(Vec::new(), |dwarf| dwarf.units().collect())
        };
        let mut nearest_first =
            self.frame.module.iter().filter(|_| self.unit.is_some()).chain(modules.users());
        in_unit
            .or_else(|| nearest_first.find_map(|module| search(module, all_units(module))))
            .unwrap_or_else(|| Err(Error::Undefined(name.to_owned())))
    }

    fn global_value(&self, global: &Global, module: &Module) -> Result<Value> {
        if let Some(enumeration) = &global.enumeration {
            return Ok(Value { of: enumeration.as_type(), ..self.value(&global.entry, module)? });
        }
        // An executable that uses a library's variable has its own copy, and that is the live one.
        let modules = self.target.modules();
        let copy = global
            .entry
            .exported_name()
            .zip(modules.executable().filter(|executable| executable.span != module.span));
        match copy.and_then(|(name, executable)| {
            Some(executable.address(executable.file.binary()?.elf.exported(&name)?))
        }) {
            Some(address) => Ok(Value { of: global.entry.type_of(), storage: Storage::Memory(address) }),
            None => self.value(&global.entry, module),
        }
    }

    fn value(&self, entry: &Entry, module: &Module) -> Result<Value> {
        let at = module.file_address(self.frame.address());
        let read = |address, bytes: &mut [u8]| self.target.read(address, bytes);
        let vector_register =
            |register| self.target.vector_register(self.thread, register).filter(|_| self.frame.is_innermost);
        let mut machine = Machine {
            read: &read,
            registers: &self.frame.registers,
            vector_register: &vector_register,
            cfa: self.frame.cfa,
            frame_base: None,
            bias: module.bias(),
            entry: Some(entry),
        };
        machine.frame_base =
            self.scopes.first().and_then(|function| machine.address(function.entry.frame_base(at)?));
        let storage = match entry.location(at) {
            Whereabouts::OptimizedOut => Storage::Bytes(Vec::new()),
            Whereabouts::Constant(bytes) => Storage::Bytes(bytes.into_iter().map(Some).collect()),
            Whereabouts::Computed(mut evaluation) => match machine.run(&mut evaluation) {
                Err(Error::OptimizedOut) => Storage::Bytes(Vec::new()),
                pieces => self.storage(&machine, &pieces?),
            },
        };
        Ok(Value { of: entry.type_of(), storage })
    }

    fn storage(&self, machine: &Machine, pieces: &[gimli::Piece<Reader>]) -> Storage {
        let bytes_of = |piece: &gimli::Piece<Reader>, size: usize| match &piece.location {
            _ if piece.bit_offset.is_some_and(|offset| offset > 0) => None,
            Location::Register { register } => machine.register(register.0),
            Location::Address { address } => {
                let mut bytes = vec![0; size];
                self.target.read(*address, &mut bytes).map(|()| bytes)
            }
            Location::Value { value: gimli::Value::F32(value) } => Some(value.to_le_bytes().into()),
            Location::Value { value: gimli::Value::F64(value) } => Some(value.to_le_bytes().into()),
            Location::Value { value } => value.to_u64(u64::MAX).ok().map(|value| value.to_le_bytes().into()),
            Location::Bytes { value } => Some(value.to_vec()),
            Location::Empty | Location::ImplicitPointer { .. } => None,
        };
        if let [whole @ gimli::Piece { size_in_bits: None, .. }] = pieces {
            return match (&whole.location, bytes_of(whole, 0)) {
                (Location::Address { address }, _) => Storage::Memory(*address),
                (Location::Register { register }, Some(bytes)) => Storage::Register(register.0, bytes),
                (_, bytes) => Storage::Bytes(bytes.into_iter().flatten().map(Some).collect()),
            };
        }
        // After a piece that is not whole bytes, the rest would be out of place.
        let sized = pieces.iter().map_while(|piece| {
            Some((piece, piece.size_in_bits.filter(|bits| bits % 8 == 0 && *bits < 1 << 20)? as usize / 8))
        });
        let padded = |(piece, size)| {
            bytes_of(piece, size).into_iter().flatten().map(Some).chain(std::iter::repeat(None)).take(size)
        };
        Storage::Bytes(sized.flat_map(padded).collect())
    }
}

impl Context for FrameContext<'_> {
    fn is_fortran(&self) -> bool {
        self.unit.as_ref().is_some_and(|unit| unit.is_fortran())
    }

    fn variable(&self, name: &str) -> Result<Value> {
        if name == "$rank" {
            return Ok(Value::integer(self.rank.0.into()));
        }
        let member = || Evaluator(self).member_of(self.local("this")?.ok()?, name).map(Ok);
        self.local(name).or_else(member).unwrap_or_else(|| {
            self.global(name, false, |global, module| self.global_value(global, module))?
        })
    }

    fn named_type(&self, name: &str) -> Option<Type> {
        self.global(name, true, |global, _| global.entry.as_type()).ok()
    }

    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<()> {
        self.target.read(address, bytes).ok_or(Error::Unreadable(address))
    }

    fn write(&self, address: u64, bytes: &[u8]) -> Result<()> {
        self.target.write(address, bytes).map_err(Error::Other)
    }

    fn write_register(&self, register: u16, bytes: &[u8]) -> Result<()> {
        if !self.frame.is_innermost {
            return Err("this is in a register of an outer frame, which prism cannot change".into());
        }
        self.target.write_register(self.thread, register, bytes).map_err(Error::Other)
    }
}
