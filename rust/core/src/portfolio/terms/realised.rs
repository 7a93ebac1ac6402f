//! The terms that come from the books: what was really held, and what was paid.

use super::{Column, SAME, Series, is_all_same};
use crate::portfolio::trading::OwnOutcomes;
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
        let [held, mut costs, growth, part] =
            self.working.each_ref().map(|it| &it[..padded(steps)]);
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
        let pay = kernel!(|[relative, growth, log, share]| [relative + log, growth * share]);
        if !all_between(simd, steps, reached.kept, 1.0_f64.next_down(), f64::INFINITY) {
            elementwise::ln(simd, costs, reached.kept);
            update(simd, [held, growth], [held, growth, costs, reached.kept], pay);
        } else {
            costs = &[];
        }
        if self.has_fees {
            elementwise::exp(simd, part, leaving.fees);
            update(simd, [held, growth], [held, growth, leaving.fees, part], pay);
            series.write(simd, Column::Fees, steps, leaving.fees);
        }
        series.write(simd, Column::RelativeReturn, steps, held);
        series.write(simd, Column::Wealth, steps, growth);
        // It is the same for all on a walk, so none needs a total of its own.
        if series.stores(Column::MarketWealth) {
            series.write(simd, Column::MarketWealth, steps, &self.market_growth);
        }
        let of_trades = [
            (Column::Costs, costs),
            (Column::Turnover, reached.turnover),
            (Column::LargestWeight, reached.largest),
            (Column::Short, reached.short),
        ];
        series.write_trades(simd, steps, of_trades);

        for column in [&self.held_growth, &self.market_growth, leaving.growth, leaving.fees] {
            column[0].set(column[steps].get());
        }
    }
}
