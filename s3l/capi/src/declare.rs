//! Grids and arrays: making them, freeing them, and asking about them.

use crate::arguments::{Address, AxisNumber, Handle, Place};
use crate::call::Call;
use crate::constants::*;
use crate::registry::{self, Declared};
use crate::routines;
use prism_layout::{MOST_AXES, default_grid};
use s3l::{Allocation, Array, Axis, ElementType, Layout, Major, Result, blacs, error, require, shape_text};
use std::cell::Cell;
use std::rc::Rc;

struct Grid {
    shape: Vec<usize>,
    major: Major,
    ranks: Vec<usize>,
}

/// The lists of a declaration, of which any but the first may be left to its default.
#[derive(Hash)]
struct Request {
    shape: Vec<usize>,
    blocks: Option<Vec<usize>>,
    firsts: Option<Vec<usize>>,
    are_local: Option<Vec<usize>>,
}

fn check_axis_count(count: usize) -> Result<()> {
    require!((1..=MOST_AXES).contains(&count), Shape, "there can be 1 to {MOST_AXES} axes, not {count}");
    Ok(())
}

impl Request {
    fn read(
        call: &Call,
        count: usize,
        extents: Address,
        [blocks, firsts, are_local]: [Option<Address>; 3],
    ) -> Result<Request> {
        check_axis_count(count)?;
        let optional = |list: Option<Address>, what: &str| {
            list.map_or(Ok(None), |list| list.optional_list(what, count, 0))
        };
        let read = || {
            Ok(Request {
                shape: extents.list("extents", count, 0)?,
                blocks: optional(blocks, "blocksizes")?,
                firsts: optional(firsts, "proc_src")?,
                are_local: optional(are_local, "axis_is_local")?,
            })
        };
        call.same(read())
    }

    fn layout(&self, grid: Option<&Grid>, world: &[usize]) -> Result<Layout> {
        let count = self.shape.len();
        // With nothing else to go by, only the last axis is spread.
        let is_local = |axis: usize| {
            self.are_local
                .as_ref()
                .map_or(grid.is_none() && self.blocks.is_none() && axis + 1 < count, |list| list[axis] != 0)
        };
        let processes = match grid.map(|grid| &grid.shape) {
            None => default_grid(&self.shape, |axis| !is_local(axis), world.len()),
            Some(shape) if shape.len() == count => shape.clone(),
            Some(shape) => {
                // The grid's axes go to the last of the array's axes that are not local.
                let mut extents = shape.iter().rev();
                let mut processes: Vec<usize> = (0..count)
                    .rev()
                    .map(|axis| if is_local(axis) { 1 } else { extents.next().map_or(1, |&extent| extent) })
                    .collect();
                require!(
                    extents.all(|&extent| extent == 1),
                    Shape,
                    "a grid of {} has more axes than the array has to spread",
                    shape_text(shape)
                );
                processes.reverse();
                processes
            }
        };
        let axis = |axis: usize| {
            let (extent, given) =
                (self.shape[axis], |list: &Option<Vec<usize>>| list.as_ref().map_or(0, |list| list[axis]));
            let block = match given(&self.blocks) {
                block if is_local(axis) && (processes[axis] > 1 || block == 0) => extent.max(1),
                0 => Axis::block(extent, processes[axis]).block,
                block => block,
            };
            Axis { first: given(&self.firsts), ..Axis::cyclic(extent, block, processes[axis]) }
        };
        Ok(Layout::new(
            (0..count).map(axis).collect(),
            grid.map_or(Major::Column, |grid| grid.major),
            grid.map_or(world, |grid| &grid.ranks),
        ))
    }
}

fn publish(call: &Call, handle: Place, array: Array, allocation: i32, context: Option<i32>) -> Result<()> {
    handle.set(
        0,
        registry::add_array(Declared { array, allocation, context: Cell::new(context) }, call.language)?,
    )
}

fn allocate(call: &Call, element: ElementType, layout: Layout, allocation: i32) -> Result<Array> {
    let allocation = match allocation {
        USE_MALLOC | USE_MEMALIGN64 => Allocation::Heap,
        USE_MMAP => Allocation::Mapped,
        USE_SHMGET => Allocation::SystemV,
        other => return Err(error!(Argument, "{other} is not an S3L_alloc_type that allocates")),
    };
    Array::allocate(&call.world, element, layout, allocation)
}

