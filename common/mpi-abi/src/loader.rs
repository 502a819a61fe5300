//! Asks the dynamic loader what is in the process. Nothing here loads anything.

use std::ffi::{CStr, CString, c_int, c_void};
use std::ops::Range;

/// An executable or shared library in memory.
#[derive(Clone)]
pub struct Object {
    /// As the loader opened it; empty for the executable.
    pub name: CString,
    /// What was added to the addresses in the file.
    pub bias: usize,
    pub segments: Vec<libc::Elf64_Phdr>,
}

impl Object {
    pub fn all() -> Vec<Object> {
        unsafe extern "C" fn collect(info: *mut libc::dl_phdr_info, _: usize, objects: *mut c_void) -> c_int {
            // SAFETY: the loader describes a loaded object, and `objects` is the vector below.
            unsafe {
                let info = &*info;
                let name = if info.dlpi_name.is_null() { c"" } else { CStr::from_ptr(info.dlpi_name) };
                let segments = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()).to_vec();
                (*objects.cast::<Vec<Object>>()).push(Object {
                    name: name.into(),
                    bias: info.dlpi_addr as usize,
                    segments,
                });
            }
            0
        }
        let mut objects: Vec<Object> = Vec::new();
        // SAFETY: the callback gets the type that it expects.
        unsafe { libc::dl_iterate_phdr(Some(collect), (&raw mut objects).cast()) };
        objects
    }

    pub fn containing(address: usize) -> Option<Object> {
        Object::all().into_iter().find(|object| object.contains(address))
    }

    /// Where in memory each segment of type `kind` is, with its flags.
    pub fn spans(&self, kind: u32) -> impl Iterator<Item = (Range<usize>, u32)> {
        self.segments.iter().filter(move |segment| segment.p_type == kind).map(|segment| {
            let start = self.bias.wrapping_add(segment.p_vaddr as usize);
            (start..start + segment.p_memsz as usize, segment.p_flags)
        })
    }

    pub fn contains(&self, address: usize) -> bool {
        self.spans(libc::PT_LOAD).any(|(span, _)| span.contains(&address))
    }

    /// This object and those that it needs. `None` for the executable, whose scope is the global one.
    pub fn scope(&self) -> Option<Scope> {
        if self.name.is_empty() {
            return None;
        }
        // SAFETY: with RTLD_NOLOAD this only takes a reference to an object that is there.
        let handle = unsafe { libc::dlopen(self.name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        non_null(handle).map(Scope)
    }
}

/// A failed look-up leaves a message, which the program's own next `dlerror` must not get.
fn non_null(found: *mut c_void) -> Option<usize> {
    if found.is_null() {
        // SAFETY: takes no arguments.
        unsafe { libc::dlerror() };
    }
    (!found.is_null()).then_some(found as usize)
}

/// A list of objects in which to look for symbols.
pub struct Scope(usize);

impl Scope {
    pub const GLOBAL: Scope = Scope(0);
    /// What comes after the object that this crate is linked into.
    pub const NEXT: Scope = Scope(usize::MAX);

    pub fn find(&self, name: &CStr) -> Option<usize> {
        // SAFETY: the handle is RTLD_DEFAULT, RTLD_NEXT or from `dlopen`.
        non_null(unsafe { libc::dlsym(self.0 as *mut c_void, name.as_ptr()) })
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        if self.0 != 0 && self.0 != usize::MAX {
            // SAFETY: gives back the reference that `Object::scope` took.
            unsafe { libc::dlclose(self.0 as *mut c_void) };
        }
    }
}

/// The MPI library itself.
pub struct Library {
    pub object: Object,
    scope: Scope,
}

/// Every MPI defines this, and no wrapper has a reason to.
const WITNESS: &CStr = c"PMPI_Get_version";

impl Library {
    /// The MPI that `scope` sees.
    pub fn in_scope(scope: &Scope) -> Option<Library> {
        let object = Object::containing(scope.find(WITNESS)?)?;
        Some(Library { scope: object.scope()?, object })
    }

    /// The MPI in the process, even if it was loaded in local scope, as Python's is.
    pub fn in_process() -> Option<Library> {
        let local = || Object::all().iter().find_map(|object| Library::in_scope(&object.scope()?));
        Library::in_scope(&Scope::GLOBAL).or_else(local)
    }

    /// The library's own function, past every wrapper.
    pub fn function(&self, name: &CStr) -> Option<usize> {
        self.scope.find(name)
    }

    /// The instance of a variable that the library uses, which is the executable's if that has a copy.
    pub fn variable(&self, name: &CStr) -> Option<usize> {
        let own = self.scope.find(name)?;
        Some(Scope::GLOBAL.find(name).unwrap_or(own))
    }
}
