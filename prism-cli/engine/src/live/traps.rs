//! Trap instructions in the code, and how a thread gets past one.
//!
//! A trap is never lifted for that, since other threads could then run past it unseen. The
//! instruction under it is copied to a slot in a page of ours, followed by a jump back. So passing
//! a breakpoint costs one trap and no single step, and stops no other thread.

use super::{Process, Tid};
use crate::arch::{self, LONGEST_INSTRUCTION};
use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

const SLOT_SIZE: u64 = 64;
const AREA_SIZE: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    /// The number of the user's breakpoint, and how many inlined functions deep it is.
    Breakpoint(u32, usize),
    Loader,
    /// The two ends of `MPI_Init`.
    InitEntry,
    InitReturn,
    Step,
    Call,
    /// Where that thread's hold on the watches ends.
    Hold(Tid),
}

struct Trap {
    original: u8,
    owners: Vec<Owner>,
}

#[derive(Clone, Copy)]
struct Slot {
    origin: u64,
    jump_back: Option<(u64, u64)>,
}

#[derive(Default)]
pub struct Traps {
    planted: BTreeMap<u64, Trap>,
    /// With the program's own bytes. A thread can report a trap after it has been removed, and a forked child can keep one.
    ever: HashMap<u64, u8>,
    slot_for: HashMap<u64, u64>,
    slots: HashMap<u64, Slot>,
    /// What is left of each area of slots.
    free: Vec<Range<u64>>,
}

impl Traps {
    pub fn plant(&mut self, memory: &File, address: u64, owner: Owner) {
        if let Some(trap) = self.planted.get_mut(&address) {
            return trap.owners.push(owner);
        }
        let mut original = [0];
        if memory
            .read_exact_at(&mut original, address)
            .and_then(|()| memory.write_all_at(&[arch::TRAP], address))
            .is_ok()
        {
            self.planted.insert(address, Trap { original: original[0], owners: vec![owner] });
            self.ever.insert(address, original[0]);
        }
    }

    pub fn remove(&mut self, memory: &File, is_leaving: impl Fn(&Owner) -> bool) {
        self.planted.retain(|&address, trap| {
            trap.owners.retain(|owner| !is_leaving(owner));
            !trap.owners.is_empty() || memory.write_all_at(&[trap.original], address).is_err()
        });
    }

    pub fn remove_at(&mut self, memory: &File, address: u64, owner: Owner) {
        let Some(trap) = self.planted.get_mut(&address) else { return };
        trap.owners.retain(|own| *own != owner);
        if trap.owners.is_empty() && memory.write_all_at(&[trap.original], address).is_ok() {
            self.planted.remove(&address);
        }
    }

    /// The library that was at `span` has been unloaded.
    pub fn forget(&mut self, span: &Range<u64>) {
        self.planted.retain(|address, _| !span.contains(address));
        self.slot_for.retain(|address, _| !span.contains(address));
        self.ever.retain(|address, _| !span.contains(address));
    }

    pub fn restore_all(&self, memory: &File) {
        self.planted.iter().for_each(|(&address, trap)| drop(memory.write_all_at(&[trap.original], address)));
    }

    /// A child's memory was copied some time before its fork is reported.
    pub fn restore_in_child(&self, memory: &File) {
        for (&address, &original) in &self.ever {
            let mut byte = [0];
            if memory.read_exact_at(&mut byte, address).is_ok() && byte == [arch::TRAP] {
                let _ = memory.write_all_at(&[original], address);
            }
        }
    }

    fn slot_at(&self, pc: u64) -> Option<&Slot> {
        self.slots.get(&(pc / SLOT_SIZE * SLOT_SIZE))
    }

    /// Where a thread that is about to enter or leave a slot would be without one.
    pub fn undisplaced(&self, pc: u64) -> Option<u64> {
        let slot = self.slot_at(pc)?;
        let back = slot.jump_back.filter(|&(jump, _)| jump == pc).map(|(_, next)| next);
        back.or(pc.is_multiple_of(SLOT_SIZE).then_some(slot.origin))
    }

    pub fn owners(&self, address: u64) -> &[Owner] {
        self.planted.get(&address).map_or(&[], |trap| &trap.owners)
    }

    pub fn has_breakpoint(&self, number: u32) -> bool {
        let mut owners = self.planted.values().flat_map(|trap| &trap.owners);
        owners.any(|owner| matches!(owner, Owner::Breakpoint(own, _) if *own == number))
    }

