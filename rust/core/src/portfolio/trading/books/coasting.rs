//! The books of one of many portfolios: a trade, and then the steps of a stretch at once.

use super::Books;
use crate::error::{Kind, Result};
use crate::evaluator::Tile;
use crate::portfolio::target::Tilts;
use crate::portfolio::trading::Rates;
use crate::simd::Cells::Rows;
use crate::simd::{Isa, inlined, kernel, sum_rows, sum_rows_with_peak, summing, sums_in_chains};
use crate::tile::{Buffer, PACK, Row, Shape};
use crate::walk::Steps;

impl Books<'_> {
    /// [`Self::trade`] on a single row of open books, with no step. Gives the share of wealth that
    /// is kept, the turnover, the largest weight and the short positions.
    ///
    /// The new holdings are formed in `spare`, which then changes places with the old.
    #[inline(always)]
    pub fn take_on_tilts<S: Isa>(
        &mut self,
        simd: S,
        tile: &Tile,
        (tilts, rates): (&Tilts, Rates),
        spare: &mut Buffer,
    ) -> Result<[f64; 4]> {
        let (tilt, wealth) = (tilts.first(simd), self.wealth);
        let exchange = kernel!(|[own, held, worth]| own.mul_sub(worth, held).move_sign_to(own));
        let form = summing!(|[values, weight, held], [traded, slope, excess, short, largest]| {
            let own = tilt(values) * weight;
            let [amount, signed] = exchange([own, held, own.filled(wealth)]);
            // Equal weights would round the same way in every sum. Their excess over μ does not.
            let (excess, short) = (excess + (own - weight), short - own.at_most(0.0));
            ([own], [traded + amount, slope + signed, excess, short, largest.at_least(own)])
        });
        let totals = [0, 1, 2, 3, 4].map(|at| &self.worth[0][at * PACK..]);
        let inputs = [tilts.values, tile.current, &self.held].map(Rows);
        sum_rows_with_peak(simd, tile.shape, [Rows(spare)], inputs, totals, form);
        let [traded, slope, excess, short, largest] = totals.map(|it| it[0].get());
        let sum = 1.0 + excess;
        let sums_at = inlined!(|kept: f64| {
            if kept == 1.0 {
                return [traded, slope];
            }
            let terms = kernel!(|[own, held]| exchange([own, held, own.filled(kept * wealth)]));
            sums_in_chains(simd, tile.shape.width, true, [spare, &self.held], terms)
        });
        let found = rates.kept_and_turnover(&self.holdings(), sum, sums_at);
        let [kept, turnover] = found.ok_or_else(|| Kind::Ruin.on(tile.first_row))?;
        std::mem::swap(&mut self.held, spare);
        self.leavers.clear();
        (self.has_shorts, self.cash, self.wealth) = (short > 0.0, 0.0, sum);
        Ok([kept, turnover, largest, short])
    }

    /// The holdings with a padding of 0, and where a stretch is to write what they are worth.
    #[inline(always)]
    pub fn for_product(&self, shape: Shape) -> [Row<'_>; 2] {
        let held = shape.row(&self.held, 0);
        held[shape.width..].iter().for_each(|cell| cell.set(0.0));
        [held, &self.worth[0][1..]]
    }

    /// As [`Self::hold`] once a stretch has valued the stocks, but it gives only each step's growth.
    #[inline(always)]
    pub fn coast<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        [of_stocks, dividends, of_cash]: [Row; 3],
        growth: Row,
    ) -> Result<()> {
        let (shape, rows) = (steps.tile.shape, steps.tile.shape.rows);
        for index in 0..if self.has_rest() { rows } else { 0 } {
            self.cash *= of_cash[index].get();
            let leavers =
                if self.leavers.is_empty() { 0.0 } else { self.grow_leavers(steps, index) };
            let after = &self.worth[0][index + 1];
            after.set(after.get() + leavers + self.cash);
        }
        let ([worth, paid, _], held) = (&*self.worth, Rows(&self.held));
        let moves = worth[rows].get() != self.wealth;
        worth[0].set(self.wealth + if moves { std::mem::take(&mut self.lost) } else { 0.0 });
        let grow = summing!(|[held, growth, dividend], [paid]| {
            ([held * growth], [held.mul_add(dividend, paid)])
        });
        let inputs = [held, Rows(of_stocks), Rows(dividends)];
        sum_rows(simd, Shape { rows: 1, ..shape }, [held], inputs, [paid], grow);
        (self.cash, self.wealth) = (self.cash + paid[0].get(), worth[rows].get());
        Self::grow(simd, steps, [worth, &worth[1..]], growth)
    }
}
