//! The market models whose next row depends on the last.
//!
//! `panel` comes in with the first row of caps or log caps, and standard normal draws below it.

use std::cell::Cell;

use crate::error::Result;
use crate::formula::order::Order;
use crate::memory;
use crate::parallel::Host;

/// Log caps that move by the growth and the deviation of their rank, the largest's being first.
pub fn rank_based(panel: &mut [f64], by_rank: &[(f64, f64)], host: Host) -> Result<()> {
    let (width, watch) = (by_rank.len(), host.watch());
    let (mut order, columns) = (Order::new()?, memory::collect(0..width)?);
    for row in 1..panel.len() / width {
        watch.check_row(row)?;
        let (last, next) = panel[(row - 1) * width..].split_at_mut(width);
        let last = Cell::from_mut(last).as_slice_of_cells();
        for (column, (growth, deviation)) in order.sorted(last, &columns)?.zip(by_rank) {
            next[column] = last[column].get() + growth + deviation * next[column];
        }
    }
    Ok(())
}

/// Caps that are squared Bessel processes, on a clock that runs at `pace` times the total cap.
///
/// With the total frozen over a step, the step is exact and keeps every cap positive. `squares`
/// holds chi-square draws with one degree of freedom less than the processes' dimension.
pub fn squared_bessel(
    panel: &mut [f64],
    squares: &[f64],
    width: usize,
    pace: f64,
    host: Host,
) -> Result<()> {
    let watch = host.watch();
    for (row, squares) in squares.chunks_exact(width).enumerate() {
        watch.check_row(row)?;
        let (last, next) = panel[row * width..].split_at_mut(width);
        let clock = pace * last.iter().sum::<f64>();
        for ((next, last), square) in next.iter_mut().zip(last).zip(squares) {
            *next = (last.sqrt() + clock.sqrt() * *next).powi(2) + clock * square;
        }
    }
    Ok(())
}
