//! Runs DWARF expressions in a frame. Whatever they need and cannot be had makes the value unknown.

use crate::Registers;
use gimli::{EvaluationResult as Needs, Piece};
use prism_debuginfo::Reader;
use prism_debuginfo::dwarf::{Entry, converted};
use prism_expr::Error;

pub struct Machine<'a> {
    pub read: &'a dyn Fn(u64, &mut [u8]) -> Option<()>,
    pub registers: &'a Registers,
    pub vector_register: &'a dyn Fn(u16) -> Option<[u8; 16]>,
    pub cfa: Option<u64>,
    pub frame_base: Option<u64>,
    /// Where an address of the file is now.
    pub relocate: &'a dyn Fn(u64) -> Option<u64>,
    /// Where the thread's own copies of the file's variables begin.
    pub thread_block: &'a dyn Fn() -> Option<u64>,
    /// What a register held when the function was entered.
    pub entry_value: &'a dyn Fn(u16) -> Option<gimli::Value>,
    /// The entry to which the expression belongs.
    pub entry: Option<&'a Entry>,
}

impl Machine<'_> {
    pub fn register(&self, register: u16) -> Option<Vec<u8>> {
        self.registers
            .get(register)
            .map(|value| value.to_le_bytes().into())
            .or_else(|| (self.vector_register)(register).map(Vec::from))
    }

    fn typed(&self, bytes: &[u8], base_type: gimli::UnitOffset) -> Option<gimli::Value> {
        match base_type.0 {
            0 => Some(gimli::Value::Generic(u64::from_le_bytes(*bytes.first_chunk()?))),
            _ => gimli::Value::parse(
                self.entry?.in_same_unit(base_type).value_type()?,
                gimli::EndianSlice::new(bytes, gimli::LittleEndian),
            )
            .ok(),
        }
    }

    pub fn run(&self, evaluation: &mut gimli::Evaluation<Reader>) -> Result<Vec<Piece<Reader>>, Error> {
        const UNKNOWN: Error = Error::OptimizedOut;
        evaluation.set_max_iterations(10_000);
        let mut state = evaluation.evaluate();
        loop {
            state = match state.map_err(|_| UNKNOWN)? {
                Needs::Complete => return Ok(evaluation.as_result().to_vec()),
                Needs::RequiresMemory { address, size, base_type, .. } => {
                    let read = || {
                        let mut bytes = [0; 8];
                        (self.read)(address, bytes.get_mut(..size.into()).ok_or(UNKNOWN)?)
                            .ok_or(Error::Unreadable(address))?;
                        self.typed(&bytes, base_type).ok_or(UNKNOWN)
                    };
                    evaluation.resume_with_memory(converted(address, size).map_or_else(read, Ok)?)
                }
                Needs::RequiresRegister { register, base_type } => evaluation.resume_with_register(
                    self.register(register.0)
                        .and_then(|bytes| self.typed(&bytes, base_type))
                        .ok_or(UNKNOWN)?,
                ),
                Needs::RequiresFrameBase => {
                    evaluation.resume_with_frame_base(self.frame_base.ok_or(UNKNOWN)?)
                }
                Needs::RequiresCallFrameCfa => {
                    evaluation.resume_with_call_frame_cfa(self.cfa.ok_or(UNKNOWN)?)
                }
                Needs::RequiresRelocatedAddress(address) => {
                    evaluation.resume_with_relocated_address((self.relocate)(address).ok_or(UNKNOWN)?)
                }
                Needs::RequiresIndexedAddress { index, relocate } => {
                    let address = self.entry.and_then(|entry| entry.indexed_address(index)).ok_or(UNKNOWN)?;
                    evaluation.resume_with_indexed_address(if relocate {
                        (self.relocate)(address).ok_or(UNKNOWN)?
                    } else {
                        address
                    })
                }
                Needs::RequiresBaseType(offset) => {
                    let described = self.entry.and_then(|entry| entry.in_same_unit(offset).value_type());
                    evaluation.resume_with_base_type(if offset.0 == 0 {
                        gimli::ValueType::Generic
                    } else {
                        described.ok_or(UNKNOWN)?
                    })
                }
                Needs::RequiresTls(offset) => {
                    let block = (self.thread_block)()
                        .ok_or("this thread has not used its copy of the variable yet")?;
                    evaluation.resume_with_tls(block.wrapping_add(offset))
                }
                Needs::RequiresEntryValue(expression) => {
                    let register = self.entry.and_then(|entry| entry.sole_register(expression));
                    evaluation.resume_with_entry_value(register.and_then(self.entry_value).ok_or(UNKNOWN)?)
                }
                _ => return Err(UNKNOWN),
            };
        }
    }

    /// The address or register value that an expression gives.
    pub fn address(&self, mut evaluation: gimli::Evaluation<Reader>) -> Option<u64> {
        match self.run(&mut evaluation).ok()?.first()?.location {
            gimli::Location::Address { address } => Some(address),
            gimli::Location::Register { register } => self.registers.get(register.0),
            gimli::Location::Value { value } => value.to_u64(u64::MAX).ok(),
            _ => None,
        }
    }
}
