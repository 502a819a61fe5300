//! Least squares by QR, and the solution of least norm for a wide matrix.

use super::{Matrix, apply_reflectors, cyclic_layout, factor_qr};
use crate::array::{for_each_instance, normal_scale};
use crate::local::{Dense, Mat, Triangle, vector};
use crate::{Array, Float, Result, Unary, error, ordinal, require, with_float};
use prism_array_io::Number;
use prism_layout::{Axis, Layout, Major};

/// Sets `x` to the `x` of least norm among those that make `a x - b` least, for each instance. `b` and
/// `x` may lack the axis of columns, and may be views of one array. A matrix without full rank is an error.
pub fn least_squares(x: &Array, a: &Array, b: &Array) -> Result<()> {
    a.check_floating()?;
    a.check_matrices()?;
    let (sides, unknowns) = (a.right_sides(b, a.extent(0))?, a.right_sides(x, a.extent(1))?);
    require!(
        sides.shape()[1..] == unknowns.shape()[1..],
        Shape,
        "the shapes do not conform: the solution and the right-hand side have different columns"
    );
    for_each_instance(&[(a, 2), (&sides, 2), (&unknowns, 2)], |_, parts| {
        let [a, b, x] = parts else { unreachable!() };
        let (rows, width) = (a.extent(0), a.extent(1) + b.extent(1));
        let scales = if a.count() > 0 && width <= 512 && rows >= 8 * width * a.team().size() {
            with_float!(a.element(), T => solve_tall::<T>(x, a, b))?
        } else {
            let scales = scales_of(a, b)?;
            if a.count() == 0 {
                x.fill(Number::Integer(0));
            } else if rows < a.extent(1) {
                with_float!(a.element(), T => solve_wide::<T>(x, a, b, scales))?;
            } else {
                with_float!(a.element(), T => solve_general::<T>(x, a, b, scales))?;
            }
            scales
        };
        // The ratio itself may overflow though the solution does not.
        let root = scales[1].sqrt() / scales[0].sqrt();
        if root.powi(2).is_normal() {
            x.scale(scales[1] / scales[0])
        } else {
            (0..2).for_each(|_| x.scale(root))
        }
        Ok(())
    })?;
    x.check_solution()
}

/// What to divide each by. An element that is not finite is an error.
fn scales_of(a: &Array, b: &Array) -> Result<[f64; 2]> {
    Ok([a.magnitude("the matrix")?, b.magnitude("the right-hand side")?].map(normal_scale))
}

/// Copies `a` and `b` side by side into `both`, divided by their scales.
fn join(both: &Array, parts: [&Array; 2], scales: [f64; 2]) -> Result<()> {
    let columns = [0..parts[0].extent(1), parts[0].extent(1)..both.extent(1)];
    for ((part, columns), scale) in parts.into_iter().zip(columns).zip(scales) {
        let target = both.slice(1, columns);
        target.copy_from(part)?;
        target.scale(1.0 / scale);
    }
    Ok(())
}

fn solve_general<T: Float>(x: &Array, a: &Array, b: &Array, scales: [f64; 2]) -> Result<()> {
    let ([rows, order], width) = ([a.extent(0), a.extent(1)], a.extent(1) + b.extent(1));
    let both = Array::new(a.team(), a.element(), cyclic_layout([rows, width], a.team().ranks()))?;
    join(&both, [a, b], scales)?;
    if let Some(both) = both.matrix::<T>() {
        factor_qr(&both, order);
        solve_triangle(&both.some_rows(0..order), rows)?;
    }
    x.copy_from(&both.slice(0, 0..order).slice(1, order..width))
}

/// Given `[R y]`, replaces `y` by the `x` of `R x = y`.
fn solve_triangle<T: Float>(both: &Matrix<T>, rows: usize) -> Result<()> {
    let [order, width] = both.shape();
    let r = both.some_columns(0..order);
    check_rank(&r, rows, "column")?;
    both.some_columns(order..width).solve(&r, Triangle::UPPER, false);
    Ok(())
}