fn attribute(call: &Call, declared: &Declared, attribute: i32, number: AxisNumber) -> Result<i64> {
    let array = &declared.array;
    let axis = || {
        number.get().and_then(|axis| {
            array
                .check_axis(axis)
                .map(|()| (axis, array.layout().axes[axis], array.place().map(|place| place[axis])))
        })
    };
    Ok(match attribute {
        ELEM_TYPE => array.element() as i64,
        ELEM_SIZE => array.element().size() as i64,
        RANK => array.axis_count() as i64,
        ALLOC_TYPE => declared.allocation.into(),
        EXTENT..=PGRID_COORD => {
            let (number, axis, coordinate) = axis()?;
            let first = coordinate.and_then(|coordinate| axis.global_indices(coordinate).next());
            let value = match attribute {
                EXTENT => Some(axis.extent),
                BLOCK_SIZE => Some(axis.block),
                BLOCK_START => first.map(|first| first + call.origin()),
                SGRID_SIZE => Some(coordinate.map_or(0, |coordinate| axis.count(coordinate))),
                SGRID_STRIDE => Some(array.local_memory().1[number] / array.element().size()),
                PROC_SRC => Some(axis.first),
                AXIS_IS_LOCAL => Some(usize::from(axis.run_end(0) == axis.extent)),
                PGRID_EXTENT => Some(axis.processes),
                _ => coordinate,
            };
            value.map_or(-1, |value| value as i64)
        }
        other => return Err(error!(Argument, "{other} is not an attribute")),
    })
}

fn description(call: &Call, declared: &Declared) -> String {
    let (array, memories) = (
        &declared.array,
        ["the heap", "the heap", "shared memory (mmap)", "shared memory (shmget)", "the caller's memory"],
    );
    let (layout, memory) = (array.layout(), memories[(declared.allocation - USE_MALLOC) as usize]);
    let mut text = format!(
        "array of {} {} in {memory}, on a grid of {}\n",
        shape_text(&array.shape()),
        array.element(),
        shape_text(&layout.grid())
    );
    for (number, axis) in layout.axes.iter().enumerate() {
        let Axis { extent, block, processes, first, .. } = *axis;
        text += &format!(
            "  axis {}: extent {extent}, blocks of {block} on {processes} processes, from process {first}\n",
            number + call.origin()
        );
    }
    text + &match array.place() {
        Some(place) => format!(
            "  rank {} is at {place:?}, and holds {} at {:p}\n",
            call.world.rank(),
            shape_text(&layout.local_shape(place)),
            array.local_memory().0
        ),
        None => format!("  rank {} is not in the grid\n", call.world.rank()),
    }
}

