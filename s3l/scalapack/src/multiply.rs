//! `p?gemm`, with the argument rules of PBLAS. Those differ from the rest of ScaLAPACK's: they are checked
//! on each process alone, entries are numbered as in a descriptor of eleven, and an error ends the job.

use crate::Routine;
use crate::operand::Operand;
use s3l::blacs::Grid;
use s3l::{Factor, Number, Result, scalapack};
use std::ffi::{CString, c_char, c_int};

/// 100 times an argument's position, plus the entry's if it is a descriptor. The least one is reported.
type Fault = c_int;

/// The faults of one matrix, whose `sizes` are with their positions.
fn faults(operand: &Operand, grid: &Grid, sizes: [(c_int, c_int); 2], position: c_int) -> Vec<Fault> {
    let (entry, is_empty) =
        (|entry: usize| 100 * position + entry as c_int, sizes.iter().any(|&(size, _)| size == 0));
    let mut rules =
        vec![(matches!(operand.kind, 1 | 2), entry(1)), (operand.context == grid.context, entry(2))];
    let is_readable = rules.iter().all(|&(holds, _)| holds);
    for (axis, (side, (size, size_position))) in operand.sides.into_iter().zip(sizes).enumerate() {
        let start = 100 * (position - 2 + axis as c_int);
        rules.extend([(size >= 0, 100 * size_position), (side.start >= 1, start)]);
        if is_readable {
            let has_elements = operand.sides.iter().all(|side| side.extent >= 1);
            rules.extend([
                (side.extent >= c_int::from(!is_empty), entry(3 + axis)),
                (side.first_block >= 1, entry(5 + axis)),
                (side.block >= 1, entry(7 + axis)),
                ((-1..grid.shape[axis] as c_int).contains(&side.first), entry(9 + axis)),
                (
                    is_empty
                        || !has_elements
                        || i64::from(side.start) - 1 + i64::from(size) <= side.extent.into(),
                    start,
                ),
            ]);
        }
    }
    if rules.iter().all(|&(holds, _)| holds) {
        let [rows, columns] = [0, 1].map(|axis| {
            let side = operand.sides[axis];
            side.axis(grid.shape[axis]).count(if side.is_replicated() { 0 } else { grid.place[axis] })
        });
        rules.push((
            operand.pitch >= 1 && (is_empty || columns == 0 || operand.pitch as usize >= rows),
            entry(11),
        ));
    }
    rules.into_iter().filter(|&(holds, _)| !holds).map(|(_, fault)| fault).collect()
}

/// Calls the handler of PBLAS, which a program may replace, or else that of ScaLAPACK.
fn refuse(routine: &Routine, context: c_int, fault: Fault) -> Result<()> {
    let (info, name) = (
        if fault % 100 == 0 { fault / 100 } else { fault },
        CString::new(routine.0.to_uppercase()).unwrap_or_default(),
    );
    let handler = scalapack!(c"PB_Cabort": fn(c_int, *const c_char, c_int));
    // SAFETY: it takes numbers and a C string.
    handler
        .map(|handler| unsafe { handler(context, name.as_ptr(), -info) })
        .map_err(|_| s3l::error!(Argument, "argument {info} is not valid"))
}

pub fn gemm(
    routine: &Routine,
    forms: [u8; 2],
    [m, n, k]: [c_int; 3],
    [alpha, beta]: [Number; 2],
    [a, b, c]: &[Operand; 3],
) -> Result<()> {
    let Some(grid) = Grid::of(a.context)? else { return refuse(routine, a.context, 1002) };
    let forms = forms.map(|form| form.to_ascii_uppercase());
    let stored = |form: u8, [rows, columns]: [(c_int, c_int); 2]| {
        if form == b'N' { [rows, columns] } else { [columns, rows] }
    };
    let sizes = [stored(forms[0], [(m, 3), (k, 5)]), stored(forms[1], [(k, 5), (n, 4)]), [(m, 3), (n, 4)]];
    let of_forms =
        (1..).zip(forms).filter(|(_, form)| !b"NTC".contains(form)).map(|(position, _)| 100 * position);
    let of_matrices = [(a, 10), (b, 14), (c, 19)]
        .into_iter()
        .zip(sizes)
        .flat_map(|((operand, position), sizes)| faults(operand, &grid, sizes, position));
    if let Some(fault) = of_forms.chain(of_matrices).min() {
        return refuse(routine, grid.context, fault);
    }
    routine.trace(&grid, &[m, n, k]);
    let [alpha_parts, beta_parts] = [alpha, beta].map(|number| (number.re(), number.im()));
    if m == 0 || n == 0 || ((k == 0 || alpha_parts == (0.0, 0.0)) && beta_parts == (1.0, 0.0)) {
        return Ok(());
    }

    let team = grid.team()?;
    let factor = |at: usize| {
        let array = [a, b][at].array(&grid, &team, sizes[at].map(|(size, _)| size), [0; 2])?;
        Ok::<_, s3l::Error>(Factor {
            array: if forms[at] == b'N' { array } else { array.transposed() },
            is_conjugate: forms[at] == b'C',
        })
    };
    let product = c.array(&grid, &team, [m, n], [0; 2])?;
    s3l::multiply(&product, alpha, &factor(0)?, &factor(1)?, beta)?;
    let [rows, columns] = [0, 1].map(|axis| if c.sides[axis].is_replicated() { grid.shape[axis] } else { 1 });
    (1..rows * columns)
        .try_for_each(|copy| c.array(&grid, &team, [m, n], [copy % rows, copy / rows])?.copy_from(&product))
}
