//! Finds the place in the user's code that made a call.
//!
//! From C that is the return address. From Fortran or C++ it lies beyond the frames of the MPI's
//! bindings. What each return address means is worked out once, and later calls only look it up.

use crate::intercept::Call;
use crate::routine::{ROUTINES, Role, Routine};
use crate::unwind::Step;
use prism_mpi_abi::loader::{Object, Scope};
use prism_mpi_abi::{Mpi, Part};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::ffi::{CStr, c_int, c_void};
use std::sync::atomic::{AtomicU32, Ordering};

#[derive(Clone, Copy)]
enum Meaning<Site> {
    Site(Site),
    /// The MPI's Fortran or C++ layer.
    Binding(Step),
    /// The program's own `MPI_X`, which calls `PMPI_X`.
    Wrapper(Step),
    /// The MPI called itself, on behalf of a routine that is not counted.
    Internal,
}

/// A return address, then the export and whether a binding has been passed.
type Key = (usize, u32);

const RECENT: usize = 64;

pub struct CallSites<Site> {
    /// In front of `meanings`, by a few bits of the address.
    recent: [(Key, Meaning<Site>); RECENT],
    meanings: FxHashMap<Key, Meaning<Site>>,
    unloads: u32,
}

impl<Site: Copy> Default for CallSites<Site> {
    fn default() -> CallSites<Site> {
        CallSites {
            recent: [((0, u32::MAX), Meaning::Internal); RECENT],
            meanings: FxHashMap::default(),
            unloads: 0,
        }
    }
}

/// Calls of `dlclose`. After one, another library can appear at the same addresses.
static UNLOADS: AtomicU32 = AtomicU32::new(0);

#[unsafe(no_mangle)]
unsafe extern "C" fn dlclose(handle: *mut c_void) -> c_int {
    let Some(next) = Scope::NEXT.find(c"dlclose") else { return -1 };
    UNLOADS.fetch_add(1, Ordering::Relaxed);
    // SAFETY: it is the C library's function, and gets the program's argument.
    let code = prism_sampler::unloading(|| unsafe {
        std::mem::transmute::<usize, unsafe extern "C" fn(*mut c_void) -> c_int>(next)(handle)
    });
    // Again, since the library's destructors may have called MPI.
    UNLOADS.fetch_add(1, Ordering::Relaxed);
    code
}

impl<Site: Copy> CallSites<Site> {
    /// `make` gets the routine's name, the caller's file and the return address, the first time that they are seen.
    #[inline(always)]
    pub fn find(
        &mut self,
        mpi: &Mpi,
        call: Call,
        make: impl Fn(&str, Option<&Object>, usize) -> Option<Site>,
    ) -> Option<Site> {
        if self.unloads != UNLOADS.load(Ordering::Relaxed) {
            self.forget();
        }
        let mut registers = call.frame.caller();
        let mut tag = (call.export.number() as u32) << 1;
        loop {
            let key = (registers.pc, tag);
            let place = (registers.pc ^ registers.pc >> 6) % RECENT;
            if self.recent[place].0 != key {
                self.recall(key, place, || {
                    meaning_of(key.0, mpi, call.export.routine(), key.1 & 1 != 0, &make)
                })?;
            }
            let step = match &self.recent[place].1 {
                Meaning::Site(site) => return Some(*site),
                Meaning::Internal => return None,
                Meaning::Wrapper(step) => step,
                Meaning::Binding(step) => {
                    tag |= 1;
                    step
                }
            };
            // SAFETY: the step is the one for `registers.pc`, in a frame that is waiting for this call.
            registers = unsafe { step.to_caller(registers) };
        }
    }

    #[cold]
    fn forget(&mut self) {
        *self = CallSites { unloads: UNLOADS.load(Ordering::Relaxed), ..CallSites::default() };
    }

    #[cold]
    fn recall(
        &mut self,
        key: Key,
        place: usize,
        work_out: impl FnOnce() -> Option<Meaning<Site>>,
    ) -> Option<()> {
        let meaning = match self.meanings.entry(key) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(work_out()?),
        };
        self.recent[place] = (key, meaning);
        Some(())
    }
}

fn part_of(object: Option<&Object>) -> Option<Part> {
    Part::of(&object?.name.to_string_lossy())
}

/// Whether the code at `pc` is in one of the MPI's plug-ins.
pub fn is_in_plug_in(pc: usize) -> bool {
    part_of(Object::containing(pc).as_ref()) == Some(Part::PlugIn)
}

fn meaning_of<Site>(
    return_address: usize,
    mpi: &Mpi,
    routine: &Routine,
    past_binding: bool,
    make: impl Fn(&str, Option<&Object>, usize) -> Option<Site>,
) -> Option<Meaning<Site>> {
    // A call that never returns can be the last instruction of its function.
    let pc = return_address.wrapping_sub(1);
    let object = Object::containing(pc);
    let path = object.as_ref().map_or("".into(), |object| object.name.to_string_lossy());
    let part = part_of(object.as_ref());
    let is_binding = part == Some(Part::Binding);
    let step = || Step::at(object.as_ref()?, pc);
    let function = exported_function_at(pc);

    if mpi.library.object.contains(pc) || part == Some(Part::PlugIn) {
        return Some(Meaning::Internal);
    }
    // The binding of `MPI_Gatherv`, for one, asks for the size in order to convert arrays.
    let subject = routine.name.rsplit('_').next().unwrap_or_default();
    if is_binding && routine.role == Role::Inquiry && !function.to_lowercase().contains(subject) {
        return Some(Meaning::Internal);
    }
    // Most of the C++ binding is in its header, and so is compiled into the program.
    if is_binding || function.starts_with("_ZN3MPI") || function.starts_with("_ZNK3MPI") {
        if let Some(step) = step() {
            return Some(Meaning::Binding(step));
        }
    } else if let Some(step) = ROUTINES.iter().find(|wrapped| wraps(&function, wrapped)).and_then(|_| step())
    {
        return Some(Meaning::Wrapper(step));
    }

    // In Fortran and Python the large-count form has no name of its own: the binding chose it.
    let chosen_by_binding = past_binding || path.contains("/mpi4py/");
    let name = routine.name.strip_suffix("_c").filter(|_| chosen_by_binding).unwrap_or(routine.name);
    make(name, object.as_ref(), return_address).map(Meaning::Site)
}

/// Whether `function` has the routine's name in C, or as Fortran compilers spell it.
fn wraps(function: &str, routine: &Routine) -> bool {
    let fortran = ["_f08ts_", "_f08_", "_"].iter().find_map(|ending| function.strip_suffix(ending));
    function == routine.name || fortran.is_some_and(|name| name.eq_ignore_ascii_case(routine.name))
}

fn exported_function_at(pc: usize) -> String {
    // SAFETY: the structure is plain pointers; `dladdr` fills it, and the name is the loader's own.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(pc as *const c_void, &mut found) == 0 || found.dli_sname.is_null() {
            return String::new();
        }
        CStr::from_ptr(found.dli_sname).to_string_lossy().into_owned()
    }
}
