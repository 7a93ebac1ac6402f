//! The books over the steps of a tile.

use super::Books;
use crate::error::{Kind, Result};
use crate::evaluator::Tile;
use crate::portfolio::target::{Tilts, tilt};
use crate::portfolio::trading::{Outcomes, Rates};
use crate::simd::Cells::{Number, Rows, Same};
use crate::simd::{
    Isa, all_between, copy, fill, kernel, map, sum_rows, sum_rows_with_peak, summing, update,
};
use crate::tile::{Buffer, Row, Shape, padded};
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
        let sold = self.close_leavers();

        // The unit is reset at each trade, so no step's growth depends on the steps before it.
        tilts.value(simd, steps, &self.worth);
        self.cash = 0.0;
        self.add_rest(steps, true, outcomes.largest);
        self.grow(simd, steps, outcomes.growth)?;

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
        let (tilt, totals) = (tilts.first(simd), self.worth.each_ref().map(|it| &**it));
        let form = summing!(|[values, weight], [sum, short, largest]| {
            let own = tilt(values) * weight;
            ([own], [sum + own, short - own.at_most(0.0), largest.at_least(own)])
        });
        let inputs = [Rows(tilts.values), Rows(tile.current)];
        sum_rows_with_peak(simd, tile.shape, [Rows(spare)], inputs, totals, form);
        let [sum, short, largest] = totals.map(|it| it[0].get());
        let found = rates.kept_and_traded(simd, &self.holdings(), tile.shape.width, spare);
        let [kept, traded] = found.ok_or_else(|| Kind::Ruin.on(tile.first_row))?;
        let turnover = traded + self.close_leavers() / self.wealth;
        std::mem::swap(&mut self.held, spare);
        (self.has_shorts, self.cash, self.wealth) = (short > 0.0, 0.0, sum);
        Ok([kept, turnover, largest, short])
    }

    /// Gives what is traded.
    #[inline(always)]
    fn close_leavers(&mut self) -> f64 {
        self.leavers.drain(..).map(|leaver| leaver.amount.abs()).sum()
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
        let outputs =
            [&largest[..padded(shape.rows)], outcomes.kept, outcomes.turnover, outcomes.short];
        let shares = kernel!(|[largest, wealth]| {
            [largest / wealth, wealth.filled(1.0), wealth.filled(0.0), wealth.filled(0.0)]
        });
        update(simd, outputs, [largest, before], shares);
        self.grow(simd, steps, outcomes.growth)?;
        self.wealth = self.worth[1][shape.rows - 1].get();
        Ok(())
    }

    /// The holdings with a padding of 0, and where a stretch is to write what they are worth.
    pub fn for_product(&self, shape: Shape) -> [Row<'_>; 2] {
        let held = shape.row(&self.held, 0);
        held[shape.width..].iter().for_each(|cell| cell.set(0.0));
        [held, &self.worth[1]]
    }

    /// As [`Self::hold`] once a stretch has valued the stocks, but with no largest holding.
    #[inline(always)]
    pub fn coast<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        [of_stocks, dividends, of_cash]: [Row; 3],
        outcomes: &Outcomes,
    ) -> Result<()> {
        let (shape, rows) = (steps.tile.shape, steps.tile.shape.rows);
        for index in 0..if self.has_rest() { rows } else { 0 } {
            self.cash *= of_cash[index].get();
            let leavers =
                if self.leavers.is_empty() { 0.0 } else { self.grow_leavers(steps, index) };
            let after = &self.worth[1][index];
            after.set(after.get() + leavers + self.cash);
        }
        let ([before, after, paid], held) = (&*self.worth, Rows(&self.held));
        let grow = summing!(|[held, growth, dividend], [paid]| {
            ([held * growth], [held.mul_add(dividend, paid)])
        });
        let inputs = [held, Rows(of_stocks), Rows(dividends)];
        sum_rows(simd, Shape { rows: 1, ..shape }, [held], inputs, [paid], grow);
        self.cash += paid[0].get();
        before[0].set(self.wealth);
        copy(simd, &before[1..][..padded(rows - 1)], after);
        fill(simd, &outcomes.kept[..padded(rows)], 1.0);
        for figures in [outcomes.turnover, outcomes.largest, outcomes.short] {
            fill(simd, &figures[..padded(rows)], 0.0);
        }
        self.wealth = after[rows - 1].get();
        self.grow(simd, steps, outcomes.growth)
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
    fn grow<S: Isa>(&self, simd: S, steps: &Steps, growth: Row) -> Result<()> {
        let rows = steps.tile.shape.rows;
        if steps.is_empty() {
            growth[0].set(1.0);
            return Ok(());
        }
        let [before, after, _] = &*self.worth;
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
    fn grow_leavers(&mut self, steps: &Steps, index: usize) -> f64 {
        for leaver in &mut self.leavers {
            let growth = leaver.earn(steps.quotes, steps.tile.first_row + index);
            leaver.amount /= steps.price_growth[index].get();
            self.cash += leaver.amount * (growth.total - growth.price);
            leaver.amount *= growth.price;
        }
        self.worth_of_leavers()
    }
}
