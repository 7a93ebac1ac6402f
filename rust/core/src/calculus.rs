//! Pathwise calculus along one partition. Every output starts as zeros.

use crate::error::{Kind, Result, check_finite, unless_overflowed};
use crate::evaluator::{Evaluation, Functional, Gradient, Task, Tile};
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::parallel::{Host, Watch};
use crate::tile::{Buffer, Row, Shape, first_not_finite, gather, padded, tile_cells};

/// Calls `action` with each step's first row and the path at both its ends.
fn for_each_step(
    path: Panel,
    host: Host,
    mut action: impl FnMut(usize, &[f64], &[f64]) -> Result<()>,
) -> Result<()> {
    let (mut reader, watch) = (Reader::new(path), host.watch());
    check_finite(reader.read(0)?, 0, Kind::Path)?;
    for row in 0..path.rows() - 1 {
        watch.check_row(row)?;
        let (before, after) = reader.read_step(row)?;
        check_finite(after, row + 1, Kind::Path)?;
        action(row, before, after)?;
    }
    Ok(())
}

/// [Xᵢ] on each row.
pub fn quadratic_variation(path: Panel, out: &mut [f64], host: Host) -> Result<()> {
    let width = path.columns();
    for_each_step(path, host, |row, before, after| {
        let (last, next) = out[row * width..].split_at_mut(width);
        for column in 0..width {
            next[column] = unless_overflowed(
                last[column] + (after[column] - before[column]).powi(2),
                row + 1,
            )?;
        }
        Ok(())
    })
}

/// Σ ξₖ·(Xₖ₊₁ - Xₖ).
pub fn follmer_integral(integrand: Panel, path: Panel, out: &mut [f64], host: Host) -> Result<()> {
    let mut integrand = Reader::new(integrand);
    for_each_step(path, host, |row, before, after| {
        let held = integrand.read(row)?;
        check_finite(held, row, Kind::Integrand)?;
        let gains = held
            .iter()
            .zip(after.iter().zip(before))
            .map(|(held, (after, before))| held * (after - before));
        out[row + 1] = unless_overflowed(out[row] + gains.sum::<f64>(), row + 1)?;
        Ok(())
    })
}

/// What [`along`] sets `next` to.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// The next row. The last row gets [`Task::Value`].
    Row,
    Same,
    UnitVector(usize),
}

/// Evaluates a functional on every row, and hands each row's tile, evaluation and index on.
fn along(
    functional: &dyn Functional,
    path: Panel,
    task: Task,
    next: Next,
    watch: &Watch,
    mut action: impl FnMut(&Tile, &Evaluation, usize) -> Result<()>,
) -> Result<()> {
    let (rows, width) = (path.rows(), path.columns());
    let columns = memory::collect(0..width)?;
    let (values, units) =
        (Buffer::new(tile_cells(width) + padded(width))?, Buffer::new(tile_cells(width))?);
    if let Next::UnitVector(column) = next {
        units.iter().skip(column).step_by(padded(width)).for_each(|cell| cell.set(1.0));
    }
    let (mut reader, mut evaluator) = (Reader::new(path), functional.evaluator(width)?);
    let is_single = functional.is_serial() || matches!(task, Task::Horizontal);
    let mut first_row = 0;
    while first_row < rows {
        watch.check()?;
        let steps = rows - 1 - first_row;
        let shape = Shape::fitting(if is_single { 1 } else { steps.max(1) }, width);
        for index in 0..=shape.rows.min(steps) {
            let row = reader.read(first_row + index)?;
            check_finite(row, first_row + index, Kind::Path)?;
            gather(shape.row(&values, index), row, &columns);
        }
        let current = &values[..shape.cells()];
        let (task, next) = match next {
            Next::Row if steps == 0 => (Task::Value, current),
            Next::Row => (task, &values[shape.stride()..][..shape.cells()]),
            Next::Same => (task, current),
            Next::UnitVector(_) => (task, &units[..shape.cells()]),
        };
        let tile = Tile {
            first_row,
            shape,
            columns: &columns,
            current,
            next,
            upcoming: Default::default(),
        };
        let evaluation = evaluator.evaluate(&tile, task)?;
        for index in 0..shape.rows {
            evaluation.check(index, first_row + index)?;
            action(&tile, &evaluation, index)?;
        }
        first_row += shape.rows;
    }
    Ok(())
}

