//! ScaLAPACK's process grids and array descriptors. Its library is found in the process at run time.

use crate::{Array, ElementType, Result, Session, Team, error, require};
use prism_layout::{Axis, Layout};
use prism_mpi_abi::Handle;
use prism_mpi_abi::loader::{Object, Scope};
use std::ffi::{CStr, c_int};
use std::sync::OnceLock;

/// A function of the ScaLAPACK in the process, even one that was loaded in local scope.
pub fn find(name: &CStr) -> Result<usize> {
    let found = Scope::GLOBAL
        .find(name)
        .or_else(|| Object::all().iter().find_map(|object| object.scope()?.find(name)));
    found.ok_or_else(|| {
        error!(
            Argument,
            "{} is not in this process: ScaLAPACK must be linked as a shared library",
            name.to_string_lossy()
        )
    })
}

/// `scalapack!(c"name": fn(...))` is that function, or an error. It is looked up once.
#[macro_export]
macro_rules! scalapack {
    ($name:literal: fn($($parameter:ty),*) $(-> $result:ty)?) => {{
        static ADDRESS: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        let address = ADDRESS.get().copied().map_or_else(|| $crate::blacs::find($name).map(|found| *ADDRESS.get_or_init(|| found)), Ok);
        // SAFETY: ScaLAPACK documents the function with this signature.
        address.map(|address| unsafe { std::mem::transmute::<usize, unsafe extern "C" fn($($parameter),*) $(-> $result)?>(address) })
    }};
}

/// A BLACS context, as one of its processes sees it.
#[derive(Clone, Copy)]
pub struct Grid {
    pub context: c_int,
    pub shape: [usize; 2],
    pub place: [usize; 2],
}

impl Grid {
    /// `None` if the context is not valid, or this process is not in it.
    pub fn of(context: c_int) -> Result<Option<Grid>> {
        let info = scalapack!(c"Cblacs_gridinfo": fn(c_int, &mut c_int, &mut c_int, &mut c_int, &mut c_int))?;
        let [mut rows, mut columns, mut row, mut column] = [-1; 4];
        // SAFETY: BLACS answers -1 for any context that it does not know.
        unsafe { info(context, &mut rows, &mut columns, &mut row, &mut column) };
        Ok((rows > 0 && row >= 0).then_some(Grid {
            context,
            shape: [rows as usize, columns as usize],
            place: [row as usize, column as usize],
        }))
    }

    /// The grid's processes, row by row. The team is kept with BLACS's communicator, and goes when that does.
    pub fn team(&self) -> Result<Team> {
        const COMMUNICATOR: c_int = 10;
        static KEY: OnceLock<c_int> = OnceLock::new();
        unsafe extern "C" fn forget(_: Handle, _: c_int, team: usize, _: usize) -> c_int {
            // SAFETY: the attribute is the box below, and MPI deletes it once.
            drop(unsafe { Box::from_raw(team as *mut Team) });
            0
        }
        let (get, to_system) = (
            scalapack!(c"Cblacs_get": fn(c_int, c_int, &mut c_int))?,
            scalapack!(c"Cblacs2sys_handle": fn(c_int) -> usize)?,
        );
        let (messaging, mut handle) = (Session::messaging()?, 0);
        // SAFETY: the context is valid, so MPI runs, and BLACS gives the communicator of the whole grid.
        unsafe {
            get(self.context, COMMUNICATOR, &mut handle);
            let (comm, key) = (
                messaging.mpi.constants.handle(to_system(handle)),
                *KEY.get_or_init(|| messaging.attribute_key(forget)),
            );
            let team = messaging.attribute(comm, key).unwrap_or_else(|| {
                let team = Box::into_raw(Box::new(Team::over(messaging, comm))) as usize;
                messaging.set_attribute(comm, key, team);
                team
            });
            Ok((*(team as *const Team)).clone())
        }
    }
}

/// The nine integers of a dense matrix: type, context, rows, columns, the two block sizes, the two first
/// processes, and the pitch of the local columns.
pub type Descriptor = [c_int; 9];