/// Returns the scales that it used. They are guessed from the first rows, since one more pass
/// through memory would take a tenth of the time; only if the others prove that wrong is it done again.
fn solve_tall<T: Float>(x: &Array, a: &Array, b: &Array) -> Result<[f64; 2]> {
    let ([rows, order], width) = ([a.extent(0), a.extent(1)], a.extent(1) + b.extent(1));
    let top = |array: &Array| array.slice(0, 0..width);
    let mut scales = scales_of(&top(a), &top(b)).unwrap_or([1.0; 2]);
    let (mut triangle, magnitudes) = fold_tall::<T>(a, b, scales)?;
    let suits =
        |(magnitude, scale): (f64, f64)| magnitude == 0.0 || (1e-3..1e9).contains(&(magnitude / scale));
    if !magnitudes.into_iter().zip(scales).all(suits) {
        scales = scales_of(a, b)?;
        triangle = fold_tall::<T>(a, b, scales)?.0;
    }
    let triangle = Mat::over(&mut triangle, order, width);
    solve_triangle(&Matrix::alone(a.team(), triangle), rows)?;
    x.matrix::<T>().iter().for_each(|x| x.set_from(triangle.part(.., order..)));
    Ok(scales)
}

/// Tree QR. Each rank folds its rows into a triangle, a batch at a time. Then pairs of ranks
/// fold theirs together, so that a tall matrix costs one short message for each level.
/// Returns `[R y]`, and the magnitudes of `a` and `b`.
fn fold_tall<T: Float>(a: &Array, b: &Array, scales: [f64; 2]) -> Result<(Vec<T>, [f64; 2])> {
    let (team, [rows, order], width) = (a.team(), [a.extent(0), a.extent(1)], a.extent(1) + b.extent(1));
    let batch = ((640 << 10) / (width * size_of::<T>())).max(16 * order).min(rows.div_ceil(team.size()));
    let fold = |stack: Mat<T>| {
        factor_qr(&Matrix::alone(team, stack), order);
        (0..order).for_each(|column| stack.column(column).part(column + 1..order, ..).fill(T::ZERO));
    };
    // The order of the rows does not matter, so a rank can fold those that it has, if it has them whole.
    let is_in_place =
        a.layout().axes[1].processes == 1 && a.is_beside(b) && 2 * a.layout().ranks.len() > team.size();
    let (stack, mut largest) = (Dense::zeros(order + batch, width), [0; 2]);
    let mut fold_rows = |a: &Array, b: &Array| {
        let (Some(a), Some(b)) = (a.matrix::<T>(), b.matrix::<T>()) else { return };
        for first in (0..a.local.rows()).step_by(batch) {
            let own = first..a.local.rows().min(first + batch);
            let stack = stack.mat().part(..order + own.len(), ..);
            for (side, (part, columns)) in [(&a, 0..order), (&b, order..width)].into_iter().enumerate() {
                let (copy, scale) = (stack.part(order.., columns), scales[side]);
                copy.copy_from(part.local.part(own.clone(), ..));
                largest[side] = copy.largest_bits().max(largest[side]);
                if scale != 1.0 {
                    copy.update(|value| value.times(1.0 / scale));
                }
            }
            fold(stack);
        }
    };
    if is_in_place {
        fold_rows(a, b);
    } else {
        let layout = Layout::new(
            vec![Axis::cyclic(batch * team.size(), batch, team.size()), Axis::local(width)],
            Major::Column,
            team.ranks(),
        );
        let round = Array::new(team, a.element(), layout)?;
        for first in (0..rows).step_by(round.extent(0)) {
            let taken = first..rows.min(first + round.extent(0));
            let both = round.slice(0, 0..taken.len());
            join(&both, [&a.slice(0, taken.clone()), &b.slice(0, taken)], [1.0; 2])?;
            fold_rows(&both.slice(1, 0..order), &both.slice(1, order..width));
        }
    }

    let mut triangle = vec![T::ZERO; order * width];
    Mat::over(&mut triangle, order, width).copy_from(stack.mat().part(..order, ..));
    team.all_reduce(&mut triangle, &|mine, theirs| {
        let (pair, mine) = (Dense::scratch(2 * order, width), Mat::over(mine, order, width));
        pair.mat().part(..order, ..).copy_from(mine);
        pair.mat().part(order.., ..).copy_from(Mat::over(&mut theirs.to_vec(), order, width));
        fold(pair.mat());
        mine.copy_from(pair.mat().part(..order, ..));
    });
    // Processors that round differently must still agree on the rank.
    team.broadcast(0, &mut triangle);
    Ok((triangle, largest.map(|own| f64::from_bits(team.reduce(own, i64::max) as u64))))
}