/// The gradient on one row of a tile.
fn gradient<'a>(
    tile: &Tile,
    evaluation: &Evaluation<'a>,
    index: usize,
) -> Result<impl Iterator<Item = f64> + use<'a>> {
    let values: Row<'a> = &tile.shape.row(evaluation.gradient, index)[..tile.shape.width];
    let scale = evaluation.gradient_scale[index].get();
    if !scale.is_finite() || first_not_finite(values).is_some() {
        return Err(Kind::Derivative.on(tile.first_row + index));
    }
    Ok(values.iter().map(move |value| scale * value.get()))
}

/// F on each row.
pub fn values(functional: &dyn Functional, path: Panel, out: &mut [f64], host: Host) -> Result<()> {
    along(functional, path, Task::Value, Next::Same, &host.watch(), |tile, evaluation, index| {
        out[tile.first_row + index] = evaluation.value[index].get();
        Ok(())
    })
}

/// ∇F on each row.
pub fn gradients(
    functional: &dyn Functional,
    path: Panel,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    rows_of(
        functional,
        path,
        Task::Gradient,
        Next::Same,
        out.chunks_exact_mut(path.columns()),
        &host.watch(),
    )
}

/// ∇²F on each row, by one pass along the path for each row of the matrices.
pub fn hessians(
    functional: &dyn Functional,
    path: Panel,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    let (width, watch) = (path.columns(), host.watch());
    (0..width).try_for_each(|column| {
        let out = out.chunks_exact_mut(width).skip(column).step_by(width);
        rows_of(functional, path, Task::HessianProduct, Next::UnitVector(column), out, &watch)
    })
}

fn rows_of<'o>(
    functional: &dyn Functional,
    path: Panel,
    task: Task,
    next: Next,
    mut out: impl Iterator<Item = &'o mut [f64]>,
    watch: &Watch,
) -> Result<()> {
    along(functional, path, task, next, watch, |tile, evaluation, index| {
        let cells = out.next().expect("one for each row");
        cells.iter_mut().zip(gradient(tile, evaluation, index)?).for_each(|(cell, g)| *cell = g);
        Ok(())
    })
}

/// How F changes over each row's next step in time while the path stands still.
///
/// The functional's clock must reach one row past the path.
pub fn horizontal_changes(
    functional: &dyn Functional,
    path: Panel,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    along(functional, path, Task::Horizontal, Next::Same, &host.watch(), |tile, evaluation, _| {
        out[tile.first_row] = evaluation.moved[0].get() - evaluation.value[0].get();
        Ok(())
    })
}

/// Σ ∇F·Δ. It needs no second derivative, nor F between the rows.
pub fn functional_integral(
    functional: &dyn Functional,
    path: Panel,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    along(functional, path, Task::Slope, Next::Row, &host.watch(), |tile, evaluation, index| {
        let row = tile.first_row + index;
        if row + 1 < out.len() {
            out[row + 1] = unless_overflowed(out[row] + evaluation.slope[index].get(), row + 1)?;
        }
        Ok(())
    })
}

/// Five series, one after another: change, integral, horizontal, second order and local time.
pub fn ito_formula(
    functional: &dyn Functional,
    path: Panel,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    let rows = path.rows();
    let (change, rest) = out.split_at_mut(rows);
    let (integral, rest) = rest.split_at_mut(rows);
    let (horizontal, rest) = rest.split_at_mut(rows);
    let (second_order, local_time) = rest.split_at_mut(rows);
    let task =
        Task::Step { may_leak: false, gradient: Gradient::Directional(None), by_stock: false };
    let (mut first, mut frozen, mut jumped) = (None, None, None);
    along(functional, path, task, Next::Row, &host.watch(), |tile, evaluation, index| {
        let (row, value) = (tile.first_row + index, evaluation.value[index].get());
        change[row] = unless_overflowed(value - *first.get_or_insert(value), row)?;
        if row > 0 {
            let jumped = jumped.unwrap_or(value);
            horizontal[row] = horizontal[row - 1] + (value - jumped);
            local_time[row] = local_time[row - 1] + (jumped - frozen.unwrap_or(jumped));
        }
        if row + 1 < rows {
            integral[row + 1] =
                unless_overflowed(integral[row] + evaluation.slope[index].get(), row + 1)?;
            second_order[row + 1] = second_order[row] + 0.5 * evaluation.curvature[index].get();
            frozen = evaluation.frozen.get(index).map(|frozen| frozen.get());
            jumped = evaluation.jumped.get(index).map(|jumped| jumped.get());
        }
        Ok(())
    })
}