/// The matrix of a descriptor, with no copy. A rank outside its grid passes a context of -1.
///
/// # Safety
/// As for [`Array::from_raw`].
pub unsafe fn from_descriptor(
    team: &Team,
    descriptor: &Descriptor,
    element: ElementType,
    data: *mut u8,
) -> Result<Array> {
    let grid = team.agree(Grid::of(descriptor[1]))?;
    let mut mine = [-1; 11];
    if let Some(grid) = grid {
        mine[..4].copy_from_slice(
            &[grid.shape, grid.place].concat().iter().map(|&number| number as c_int).collect::<Vec<_>>(),
        );
        mine[4] = descriptor[0];
        mine[5..].copy_from_slice(&descriptor[2..8]);
    }
    let all = team.all_gather(mine);
    let members: Vec<(usize, &[c_int; 11])> =
        team.ranks().iter().copied().zip(&all).filter(|(_, facts)| facts[0] > 0).collect();
    let Some(&(_, first)) = members.first() else {
        return Err(error!(Argument, "the descriptor's context is not valid on any rank"));
    };
    let is_one_grid = members.len() == (first[0] * first[1]) as usize
        && members.iter().all(|(_, facts)| facts[..2] == first[..2] && facts[4..] == first[4..]);
    require!(is_one_grid, Mismatch, "the descriptors differ between ranks, or belong to more than one grid");
    require!(
        first[4] == 1 && first[5..].iter().all(|&number| number >= 0),
        Argument,
        "the descriptor is not one of a dense matrix"
    );

    let [rows, columns] = [0, 1].map(|axis| Axis {
        first: first[9 + axis] as usize,
        ..Axis::cyclic(first[5 + axis] as usize, first[7 + axis] as usize, first[axis] as usize)
    });
    let mut ranks = vec![usize::MAX; members.len()];
    members.iter().for_each(|&(rank, facts)| ranks[(facts[2] + facts[3] * first[0]) as usize] = rank);
    // SAFETY: the caller's promise.
    let array = unsafe {
        Array::from_raw(
            team,
            element,
            Layout { axes: vec![rows, columns], ranks },
            data,
            Some(descriptor[8].max(0) as usize),
        )
    }?;
    let (own_rows, is_empty) = grid.map_or((0, true), |grid| {
        (rows.count(grid.place[0]), rows.count(grid.place[0]) * columns.count(grid.place[1]) == 0)
    });
    let is_valid = is_empty || (descriptor[8] as i64 >= own_rows as i64 && !data.is_null());
    team.agree(is_valid.then_some(array).ok_or_else(|| {
        error!(
            Argument,
            "the address is null, or the leading dimension is less than the {own_rows} local rows"
        )
    }))
}

/// A new BLACS context with a matrix's grid, or -1 on a rank outside that. All ranks of the job call it.
pub fn context_for(layout: &Layout) -> Result<c_int> {
    let (info, get) = (
        scalapack!(c"Cblacs_pinfo": fn(&mut c_int, &mut c_int))?,
        scalapack!(c"Cblacs_get": fn(c_int, c_int, &mut c_int))?,
    );
    let map = scalapack!(c"Cblacs_gridmap": fn(&mut c_int, *const c_int, c_int, c_int, c_int))?;
    let (ranks, grid, mut context) =
        (Vec::from_iter(layout.ranks.iter().map(|&rank| rank as c_int)), layout.grid(), 0);
    // SAFETY: the list has a rank of the job for each place of the grid, column by column.
    unsafe {
        info(&mut 0, &mut 0);
        get(-1, 0, &mut context);
        map(&mut context, ranks.as_ptr(), grid[0] as c_int, grid[0] as c_int, grid[1] as c_int);
    }
    Ok(context)
}

/// Whether a context has the matrix's grid still. The program may have released it, and BLACS reuses the numbers.
pub fn is_context_of(a: &Array, context: c_int) -> Result<bool> {
    let grid = a.team().agree(Grid::of(context))?;
    let own = a.place().map(|place| (a.layout().grid(), place.to_vec()));
    Ok(a.team().all(grid.map(|grid| (grid.shape.to_vec(), grid.place.to_vec())) == own))
}

/// The descriptor of a whole matrix, in a context from [`context_for`].
pub fn descriptor_of(a: &Array, context: c_int) -> Descriptor {
    let [rows, columns] = [0, 1].map(|axis| a.layout().axes[axis]);
    let pitch = (a.local_memory().1[1] / a.element().size())
        .max(a.place().map_or(1, |place| rows.count(place[0])))
        .max(1);
    let mut descriptor =
        [1, 0, rows.extent, columns.extent, rows.block, columns.block, rows.first, columns.first, pitch]
            .map(|number| number as c_int);
    descriptor[1] = context;
    descriptor
}
