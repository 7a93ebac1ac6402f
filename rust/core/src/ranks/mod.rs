//! The market by rank. Rank 0 is the largest stock here, and ties go to the earlier column.

mod statistics;
mod transitions;

pub use statistics::statistics;
pub use transitions::transitions;

use std::cell::Cell;

use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::market::{Market, Universes};
use crate::memory;
use crate::parallel::Host;
use crate::walk::{Steps, Visitor, Walk};

/// The fewest stocks on any row or step, and the first row with that few.
pub type Fewest = (usize, usize);

/// The market's weights on each of these rows, the largest first.
pub fn curves(
    market: &Market,
    universes: &Universes,
    rows: &[usize],
    host: Host,
) -> Result<Vec<Vec<f64>>> {
    let (mut walk, watch) = (Walk::new(market, universes)?, host.watch());
    let curve = |&row: &usize| {
        let mut weights = Vec::new();
        let read = |steps: &Steps| {
            let current = &steps.tile.current[..steps.tile.shape.width];
            weights = memory::collect(current.iter().map(Cell::get))?;
            Ok(())
        };
        walk.seek(row);
        walk.visit_until(row + 1, &watch, &mut EachTile(read))?;
        weights.sort_unstable_by(|first, second| second.total_cmp(first));
        Ok(weights)
    };
    rows.iter().map(curve).collect()
}

/// The smallest universe.
pub fn fewest(market: &Market, universes: &Universes, host: Host) -> Result<Fewest> {
    let (mut walk, mut fewest) = (Walk::new(market, universes)?, (usize::MAX, 0));
    let count = |steps: &Steps| {
        fewest = fewest.min((steps.tile.shape.width, steps.tile.first_row));
        Ok(())
    };
    walk.seek(0);
    walk.visit_until(market.rows(), &host.watch(), &mut EachTile(count))?;
    Ok(fewest)
}

/// A job that keeps nothing by slot.
struct EachTile<F>(F);

impl<F: FnMut(&Steps) -> Result<()>> Visitor for EachTile<F> {
    const NEEDS_STEPS: bool = false;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        self.0(steps)
    }

    fn change_slots(&mut self, _: &SlotChange) {}
}