    pub fn was_ever_at(&self, address: u64) -> bool {
        self.ever.contains_key(&address)
    }

    /// Puts the program's own bytes back into what was read from `start`.
    pub fn hide(&self, start: u64, bytes: &mut [u8]) {
        for (address, trap) in self.planted.range(start..start.saturating_add(bytes.len() as u64)) {
            bytes[(address - start) as usize] = trap.original;
        }
    }
}

impl Process {
    /// The bytes of the instruction at `address`, and perhaps more.
    pub(super) fn code_at(&self, address: u64) -> Vec<u8> {
        let mut code = vec![0; LONGEST_INSTRUCTION];
        let length = self.memory.read_at(&mut code, address).unwrap_or(0);
        code.truncate(length);
        self.traps.hide(address, &mut code);
        code
    }

    /// Moves a thread that must pass a trap to that trap's slot.
    pub(super) fn enter_slot(&mut self, tid: Tid) -> Result<(), String> {
        let passing = self.threads.get_mut(&tid).and_then(|thread| thread.passing.take());
        let Some(address) = passing.filter(|address| self.traps.planted.contains_key(address)) else {
            return Ok(());
        };
        let Some(mut registers) =
            tid.registers().filter(|registers| !arch::will_restart_system_call(registers))
        else {
            return Ok(());
        };
        if *arch::pc(&mut registers) == address {
            let slot = self.traps.slot_for.get(&address).copied().or_else(|| self.make_slot(tid, address));
            *arch::pc(&mut registers) = slot
                .ok_or_else(|| format!("cannot pass the breakpoint at {address:#x}; delete it to go on"))?;
            tid.set_registers(&registers);
        }
        Ok(())
    }

    /// Moves a stopped thread that is in a slot to where it would be without one.
    pub(super) fn leave_slot(&mut self, tid: Tid) {
        while !self.traps.slots.is_empty()
            && let Some(mut registers) = tid.registers()
        {
            let pc = arch::pc(&mut registers);
            match self.traps.undisplaced(*pc) {
                Some(place) => {
                    if pc.is_multiple_of(SLOT_SIZE) {
                        self.threads.entry(tid).or_default().passing = Some(place);
                    }
                    *pc = place;
                }
                None if self.traps.slot_at(*pc).is_some() && self.run_one_instruction(tid) => continue,
                None => return,
            }
            return tid.set_registers(&registers);
        }
    }

    fn make_slot(&mut self, tid: Tid, origin: u64) -> Option<u64> {
        let is_usable = |free: &Range<u64>| !free.is_empty() && free.start.abs_diff(origin) < arch::REACH;
        if !self.traps.free.iter().any(is_usable) {
            let area = self.map_area_near(tid, origin)?;
            self.traps.free.push(area..area + AREA_SIZE);
        }
        let free = self.traps.free.iter_mut().find(|free| is_usable(free))?;
        let start = free.start;
        free.start += SLOT_SIZE;
        let displaced = arch::displace(&self.code_at(origin), origin, start)
            .filter(|displaced| displaced.code.len() as u64 <= SLOT_SIZE)?;
        self.memory.write_all_at(&displaced.code, start).ok()?;
        self.traps.slots.insert(start, Slot { origin, jump_back: displaced.jump_back });
        self.traps.slot_for.insert(origin, start);
        Some(start)
    }

    /// Has the thread map an area just below some mapping near `address`. Above one, the heap may want to grow.
    fn map_area_near(&mut self, tid: Tid, address: u64) -> Option<u64> {
        let spans = self.mapped_spans();
        let ends = [AREA_SIZE].into_iter().chain(spans.iter().map(|span| span.end));
        let gaps = ends
            .zip(&spans)
            .filter(|(end, next)| next.start >= end + AREA_SIZE)
            .map(|(_, next)| next.start - AREA_SIZE);
        let area = gaps
            .min_by_key(|&area| (area > address, area.abs_diff(address)))
            .filter(|area| area.abs_diff(address) < arch::REACH)?;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED_NOREPLACE;
        let arguments =
            [area, AREA_SIZE, (libc::PROT_READ | libc::PROT_EXEC) as u64, flags as u64, u64::MAX, 0];
        (self.make_system_call(tid, libc::SYS_mmap, arguments)? == area as i64).then_some(area)
    }
}
