//! The books over the steps of a tile.

use super::Books;
use crate::error::{Kind, Result};
use crate::portfolio::target::{Tilts, tilt};
use crate::portfolio::trading::{Outcomes, Rates};
use crate::simd::Cells::{Number, Rows, Same};
use crate::simd::{Isa, all_between, copy, fill, kernel, map, sum_rows_with_peak, summing, update};
use crate::tile::{Row, padded};
use crate::walk::Steps;

impl Books<'_> {
    /// Trades to the tilts on every row of the tile, and takes the steps.
    ///
    /// With costs, the tile must be a single row.
    #[inline(always)]
    pub fn trade<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        tilts: &Tilts,
        rates: Rates,
        outcomes: &Outcomes,
    ) -> Result<()> {
        let (tile, shape) = (&steps.tile, steps.tile.shape);
        let (values, scale, mean) = (Rows(tilts.values), Number(tilts.scale), Number(tilts.mean));
        let (weights, carried) = (Rows(tile.current), Rows(tile.next));
        fill(simd, &outcomes.kept[..padded(shape.rows)], 1.0);
        if self.is_open && !rates.are_free() {
            let kept = rates.kept(simd, &self.holdings(), tile, tilts);
            outcomes.kept[0].set(kept.ok_or_else(|| Kind::Ruin.on(tile.first_row))?);
        }
        let sold: f64 = self.leavers.drain(..).map(|leaver| leaver.amount.abs()).sum();

        // The unit is reset at each trade, so no step's growth depends on the steps before it.
        tilts.value(simd, steps, &self.worth, [&self.per_wealth, outcomes.growth]);
        self.cash = 0.0;
        self.add_rest(steps, true, outcomes.largest);
        Self::grow(simd, steps, [&self.worth[0], &self.worth[1]], outcomes.growth)?;

        // Now that each row's wealth is known, its holdings can be compared with its target.
        let per_wealth = &self.per_wealth;
        per_wealth[0].set(self.wealth.recip());
        let invert = kernel!(|[growth]| growth.filled(1.0) / growth);
        map(simd, &per_wealth[1..][..padded(shape.rows - 1)], [outcomes.growth], invert);
        let exchange =
            summing!(|[values, scale, mean, weight, carried, held, kept, per_wealth], totals| {
                let ([traded, short, largest], tilt) = (totals, tilt(values, scale, mean));
                let own = tilt * weight;
                let traded = traded + held.mul_sub(per_wealth, own * kept).abs();
                ([tilt * carried], [traded, short - own.at_most(0.0), largest.at_least(own)])
            });
        let (held, kept) = (Same(&self.held), Number(outcomes.kept));
        let inputs = [values, scale, mean, weights, carried, held, kept, Number(per_wealth)];
        let totals = [outcomes.turnover, outcomes.short, outcomes.largest];
        sum_rows_with_peak(simd, shape, [held], inputs, totals, exchange);
        let first = outcomes.turnover[0].get() + sold * per_wealth[0].get();
        outcomes.turnover[0].set(if self.is_open { first } else { 0.0 });
        self.has_shorts = outcomes.short[shape.rows - 1].get() > 0.0;
        (self.is_open, self.wealth) = (true, outcomes.growth[shape.rows - 1].get());
        Ok(())
    }

    /// Takes the steps of the tile with no trade.
    #[inline(always)]
    pub fn hold<S: Isa>(&mut self, simd: S, steps: &Steps, outcomes: &Outcomes) -> Result<()> {
        let (tile, shape, largest) = (&steps.tile, steps.tile.shape, outcomes.largest);
        let ([_, after, with_dividends], held) = (&*self.worth, Same(&self.held));
        let (weights, later) = (Rows(tile.current), Rows(tile.next));
        // Both ways, a flat market leaves each holding exactly as it is.
        if let Some(reinvested) = steps.reinvested {
            let carry =
                summing!(|[held, weight, later, total], [stocks, with_dividends, largest]| {
                    let tilt = held / weight;
                    let grown = later.if_equal(weight, held, tilt * later);
                    let paid = total.if_equal(weight, held, tilt * total);
                    ([grown], [stocks + grown, with_dividends + paid, largest.at_least(held)])
                });
            let inputs = [held, weights, later, Rows(reinvested)];
            sum_rows_with_peak(
                simd,
                shape,
                [held],
                inputs,
                [after, with_dividends, largest],
                carry,
            );
        } else {
            let carry = summing!(|[held, weight, later], [stocks, largest]| {
                let grown = held * (later / weight);
                ([grown], [stocks + grown, largest.at_least(held)])
            });
            sum_rows_with_peak(
                simd,
                shape,
                [held],
                [held, weights, later],
                [after, largest],
                carry,
            );
        }
        self.add_rest(steps, false, largest);
        let [before, after, _] = &*self.worth;
        before[0].set(self.wealth);
        copy(simd, &before[1..][..padded(shape.rows - 1)], after);
        if self.lost != 0.0
            && let Some(moves) = after[..shape.rows].iter().position(|it| it.get() != self.wealth)
        {
            before[moves].set(self.wealth + std::mem::take(&mut self.lost));
        }
        let outputs =
            [&largest[..padded(shape.rows)], outcomes.kept, outcomes.turnover, outcomes.short];
        let shares = kernel!(|[largest, wealth]| {
            [largest / wealth, wealth.filled(1.0), wealth.filled(0.0), wealth.filled(0.0)]
        });
        update(simd, outputs, [largest, before], shares);
        Self::grow(simd, steps, [&self.worth[0], &self.worth[1]], outcomes.growth)?;
        self.wealth = self.worth[1][shape.rows - 1].get();
        Ok(())
    }

    /// Adds the cash and the leavers to what the stocks are worth after each step, and counts the
    /// leavers in each row's `largest` holding. Where each row `trades`, that invests the cash.
    #[inline(always)]
    fn add_rest(&mut self, steps: &Steps, trades: bool, largest: Row) {
        if !(self.has_rest() || steps.reinvested.is_some()) {
            return;
        }
        for (index, row) in (steps.tile.first_row..).take(steps.tile.shape.rows).enumerate() {
            let amounts = self.leavers.iter().map(|leaver| leaver.amount);
            largest[index].set(amounts.fold(largest[index].get(), f64::max));
            let Some(price_growth) = steps.price_growth.get(index).map(|it| it.get()) else {
                return;
            };
            let stocks = self.worth[1][index].get();
            if trades {
                self.cash = 0.0;
            } else if self.cash != 0.0 {
                let interest = self.bond.get(row + 1).map_or(1.0, |next| next / self.bond[row]);
                self.cash *= interest / price_growth;
            }
            if steps.reinvested.is_some() {
                let unit = steps.total_growth[index].get() / price_growth;
                self.cash += self.worth[2][index].get() * unit - stocks;
            }
            let leavers =
                if self.leavers.is_empty() { 0.0 } else { self.grow_leavers(steps, index) };
            self.worth[1][index].set(stocks + leavers + self.cash);
        }
    }

    /// Finds each step's growth from the wealth before and after it.
    #[inline(always)]
    pub(super) fn grow<S: Isa>(
        simd: S,
        steps: &Steps,
        [before, after]: [Row; 2],
        growth: Row,
    ) -> Result<()> {
        let rows = steps.tile.shape.rows;
        if steps.is_empty() {
            growth[0].set(1.0);
            return Ok(());
        }
        map(
            simd,
            &growth[..padded(rows)],
            [after, before],
            kernel!(|[after, before]| after / before),
        );
        if all_between(simd, rows, growth, 0.0, f64::INFINITY) {
            return Ok(());
        }
        (steps.tile.first_row + 1..).zip(&growth[..rows]).try_for_each(|(row, growth)| match growth
            .get()
        {
            growth if !growth.is_finite() => Err(Kind::Overflow.on(row)),
            growth if growth <= 0.0 => Err(Kind::Ruin.on(row)),
            _ => Ok(()),
        })
    }

    /// Takes the leavers through one of the steps, and gives their worth.
    pub(super) fn grow_leavers(&mut self, steps: &Steps, index: usize) -> f64 {
        for leaver in &mut self.leavers {
            let growth = leaver.earn(steps.quotes, steps.tile.first_row + index);
            leaver.amount /= steps.price_growth[index].get();
            self.cash += leaver.amount * (growth.total - growth.price);
            leaver.amount *= growth.price;
        }
        self.worth_of_leavers()
    }
}
