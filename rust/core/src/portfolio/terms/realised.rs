//! The terms that come from the books: what was really held, and what was paid.

use std::iter::successors;

use super::{Column, SAME, Series, is_all_same};
use crate::portfolio::trading::{Outcomes, OwnOutcomes};
use crate::simd::{Isa, all_between, copy, elementwise, fill, kernel, map, update};
use crate::tile::{PerRow, Row, padded};
use crate::walk::Steps;

/// How the return of what was held is split.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Split {
    #[default]
    Not,
    /// Into the target's and `timing`.
    ByMasterFormula,
    /// Into `trading` and `structural`.
    ByTrades,
}

/// Each row of numbers is about a row of the market, or the step that leaves it.
#[derive(Default)]
pub struct Realised {
    pub split: Split,
    pub has_fees: bool,
    /// [`Self::record`] multiplies their `growth` by the market's growth in price.
    pub outcomes: OwnOutcomes,
    /// The growth over the market of what is held, or the same as the target's.
    held_growth: PerRow,
    market_growth: PerRow,
    /// Working rows of [`Self::write`].
    working: [PerRow; 4],
}

impl Realised {
    /// Takes in steps that the books have just taken, from the row `at` on.
    #[inline(always)]
    pub fn record_holding<S: Isa>(&self, simd: S, at: usize, part: &Steps, on_target: usize) {
        let rows = part.tile.shape.rows;
        let held_growth = &self.held_growth[at..][..padded(rows)];
        if on_target == rows {
            return fill(simd, held_growth, SAME);
        }
        let growth = self.outcomes.from(at).growth;
        if part.reinvested.is_some() {
            let over_total = kernel!(|[growth, price, total]| growth * (price / total));
            map(simd, held_growth, [growth, part.price_growth, part.total_growth], over_total);
        } else {
            copy(simd, held_growth, growth);
        }
        held_growth[..on_target].iter().for_each(|growth| growth.set(SAME));
    }

    /// Takes in the market's growth over a whole tile.
    #[inline(always)]
    pub fn record<S: Isa>(&self, simd: S, at: usize, steps: &Steps) {
        if !steps.is_empty() {
            let growth = &self.outcomes.from(at).growth[..padded(steps.tile.shape.rows)];
            let grow = kernel!(|[own, price, total]| [own * price, total]);
            let inputs = [growth, steps.price_growth, steps.total_growth];
            update(simd, [growth, &self.market_growth[at..]], inputs, grow);
        }
    }

    /// Writes the figures of the market's first row, which no step leads to.
    pub fn write_opening(&self, series: &mut Series) {
        let first = self.outcomes.from(0);
        series.open(first.largest[0].get(), first.short[0].get());
    }

    /// Writes the terms of so many steps, and moves the row after them to the front. `of_target`
    /// is the target's log return over the market, if the master formula gave it.
    #[inline(always)]
    pub fn write<S: Isa>(&self, simd: S, steps: usize, of_target: Row, series: &mut Series) {
        let (leaving, reached) = (self.outcomes.from(0), self.outcomes.from(1));
        let [held, _, growth, part] = self.working.each_ref().map(|it| &it[..padded(steps)]);
        match is_all_same(simd, steps, &self.held_growth) {
            true => fill(simd, held, SAME),
            false => elementwise::ln(simd, held, &self.held_growth),
        }
        match self.split {
            Split::Not => {}
            Split::ByMasterFormula => {
                let compare = kernel!(|[held, target]| {
                    let held = held.if_equal(held, held, target);
                    [held, held - target]
                });
                update(simd, [held, part], [held, of_target], compare);
                series.write(simd, Column::Timing, steps, part);
            }
            Split::ByTrades => {
                map(simd, part, [held, reached.profit], kernel!(|[held, profit]| held - profit));
                series.write(simd, Column::Structural, steps, part);
                series.write(simd, Column::Trading, steps, reached.profit);
            }
        }

        copy(simd, growth, leaving.growth);
        match series.trades_among(steps) {
            Some(trades) => self.pay_some(simd, steps, trades, series),
            None => self.pay_all(simd, steps, series),
        }
        if self.has_fees {
            elementwise::exp(simd, part, leaving.fees);
            pay(simd, [held, growth, leaving.fees, part]);
            series.write(simd, Column::Fees, steps, leaving.fees);
        }
        series.write(simd, Column::RelativeReturn, steps, held);
        series.write(simd, Column::Wealth, steps, growth);
        // It is the same for all on a walk, so none needs a total of its own.
        if series.stores(Column::MarketWealth) {
            series.write(simd, Column::MarketWealth, steps, &self.market_growth);
        }

        for column in [&self.held_growth, &self.market_growth, leaving.growth, leaving.fees] {
            column[0].set(column[steps].get());
        }
    }

    /// Takes the costs from the working rows and writes the trades, where each step ends in one.
    #[inline(always)]
    fn pay_all<S: Isa>(&self, simd: S, steps: usize, series: &mut Series) {
        let [held, costs, growth, _] = self.working.each_ref().map(|it| &it[..padded(steps)]);
        let Outcomes { kept, turnover, largest, short, .. } = self.outcomes.from(1);
        if !all_between(simd, steps, kept, 1.0_f64.next_down(), f64::INFINITY) {
            elementwise::ln(simd, costs, kept);
            pay(simd, [held, growth, costs, kept]);
            series.write(simd, Column::Costs, steps, costs);
        }
        for (column, figures) in
            [(Column::Turnover, turnover), (Column::LargestWeight, largest), (Column::Short, short)]
        {
            series.write(simd, column, steps, figures);
        }
    }

    /// The same to the bit, where only the steps with a bit in `trades` do.
    #[inline(always)]
    fn pay_some<S: Isa>(&self, simd: S, steps: usize, trades: u64, series: &mut Series) {
        let [held, costs, growth, _] = &self.working;
        let Outcomes { kept, turnover, largest, short, .. } = self.outcomes.from(1);
        let rests = successors(Some(trades), |rest| Some(rest & rest.wrapping_sub(1)));
        let traded = rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize);
        let costs = &costs[..(trades.count_ones() as usize).next_multiple_of(simd.lanes())];
        fill(simd, costs, 1.0);
        traded.clone().zip(costs).for_each(|(step, cost)| cost.set(kept[step].get()));
        elementwise::ln(simd, costs, costs);
        for (step, cost) in traded.zip(costs) {
            held[step].set(held[step].get() + cost.get());
            growth[step].set(growth[step].get() * kept[step].get());
            series.write_trade(Column::Costs, step, cost.get());
            series.write_trade(Column::Turnover, step, turnover[step].get());
            series.write_trade(Column::LargestWeight, step, largest[step].get());
            series.write_trade(Column::Short, step, short[step].get());
        }
        for (column, figures) in [(Column::LargestWeight, largest), (Column::Short, short)] {
            if series.stores(column) {
                series.write(simd, column, steps, figures);
            }
        }
    }
}

/// Adds a log to the relative return, and multiplies the growth by that share.
#[inline(always)]
fn pay<S: Isa>(simd: S, rows @ [relative, growth, ..]: [Row; 4]) {
    let pay = kernel!(|[relative, growth, log, share]| [relative + log, growth * share]);
    update(simd, [relative, growth], rows, pay);
}
