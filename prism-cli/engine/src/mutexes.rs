//! The C library's mutexes: who holds one, and who waits for it.
//!
//! Nothing keeps a list of them. The ones that can be known are those in the program's variables, and
//! those that some thread is asleep on.

use crate::frame::Frame;
use crate::{FrameContext, Stack, Target};
use prism_debuginfo::dwarf::Type;
use prism_expr::{Context, Evaluator, Storage, Value};
use prism_pset::{Rank, ThreadNumber};
use std::collections::BTreeMap;

/// Of an array's elements, and of structures within each other, that are searched.
const MOST_ELEMENTS: u64 = 1024;
const MOST_DEPTH: usize = 8;
/// The offset of the holder's thread id in glibc's `pthread_mutex_t`.
const OWNER: u64 = 8;

#[derive(Debug, PartialEq)]
pub enum Holder {
    Nobody,
    Thread(ThreadNumber),
    /// A thread that has ended, or is in another process; or 0, while the lock is changing hands.
    Other(i32),
}

pub struct Mutex {
    pub address: u64,
    pub name: Option<String>,
    pub holder: Holder,
    pub waiters: Vec<ThreadNumber>,
}

fn holder(target: &dyn Target, address: u64) -> Option<Holder> {
    let (lock, id) =
        (target.read_word(address)? as i32, target.read_word(address.checked_add(OWNER)?)? as i32);
    let thread = target.threads().into_iter().find(|&thread| target.kernel_id(thread) == Some(id));
    Some(if lock == 0 { Holder::Nobody } else { thread.map_or(Holder::Other(id), Holder::Thread) })
}

/// Whether the thread waits with no time limit for another of its process, and has not been woken.
pub fn is_asleep(target: &dyn Target, thread: ThreadNumber) -> bool {
    /// What the kernel leaves as the result of a call that it will make again.
    const INTERRUPTED: i64 = -512;
    let Some(registers) = target.registers(thread) else { return false };
    let Some((libc::SYS_futex, [_, operation, expected, 0, ..])) = registers.system_call else {
        return false;
    };
    // Other processes can wake a futex that is not private. But `pthread_join` uses such a one too, which holds a thread's id.
    let is_join =
        || target.threads().into_iter().any(|other| target.kernel_id(other) == Some(expected as i32));
    registers.get(crate::arch::RESULT) == Some(INTERRUPTED as u64)
        && (operation as i32 & libc::FUTEX_PRIVATE_FLAG != 0 || is_join())
}

/// The mutex on which a thread is asleep.
pub fn awaited_mutex(target: &dyn Target, thread: ThreadNumber) -> Option<u64> {
    /// What glibc puts in a lock that has waiters.
    const CONTENDED: u32 = 2;
    let registers = target.registers(thread)?;
    let (libc::SYS_futex, [address, operation, expected, ..]) = registers.system_call? else { return None };
    let is_lock = match operation as i32 & 0x7f {
        libc::FUTEX_LOCK_PI => true,
        libc::FUTEX_WAIT | libc::FUTEX_WAIT_BITSET => {
            expected as u32 == CONTENDED || expected as u32 >> 31 == 1
        }
        _ => false,
    };
    let mut frames = Frame::innermost(target, registers)?.and_callers(target).take(4);
    let is_mutex = matches!(holder(target, address)?, Holder::Thread(_))
        || frames.any(|frame| frame.symbol().is_some_and(|name| name.contains("pthread_mutex_")));
    (is_lock && is_mutex).then_some(address)
}

