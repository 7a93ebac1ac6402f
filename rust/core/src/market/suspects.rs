//! Caps that are valid and look wrong: spikes, and dead stocks padded with their last value.

use super::{Episode, Event, is_listed};
use crate::error::Result;
use crate::memory::{self, push};
use crate::panel::Panel;
use crate::parallel::Host;

/// A spike is a move by this factor or more...
pub(super) const SPIKE_FACTOR: f64 = 4.0;
/// ...that one of this many next steps takes back...
const SPIKE_ROWS: usize = 5;
/// ...to within this factor of where it began.
const SPIKE_RETURN: f64 = 1.25;

/// Each spike has a rise by more than this, on its way out or back.
pub(super) const STEEP_RISE: f64 = SPIKE_FACTOR / SPIKE_RETURN;

/// A stock that has not moved for this many steps at the end of the panel looks dead.
const PADDED_STEPS: usize = 10;

/// The spike that a steep move begins, if there is one. A slow recovery from a crash is none.
pub(super) fn spike(caps: Panel, start @ Event { row, column }: Event) -> Option<Episode> {
    let factor = |from: usize, to: usize| {
        let ratio = caps.get(to, column) / caps.get(from, column);
        ratio.max(ratio.recip())
    };
    let mut later = row + 1..caps.rows().min(row + 1 + SPIKE_ROWS);
    let back = later.find(|&later| factor(row - 1, later) < SPIKE_RETURN)?;
    (factor(back - 1, back) > STEEP_RISE).then_some(Episode { start, rows: back - row })
}

/// Without those that begin with the way back from another. They are in order of row.
pub(super) fn distinct_spikes<'a>(
    spikes: impl Iterator<Item = &'a Episode>,
    columns: usize,
) -> Result<Vec<Episode>> {
    let mut back_on = memory::filled(0, columns)?;
    memory::collect(spikes.copied().filter(|&Episode { start, rows }| {
        let is_new = start.row > back_on[start.column];
        if is_new {
            back_on[start.column] = start.row + rows;
        }
        is_new
    }))
}

/// The stocks that moved once and then stand still to the end while others move, each with the
/// row of its last move.
pub fn padded_stocks(caps: Panel, host: Host) -> Result<Vec<Event>> {
    let (last, watch) = (caps.rows() - 1, host.watch());
    let mut padded = Vec::new();
    let mut any_moves = false;
    for column in 0..caps.columns() {
        watch.check_row(column)?;
        let cap = caps.get(last, column);
        if !is_listed(cap) {
            continue;
        }
        match (0..last).rev().find(|&row| caps.get(row, column) != cap) {
            Some(row) if last - row <= PADDED_STEPS => any_moves = true,
            Some(row) if is_listed(caps.get(row, column)) => {
                push(&mut padded, Event { row: row + 1, column })?
            }
            _ => {}
        }
    }
    Ok(if any_moves { padded } else { Vec::new() })
}
