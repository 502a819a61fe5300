//! Where each exported name leads: to whatever the program would have called without this library.

use crate::arch::Frame;
use crate::routine::Export;
use crate::{retract, warning};
use prism_mpi_abi::Library;
use prism_mpi_abi::loader::{Object, Scope};
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

static TARGETS: [AtomicUsize; Export::COUNT] = [const { AtomicUsize::new(0) }; Export::COUNT];
static BOUND: AtomicBool = AtomicBool::new(false);

#[inline]
pub fn of(export: Export, frame: Frame) -> Option<usize> {
    match TARGETS[export.number()].load(Ordering::Acquire) {
        0 => bind_for(export, frame),
        target => Some(target),
    }
}

/// A program that links its MPI may ask what that has before it calls anything.
pub fn bind_if_linked() {
    if let Some(library) = Library::in_scope(&Scope::GLOBAL) {
        bind(Some(library), None);
    }
}

/// The MPI of the code at `caller`.
pub fn library_for(caller: usize) -> Option<Library> {
    let callers_own = || Library::in_scope(&Object::containing(caller)?.scope()?);
    Library::in_scope(&Scope::GLOBAL).or_else(callers_own).or_else(Library::in_process)
}

#[cold]
fn bind_for(export: Export, frame: Frame) -> Option<usize> {
    if !BOUND.load(Ordering::Acquire) {
        let caller = frame.caller().pc;
        bind(library_for(caller), Object::containing(caller).and_then(|object| object.scope()));
    }
    Some(TARGETS[export.number()].load(Ordering::Acquire)).filter(|&target| target != 0)
}

/// The next definition comes first, since it may be another tool's wrapper, or a serial stand-in
/// for MPI. An MPI in local scope is not among those, and is reached through the caller.
fn bind(library: Option<Library>, callers_scope: Option<Scope>) {
    let Some(this_library) = Object::containing(bind as *const () as usize) else { return };
    let mut lacking = Vec::new();
    for export in Export::all() {
        let name = export.name();
        let local = || callers_scope.as_ref()?.find(&name).filter(|&found| !this_library.contains(found));
        match Scope::NEXT.find(&name).or_else(local).or_else(|| library.as_ref()?.function(&name)) {
            Some(target) => TARGETS[export.number()].store(target, Ordering::Release),
            None => lacking.push(name),
        }
    }
    if library.is_some() && !BOUND.swap(true, Ordering::AcqRel) {
        retract::exports(&this_library, &lacking);
    }
}

#[cold]
pub fn missing(export: Export) -> c_int {
    const ERR_OTHER: c_int = 16;
    warning::print(format_args!(
        "the program called {}, which no MPI in the process has",
        export.name().to_string_lossy()
    ));
    ERR_OTHER
}
