//! Puts prism's shim before the commands of a spawned job, so that its ranks are debugged too.

use super::Tracker;
use crate::arch::Place;
use crate::intercept::Call;
use prism_tracking::{AS_SPAWNED, SPAWN_SHIM};
use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// What the call's new arguments point to.
#[derive(Default)]
pub struct Commands {
    words: Vec<CString>,
    lists: Vec<Vec<*const c_char>>,
}

/// Where the MPI finds a command otherwise, or does not find it, the call is left alone.
fn is_found(command: &CStr) -> bool {
    let command = Path::new(OsStr::from_bytes(command.to_bytes()));
    command.is_file()
        || std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|directory| directory.join(command).is_file())
}

/// # Safety
/// The call is `MPI_Comm_spawn` or `MPI_Comm_spawn_multiple`, at its root.
pub unsafe fn through_shim(tracker: &Tracker, call: Call) -> Option<Commands> {
    let is_multiple = call.export.routine().name.ends_with("multiple");
    let [commands, arguments, infos] =
        [0, 1, 3].map(|position| Place::of_argument(position + usize::from(is_multiple)));
    let count = if is_multiple { (call.frame.get(Place::of_argument(0)) as i32).max(0) as usize } else { 1 };
    let nth = |place: Place, number: usize| match call.frame.get(place) {
        // SAFETY: the caller's promise.
        array @ 1.. if is_multiple => unsafe { *(array as *const usize).add(number) },
        single => single,
    };
    let now = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    let name = format!("{:x}", prism_tracking::hash(now as u64) ^ u64::from(std::process::id()));
    let words = [std::env::var_os(SPAWN_SHIM)?.into_vec(), AS_SPAWNED.into(), name.into()].map(CString::new);
    let mut new =
        Commands { words: words.into_iter().collect::<Result<_, _>>().ok()?, ..Commands::default() };
    for number in 0..count {
        let (command, given) =
            (nth(commands, number) as *const c_char, nth(arguments, number) as *const *const c_char);
        // SAFETY: a command is a string, and its arguments are none or end with a null pointer.
        unsafe {
            // MPICH would put that directory before the shim's own.
            let (mpi, word) = (&tracker.mpi, call.frame.get(infos));
            let info = if is_multiple {
                mpi.constants.handle_at((word != 0).then_some(word)?, number)
            } else {
                mpi.constants.handle(word)
            };
            (info == tracker.constants.info_null || !mpi.info_has(info, c"path")?).then_some(())?;
            (!command.is_null() && is_found(CStr::from_ptr(command))).then_some(())?;
            let given = (0..)
                .map_while(|at| (!given.is_null()).then(|| *given.add(at)).filter(|word| !word.is_null()));
            new.lists.push(
                [new.words[1].as_ptr(), new.words[2].as_ptr(), command]
                    .into_iter()
                    .chain(given)
                    .chain([std::ptr::null()])
                    .collect(),
            );
        }
    }
    let of_all =
        [vec![new.words[0].as_ptr(); count], new.lists.iter().map(|list| list.as_ptr().cast()).collect()];
    for (place, list) in [commands, arguments].into_iter().zip(of_all) {
        call.frame.set(place, if is_multiple { list.as_ptr() as usize } else { list[0] as usize });
        new.lists.push(list);
    }
    Some(new)
}