/// With `A^H = Q R`, the solution is `Q R^-H b`.
fn solve_wide<T: Float>(x: &Array, a: &Array, b: &Array, scales: [f64; 2]) -> Result<()> {
    let [order, rows] = [a.extent(0), a.extent(1)];
    let adjoint = Array::new(a.team(), a.element(), cyclic_layout([rows, order], a.team().ranks()))?;
    let solution = Array::new(a.team(), a.element(), adjoint.layout_beside(b.extent(1)))?;
    adjoint.copy_from(&a.transposed())?;
    adjoint.apply(Unary::Conjugate)?;
    adjoint.scale(1.0 / scales[0]);
    solution.slice(0, 0..order).copy_from(b)?;
    solution.scale(1.0 / scales[1]);
    if let (Some(adjoint), Some(solution)) = (adjoint.matrix::<T>(), solution.matrix::<T>()) {
        let (taus, r) = (factor_qr(&adjoint, order), adjoint.some_rows(0..order));
        check_rank(&r, rows, "row")?;
        solution.some_rows(0..order).solve_transposed(&r.conjugated_if(true), Triangle::UPPER);
        apply_reflectors(&adjoint, &taus, &solution);
    }
    x.copy_from(&solution)
}

/// Fails if `R`, with its columns scaled to norm 1, is within rounding of a singular matrix. Its
/// diagonal shows most such cases, and a step of inverse iteration the others.
fn check_rank<T: Float>(r: &Matrix<T>, rows: usize, noun: &str) -> Result<()> {
    let (order, tolerance) = (r.rows.extent(), 4.0 * T::EPSILON * (rows as f64).sqrt());
    let norms = r.upper_norms();
    let shares: Vec<f64> = r
        .diagonal()
        .iter()
        .zip(&norms)
        .map(|(pivot, &norm)| if norm > T::TINY / T::EPSILON { pivot.modulus() / norm } else { 0.0 })
        .collect();
    let deficient = |column: usize, rank: usize| {
        error!(
            RankDeficient,
            "the matrix is rank deficient: its rank is about {rank} of {order}, and its {} {noun} depends on the others to working precision",
            ordinal(column)
        )
    };
    if let Some(column) = shares.iter().position(|&share| share <= tolerance) {
        return Err(deficient(column, shares.iter().filter(|&&share| share > 16.0 * tolerance).count()));
    }
    let mut probe: Vec<T> = (0..order).map(|at| T::real((at as f64 * 0.754877666).fract() - 0.45)).collect();
    let weigh =
        |probe: &mut [T]| probe.iter_mut().zip(&norms).for_each(|(value, &norm)| *value = value.times(norm));
    weigh(&mut probe);
    r.adjoint().solve_replicated(Triangle::LOWER, Mat::vector(&mut probe));
    let before = vector::norm(&probe);
    r.solve_replicated(Triangle::UPPER, Mat::vector(&mut probe));
    weigh(&mut probe);
    match before / vector::norm(&probe) > tolerance {
        true => Ok(()),
        false => Err(deficient(vector::largest(&probe).unwrap_or(0), order - 1)),
    }
}
