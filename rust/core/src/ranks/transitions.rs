//! How often a stock goes from one rank to another.

use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::formula::order::Order;
use crate::market::{Market, Universes};
use crate::memory;
use crate::parallel::Host;
use crate::walk::{Steps, Visitor, Walk};

/// Counts the moves over `lag` rows into `counts`, which is zeros: `top` rows of `top + 1` cells,
/// the last for every other end. Each universe must have at least `top` stocks.
pub fn transitions(
    market: &Market,
    universes: &Universes,
    top: usize,
    lag: usize,
    counts: &mut [f64],
    host: Host,
) -> Result<()> {
    let mut visitor = TransitionsVisitor {
        top,
        lag,
        order: Order::new()?,
        history: memory::filled(0, lag.saturating_mul(top))?,
        rank_of: memory::filled(top, market.columns())?,
        counts,
    };
    let mut walk = Walk::new(market, universes)?;
    walk.seek(0);
    walk.visit_until(market.rows(), &host.watch(), &mut visitor)
}

struct TransitionsVisitor<'a> {
    top: usize,
    lag: usize,
    order: Order,
    /// A ring of the last `lag` rows, each with the column at every rank.
    history: Vec<usize>,
    /// `top` for every column, but while a row is counted.
    rank_of: Vec<usize>,
    counts: &'a mut [f64],
}

impl Visitor for TransitionsVisitor<'_> {
    const NEEDS_STEPS: bool = false;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        let (tile, top) = (&steps.tile, self.top);
        for (index, row) in (tile.first_row..).take(tile.shape.rows).enumerate() {
            let slots = self.order.sorted(tile.shape.row(tile.current, index), tile.columns)?;
            let ranked = slots.take(top).map(|slot| tile.columns[slot]);
            ranked.clone().enumerate().for_each(|(rank, column)| self.rank_of[column] = rank);
            let earlier = &mut self.history[row % self.lag * top..][..top];
            if row >= self.lag {
                for (counts, &column) in self.counts.chunks_exact_mut(top + 1).zip(&*earlier) {
                    counts[self.rank_of[column]] += 1.0;
                }
            }
            for (cell, column) in earlier.iter_mut().zip(ranked) {
                (*cell, self.rank_of[column]) = (column, top);
            }
        }
        Ok(())
    }

    fn change_slots(&mut self, _: &SlotChange) {}
}