routines! {
    collective fn set_process_grid(call, handle: Place, count: usize, majorness: i32, extents: Address, length: i32, list: Address) {
        check_axis_count(count)?;
        require!(matches!(majorness, MAJOR_ROW | MAJOR_COLUMN), Argument, "{majorness} is neither S3L_MAJOR_ROW nor S3L_MAJOR_COLUMN");
        let shape = call.same(extents.optional_list("grid_extents", count, 0))?;
        let ranks = call.same(list.optional_list("process_list", length.max(0) as usize, 0))?.unwrap_or(call.world.ranks().to_vec());
        let is_valid = |at: usize| ranks[at] < call.world.size() && !ranks[..at].contains(&ranks[at]);
        require!((0..ranks.len()).all(is_valid), Argument, "process_list must hold different ranks, from 0 to {}", call.world.size() - 1);
        let shape = shape.unwrap_or_else(|| default_grid(&vec![1; count], |_| true, ranks.len()));
        let places = shape.iter().fold(1usize, |places, &extent| places.saturating_mul(extent));
        require!((1..=ranks.len()).contains(&places), Argument, "a grid of {} cannot be made of {} ranks", shape_text(&shape), ranks.len());
        handle.set(0, registry::add(Grid { shape, major: if majorness == MAJOR_ROW { Major::Row } else { Major::Column }, ranks })?)
    }

    collective fn free_process_grid(call, handle: Place) { call.free::<Grid>(*handle) }

    collective fn declare(call, handle: Place, count: usize, extents: Address, element: ElementType, are_local: Address, allocation: i32) {
        let layout = Request::read(call, count, extents, [None, None, Some(are_local)])?.layout(None, call.world.ranks())?;
        publish(call, handle, allocate(call, element, layout, allocation)?, allocation, None)
    }

    collective fn declare_detailed(
        call, handle: Place, memory: Address, count: usize, extents: Address, element: ElementType,
        blocks: Address, firsts: Address, are_local: Address, grid: Handle, allocation: i32
    ) {
        let request = Request::read(call, count, extents, [blocks, firsts, are_local].map(Some))?;
        let grid = call.same(Ok(grid.0 != 0))?.then(|| call.find::<Grid>(grid)).transpose()?;
        let layout = request.layout(grid.as_deref(), call.world.ranks())?;
        if allocation != DONOT_ALLOCATE {
            return publish(call, handle, allocate(call, element, layout, allocation)?, allocation, None);
        }
        // SAFETY: the caller supplies room for this rank's elements, for as long as the array lives.
        let array = unsafe { Array::from_raw(&call.world, element, layout, memory.raw(), None) }?;
        let is_empty = array.place().is_none_or(|place| array.layout().local_shape(place).contains(&0));
        let is_usable = is_empty || (!memory.raw().is_null() && memory.raw().cast::<f32>().is_aligned());
        call.world.agree(is_usable.then_some(()).ok_or_else(|| error!(Argument, "addr_a is null, or not aligned")))?;
        publish(call, handle, array, allocation, None)
    }

    collective fn free(call, handle: Place) { call.free::<Declared>(*handle) }

    collective fn from_scalapack_desc as "from_ScaLAPACK_desc" (call, handle: Place, descriptor: Place, element: ElementType, memory: Address) {
        let descriptor: blacs::Descriptor = descriptor.get(0)?;
        // SAFETY: the caller supplies the matrix that the descriptor describes, for as long as the array lives.
        let array = unsafe { blacs::from_descriptor(&call.world, &descriptor, element, memory.raw()) }?;
        publish(call, handle, array, DONOT_ALLOCATE, Some(descriptor[1]))
    }

    collective fn to_scalapack_desc as "to_ScaLAPACK_desc" (call, handle: Place, descriptor: Place, element: ElementType, memory: Place) {
        let declared = call.find::<Declared>(Handle(handle.get(0)?))?;
        let (array, layout) = (&declared.array, declared.array.layout());
        array.check_type("the array", element)?;
        require!(array.axis_count() <= 2, Shape, "ScaLAPACK has no array of {}", shape_text(&array.shape()));
        let matrix = if layout.axes.len() == 1 { array.with_unit_axis(1) } else { array.clone() };
        // Matrices on one grid share a context, as ScaLAPACK's routines require.
        let key = (matrix.layout().grid(), layout.ranks.clone());
        let known = declared.context.get().or(registry::with(|registry| Ok(registry.contexts.get(&key).copied()))?);
        let context = match known {
            Some(context) if blacs::is_context_of(&matrix, context)? => context,
            _ => {
                let context = call.world.agree(blacs::context_for(matrix.layout()))?;
                declared.context.set(None);
                registry::with(|registry| Ok(registry.contexts.insert(key, context)))?;
                context
            }
        };
        descriptor.set(0, blacs::descriptor_of(&matrix, context))?;
        memory.set(0, array.local_memory().0)
    }

    local fn get_attribute(call, declared: Rc<Declared>, which: i32, axis: AxisNumber, result: Address) {
        if which == SGRID_ADDRESS {
            return result.set(0, declared.array.local_memory().0);
        }
        let value = attribute(call, &declared, which, axis)?;
        result.set(0, i32::try_from(value).map_err(|_| error!(Type, "the attribute, {value}, does not fit in an int"))?)
    }

    local fn describe(call, declared: Rc<Declared>, speaker: usize) {
        require!(speaker < call.world.size(), Argument, "there is no rank {speaker}");
        if speaker == call.world.rank() {
            crate::files::flush_callers_output();
            let _ = std::io::Write::write_all(&mut std::io::stdout(), description(call, &declared).as_bytes());
        }
        Ok(())
    }
}