/// The mutexes in a value of some type, by offset, each with the way to it.
fn within(of: &Type, depth: usize) -> Vec<(u64, String)> {
    let has = |of: &Type, name: &str| matches!(of, Type::Record { members, .. } if members.iter().any(|member| member.name == name));
    match of {
        _ if depth > MOST_DEPTH => Vec::new(),
        Type::Record { members, .. }
            if members.iter().any(|member| member.name == "__data" && has(&member.of, "__owner")) =>
        {
            vec![(0, String::new())]
        }
        Type::Record { members, .. } => {
            let mut found = Vec::new();
            for member in members.iter().filter(|member| member.virtual_slot.is_none()) {
                let is_unnamed =
                    member.is_base_class || member.name.is_empty() || member.name.starts_with("_M_");
                let step = if is_unnamed { String::new() } else { format!(".{}", member.name) };
                let inner = within(&member.of, depth + 1).into_iter();
                found.extend(
                    inner.map(|(offset, way)| (member.bit_offset / 8 + offset, format!("{step}{way}"))),
                );
            }
            found
        }
        Type::Array { element, axes } => {
            let first = within(element, depth + 1);
            axes.iter().rev().fold(first, |inner, axis| {
                let each = |index: u64| {
                    inner.iter().map(move |(offset, way)| {
                        (
                            offset.wrapping_add(index.wrapping_mul(axis.stride as u64)),
                            format!("[{index}]{way}"),
                        )
                    })
                };
                (0..axis.length.unwrap_or(0).min(MOST_ELEMENTS))
                    .flat_map(each)
                    .take(MOST_ELEMENTS as usize)
                    .collect()
            })
        }
        _ => Vec::new(),
    }
}

/// By address: those in globals, and in each frame's variables and what they point to.
fn named(target: &dyn Target, rank: Rank) -> BTreeMap<u64, String> {
    let mut found = BTreeMap::new();
    let mut search = |name: &str, value: &Value, member_mark: &str| {
        if let Storage::Memory(address) = value.storage {
            for (offset, way) in within(&value.of, 0) {
                let way = way.strip_prefix('.').map_or(way.clone(), |rest| format!("{member_mark}{rest}"));
                found.entry(address.wrapping_add(offset)).or_insert(format!("{name}{way}"));
            }
        }
    };
    let stacks: Vec<_> =
        target.threads().into_iter().map(|thread| (thread, Stack::of(target, thread))).collect();
    let frames = stacks.iter().flat_map(|(thread, stack)| stack.0.iter().map(|shown| (*thread, shown)));
    let is_users = |file: &String| !file.starts_with("/usr/");
    let contexts: Vec<_> = frames
        .filter(|(_, shown)| shown.place.source.as_ref().is_some_and(|(file, _)| is_users(file)))
        .map(|(thread, shown)| FrameContext::new(target, rank, thread, &shown.frame, shown.inline_depth))
        .collect();
    for (name, value) in contexts.first().map(FrameContext::globals).unwrap_or_default() {
        search(&name, &value, ".");
    }
    for context in &contexts {
        for name in context.local_names() {
            let Ok(value) = context.variable(&name).and_then(|value| Evaluator(context).settled(value))
            else {
                continue;
            };
            search(&name, &value, ".");
            if let (Type::Pointer(to), Some(address @ 1..)) = (&value.of, Evaluator(context).integer(&value))
            {
                search(&name, &Value { of: to.get(), storage: Storage::Memory(address as u64) }, "->");
            }
        }
    }
    found
}

/// All that can be found, and the one at `also`.
pub fn mutexes(target: &dyn Target, rank: Rank, also: Option<u64>) -> Vec<Mutex> {
    let mut names = named(target, rank);
    let waits: Vec<_> = target
        .threads()
        .into_iter()
        .filter_map(|thread| Some((thread, awaited_mutex(target, thread)?)))
        .collect();
    let addresses: std::collections::BTreeSet<u64> =
        names.keys().copied().chain(waits.iter().map(|wait| wait.1)).chain(also).collect();
    let mutex = |address: u64| {
        let waiters = waits.iter().filter(|wait| wait.1 == address).map(|wait| wait.0).collect();
        Some(Mutex { address, name: names.remove(&address), holder: holder(target, address)?, waiters })
    };
    addresses.into_iter().filter_map(mutex).collect()
}
