//! Finds where the values of a frame's variables are.

mod bounds;
mod declared;
mod names;
mod registers;

use crate::dwarf_expression::Machine;
use crate::frame::Frame;
use crate::{Module, Target};
use gimli::Location;
use prism_debuginfo::dwarf::{Entry, Global, Scope, Type, Unit, Whereabouts};
use prism_debuginfo::{FileAddress, Reader};
use prism_expr::{Context, Error, Result, Storage, Value};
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
    is_fortran: bool,
    browsed: Option<&'a Browsed>,
    /// How many frames are waiting to learn what this one passed.
    callees: usize,
}

/// The file or function that the user is reading, whose names are visible too.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Browsed {
    pub file: String,
    /// One that is not active. Then the frame's own variables are not visible at all.
    pub function: Option<String>,
    /// Its names hide those of the frame.
    pub comes_first: bool,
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
        let is_fortran = match scopes.iter().rfind(|scope| !scope.is_block) {
            Some(function) => function.entry.is_fortran(),
            None => found.as_ref().is_some_and(|(unit, _)| unit.is_fortran()),
        };
        FrameContext {
            is_fortran,
            target,
            rank,
            thread,
            frame,
            unit: found.map(|(unit, _)| unit),
            scopes,
            browsed: None,
            callees: 0,
        }
    }

    pub fn browsing(self, browsed: Option<&'a Browsed>) -> FrameContext<'a> {
        FrameContext { browsed, ..self }
    }

    fn global_value(&self, global: &Global, module: &Module) -> Result<Value> {
        if let Some(enumeration) = &global.enumeration {
            return Ok(Value { of: enumeration.as_type(), ..self.value(&global.entry, module)? });
        }
        self.value(&global.entry, module)
    }

    /// The loader binds a library's variable to the first file that has one of that name, and that copy is the live one.
    fn relocate(&self, module: &Module, address: u64) -> Option<u64> {
        // Linkers leave these for what they have discarded.
        (2..u64::MAX - 1).contains(&address).then_some(())?;
        let bound = || {
            let modules = self.target.modules();
            let executable = modules.executable().filter(|executable| executable.span != module.span)?;
            let own = module.file.binary()?.shared_variable_at(FileAddress(address))?;
            let start = match own.slot {
                Some(slot) => self.target.read_word(module.address(slot)).filter(|&start| start != 0)?,
                None => executable.address(executable.file.binary()?.elf.exported(&own.symbol.name)?),
            };
            Some(start.wrapping_add(address - own.symbol.span.start))
        };
        bound().or(Some(module.address(address)))
    }

    /// Does `work` with a machine for the expressions of `entry`.
    fn with_machine<T>(&self, entry: &Entry, module: &Module, work: impl FnOnce(&Machine) -> T) -> T {
        let at = module.file_address(self.frame.address());
        let read = |address, bytes: &mut [u8]| self.target.read(address, bytes);
        let vector_register =
            |register| self.target.vector_register(self.thread, register).filter(|_| self.frame.is_innermost);
        let (thread_block, entry_value) =
            (|| self.thread_block(module), |register| self.entry_value(register));
        let relocate = |address| self.relocate(module, address);
        let mut machine = Machine {
            thread_block: &thread_block,
            entry_value: &entry_value,
            read: &read,
            registers: &self.frame.registers,
            vector_register: &vector_register,
            cfa: self.frame.cfa,
            frame_base: None,
            relocate: &relocate,
            entry: Some(entry),
        };
        machine.frame_base =
            self.scopes.first().and_then(|function| machine.address(function.entry.frame_base(at)?));
        work(&machine)
    }

    fn value(&self, entry: &Entry, module: &Module) -> Result<Value> {
        let storage = match entry.location(module.file_address(self.frame.address())) {
            Whereabouts::OptimizedOut => Storage::Bytes(Vec::new()),
            Whereabouts::Constant(bytes) => Storage::Bytes(bytes.into_iter().map(Some).collect()),
            Whereabouts::Computed(mut evaluation) => {
                self.with_machine(entry, module, |machine| match machine.run(&mut evaluation) {
                    Err(Error::OptimizedOut) => Ok(Storage::Bytes(Vec::new())),
                    pieces => pieces.map(|pieces| self.storage(machine, &pieces)),
                })?
            }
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
        self.is_fortran
    }

    fn variable(&self, name: &str) -> Result<Value> {
        if name == "$rank" {
            return Ok(Value::integer(self.rank.0.into()));
        }
        let register = name.strip_prefix('$').and_then(|name| self.register(name));
        register
            .or_else(|| Some(self.find(name)?.value))
            .unwrap_or_else(|| Err(Error::Undefined(name.to_owned())))
    }

    fn function_at(&self, address: u64) -> Option<String> {
        let modules = self.target.modules();
        let module = modules.at(address)?;
        module.file.binary()?.symbol_name(module.file_address(address))
    }

    fn settle(&self, value: Value) -> Result<Value> {
        self.with_bounds(value)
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

    fn file(&self, path: &str) -> std::io::Result<Vec<u8>> {
        prism_files::read_regular(path.as_ref())
    }

    fn write_register(&self, register: u16, bytes: &[u8]) -> Result<()> {
        if !self.frame.is_innermost {
            return Err("this is in a register of an outer frame, which prism cannot change".into());
        }
        self.target.write_register(self.thread, register, bytes).map_err(Error::Other)
    }
}
