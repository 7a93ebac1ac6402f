//! Sums of outer products of increments: a blocked, threaded syrk that never copies the panel.

use std::ops::Range;

use crate::error::{Kind, Result, check_finite};
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::parallel::{Host, Watch};
use crate::product::{Band, Batch, DEPTH};

/// Up to this many columns, threads split the steps and each keeps a matrix of its own.
const NARROW: usize = 768;

/// The multiplications that make a thread worth starting.
const SMALLEST_TASK: usize = 1 << 22;

pub(crate) trait Increments {
    /// The increment from `row` to the next, for the columns from `first_column` on.
    fn write(&mut self, row: usize, first_column: usize, out: &mut [f64]) -> Result<()>;
}

impl Increments for Reader<'_> {
    fn write(&mut self, row: usize, first_column: usize, out: &mut [f64]) -> Result<()> {
        let (before, after) = self.read_step(row)?;
        for ((cell, before), after) in
            out.iter_mut().zip(&before[first_column..]).zip(&after[first_column..])
        {
            *cell = after - before;
        }
        Ok(())
    }
}

/// [Xᵢ, Xⱼ] at each of the rows `at`, one matrix after another in `out`, which is zeros.
pub fn covariation(path: Panel, at: &[usize], out: &mut [f64], host: Host) -> Result<()> {
    let (size, cells) = (path.columns(), path.columns().pow(2));
    let mut order = memory::collect(0..at.len())?;
    order.sort_by_key(|&position| at[position]);
    let watch = host.watch();
    let mut previous: Option<usize> = None;
    for position in order {
        watch.check()?;
        if let Some(previous) = previous {
            out.copy_within(previous * cells..(previous + 1) * cells, position * cells);
        }
        let steps = previous.map_or(0, |previous| at[previous])..at[position];
        let matrix = &mut out[position * cells..][..cells];
        add_outer_products(|| Ok(Reader::new(path)), steps, size, matrix, host)?;
        // Any bad value shows on the diagonal, so the panel needs no scan of its own.
        if at[position] == 0 || matrix.iter().step_by(size + 1).any(|cell| !cell.is_finite()) {
            let mut reader = Reader::new(path);
            (0..=at[position])
                .try_for_each(|row| check_finite(reader.read(row)?, row, Kind::Path))?;
            if at[position] > 0 {
                return Err(Kind::Overflow.on(at[position]));
            }
        }
        previous = Some(position);
    }
    Ok(())
}

/// Adds Σ ΔΔᵀ over the steps to a symmetric matrix.
pub(crate) fn add_outer_products<I: Increments>(
    new_increments: impl Fn() -> Result<I> + Sync,
    steps: Range<usize>,
    size: usize,
    matrix: &mut [f64],
    host: Host,
) -> Result<()> {
    let parts = host.thread_count((steps.len() * size).saturating_mul(size) / SMALLEST_TASK);
    let mut copies = Vec::new();
    let mut tasks = Vec::new();
    if size <= NARROW {
        for _ in 1..parts {
            copies.push(memory::filled(0.0, matrix.len())?);
        }
        let boundary = |part: usize| steps.start + steps.len() * part / parts;
        let matrices =
            std::iter::once(&mut *matrix).chain(copies.iter_mut().map(Vec::as_mut_slice));
        tasks.extend(
            matrices.enumerate().map(|(part, out)| (boundary(part)..boundary(part + 1), 0, out)),
        );
    } else {
        // Bands of the triangle with equal areas.
        let boundary =
            |part: usize| size - (size as f64 * (1.0 - part as f64 / parts as f64).sqrt()) as usize;
        let mut rest = &mut *matrix;
        for part in 0..parts {
            let band = rest.split_off_mut(..(boundary(part + 1) - boundary(part)) * size);
            tasks.push((steps.clone(), boundary(part), band.expect("the bands add up")));
        }
    }
    host.run(tasks, new_increments, |increments, (steps, first, band), watch| {
        add_to_band(increments, steps, size, first, band, watch)
    })?;

    for copy in copies {
        matrix.iter_mut().zip(copy).for_each(|(cell, part)| *cell += part);
    }
    mirror(matrix, size, &host.watch())
}

/// Updates the matrix's rows from `first` on that `band` holds, from the diagonal rightwards.
fn add_to_band(
    increments: &mut impl Increments,
    steps: Range<usize>,
    size: usize,
    first: usize,
    band: &mut [f64],
    watch: &Watch,
) -> Result<()> {
    if band.is_empty() {
        return Ok(());
    }
    let mut band = Band { rows: band.len() / size, stride: size, cells: &mut band[first..] };
    let mut batch = Batch::new(size - first, steps.len())?;
    for start in steps.clone().step_by(DEPTH) {
        let steps = start..steps.end.min(start + DEPTH);
        batch.fill(steps, |row, cells| increments.write(row, first, cells))?;
        batch.add_to(&mut band, watch)?;
    }
    Ok(())
}

/// Copies the upper triangle into the lower, in squares that stay in cache.
fn mirror(matrix: &mut [f64], size: usize, watch: &Watch) -> Result<()> {
    const SIDE: usize = 64;
    for top in (0..size).step_by(SIDE) {
        watch.check()?;
        for left in (0..=top).step_by(SIDE) {
            for row in top..size.min(top + SIDE) {
                for column in left..row.min(left + SIDE) {
                    matrix[row * size + column] = matrix[column * size + row];
                }
            }
        }
    }
    Ok(())
}
