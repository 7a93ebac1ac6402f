//! The portfolio's books: what it holds, what trading costs, and how its wealth grows.
//!
//! Amounts are in a unit that grows with the market's prices, and that is reset at each trade. So
//! a stock's holding is its tilt π/μ times its carried weight, and the books can open on any
//! rebalancing row.

use super::targets::{Targets, tilt};
use crate::error::{Kind, Result};
use crate::evaluator::SlotChange;
use crate::simd::Cells::{Number, Rows, Same};
use crate::simd::{Isa, all_between, copy, fill, kernel, map, sum_rows, summing, sums};
use crate::tile::{Buffer, PerRow, Row, padded};
use crate::walk::Steps;

/// The cost of each unit bought, and of each unit sold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Costs {
    pub buy: f64,
    pub sell: f64,
}

impl Costs {
    /// What it costs to buy that amount, or to sell it if it is negative.
    pub(super) fn of(self, amount: f64) -> f64 {
        amount * if amount < 0.0 { -self.sell } else { self.buy }
    }
}

/// What the books hold before any trade on the row, and what a trade would cost.
pub struct Holdings<'a> {
    pub stocks: Row<'a>,
    pub leavers: &'a [(usize, f64)],
    pub cash: f64,
    pub wealth: f64,
    pub costs: Costs,
}

/// Where the books write a number for each row, with room for padding.
#[derive(Clone, Copy)]
pub struct Outcomes<'a> {
    /// V′/V: the share of wealth that trading on the row leaves.
    pub kept: Row<'a>,
    pub turnover: Row<'a>,
    /// Wealth's growth over the step to the next row, divided by the market's growth in price.
    pub growth: Row<'a>,
}

pub struct Books {
    costs: Costs,
    is_open: bool,
    held: Buffer,
    /// The column and amount of each holding that has left the universe and is not yet sold.
    leavers: Vec<(usize, f64)>,
    cash: f64,
    /// The sum of all the amounts above.
    wealth: f64,
    /// The wealth before and after each step of a tile, and the stocks after it with their
    /// dividends, in a unit that grows with total returns.
    worth: Box<[PerRow; 3]>,
    /// One over the wealth on each of its rows.
    per_wealth: PerRow,
}

/// The least float above zero.
const TINIEST: f64 = f64::from_bits(1);

/// Newton's method is exact once it reaches the right linear piece, within a few steps.
const MOST_NEWTON_STEPS: usize = 100;

impl Books {
    pub fn new(capacity: usize, costs: Costs) -> Result<Self> {
        Ok(Self {
            costs,
            is_open: false,
            held: Buffer::new(capacity)?,
            leavers: Vec::new(),
            cash: 0.0,
            wealth: 1.0,
            worth: Box::default(),
            per_wealth: PerRow::default(),
        })
    }

    /// Forgets the holdings. The next trade is free.
    pub fn close(&mut self) {
        self.is_open = false;
        self.leavers.clear();
    }

    pub fn has_leavers(&self) -> bool {
        !self.leavers.is_empty()
    }

    pub fn holdings(&self) -> Holdings<'_> {
        let Self { held, leavers, cash, wealth, costs, .. } = self;
        Holdings { stocks: held, leavers, cash: *cash, wealth: *wealth, costs: *costs }
    }

    pub fn change_slots(&mut self, change: &SlotChange) {
        let left = change.left.iter().map(|&(slot, column)| (column, self.held[slot].get()));
        self.leavers.extend(left.filter(|&(_, amount)| amount != 0.0));
        self.leavers.sort_unstable_by_key(|&(column, _)| column);
        change.move_cells(&self.held);
        for &(slot, column) in &change.entered {
            let leaver = self.leavers.binary_search_by_key(&column, |&(column, _)| column);
            self.held[slot].set(leaver.map_or(0.0, |position| self.leavers.remove(position).1));
        }
    }

    /// Trades to the target on every row of the tile, and takes the steps.
    ///
    /// With costs or a bond, the tile must be a single row.
    #[inline(always)]
    pub fn trade<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        targets: &Targets,
        bond_growth: f64,
        outcomes: &Outcomes,
    ) -> Result<()> {
        let (tile, shape) = (&steps.tile, steps.tile.shape);
        let values = Rows(targets.values);
        let (scale, mean) = (Number(targets.scale), Number(targets.mean));
        let (weights, carried) = (Rows(tile.current), Rows(tile.next));
        fill(simd, &outcomes.kept[..padded(shape.rows)], 1.0);
        if self.is_open && self.has_costs() {
            let kept = self.kept_after_costs(simd, steps, targets);
            outcomes.kept[0].set(kept.ok_or_else(|| Kind::Ruin.on(tile.first_row))?);
        }
        let sold: f64 = self.leavers.drain(..).map(|(_, amount)| amount.abs()).sum();

        // The unit is reset at each trade, so no step's growth depends on the steps before it.
        self.value_targets(simd, steps, targets);
        self.add_rest(steps, Some(targets.bond), bond_growth);
        self.grow(simd, steps, outcomes.growth)?;

        // Now that each row's wealth is known, its holdings can be compared with its target.
        let per_wealth = &self.per_wealth;
        per_wealth[0].set(self.wealth.recip());
        let invert = kernel!(|[growth]| growth.filled(1.0) / growth);
        map(simd, &per_wealth[1..][..padded(shape.rows - 1)], [outcomes.growth], invert);
        let exchange =
            summing!(|[values, scale, mean, weight, carried, held, kept, per_wealth], [traded]| {
                let tilt = tilt(values, scale, mean);
                ([tilt * carried], [traded + held.mul_sub(per_wealth, tilt * weight * kept).abs()])
            });
        let (held, kept) = (Same(&self.held), Number(outcomes.kept));
        let inputs = [values, scale, mean, weights, carried, held, kept, Number(per_wealth)];
        sum_rows(simd, shape, [held], inputs, [outcomes.turnover], exchange);
        let first = outcomes.turnover[0].get() + sold * per_wealth[0].get();
        outcomes.turnover[0].set(if self.is_open { first } else { 0.0 });
        (self.is_open, self.wealth) = (true, outcomes.growth[shape.rows - 1].get());
        Ok(())
    }

    /// What the targets are worth before and after each step.
    #[inline(always)]
    fn value_targets<S: Isa>(&self, simd: S, steps: &Steps, targets: &Targets) {
        let (shape, [before, after, with_dividends]) = (steps.tile.shape, &*self.worth);
        if !targets.slope.is_empty() {
            fill(simd, &before[..padded(shape.rows)], 1.0);
            for (worth, slopes) in [(after, targets.slope), (with_dividends, targets.total_slope)] {
                let pairs = worth[..shape.rows].iter().zip(slopes);
                pairs.for_each(|(worth, slope)| worth.set(1.0 + slope.get()));
            }
            return;
        }
        let (values, scale, mean) =
            (Rows(targets.values), Number(targets.scale), Number(targets.mean));
        let (weights, carried) = (Rows(steps.tile.current), Rows(steps.tile.next));
        if let Some(reinvested) = steps.reinvested {
            let value = summing!(|[values, scale, mean, weight, carried, total], [x, y, z]| {
                let tilt = tilt(values, scale, mean);
                ([], [tilt.mul_add(weight, x), tilt.mul_add(carried, y), tilt.mul_add(total, z)])
            });
            let inputs = [values, scale, mean, weights, carried, Rows(reinvested)];
            sum_rows(simd, shape, [], inputs, [before, after, with_dividends], value);
        } else {
            let value = summing!(|[values, scale, mean, weight, carried], [x, y]| {
                let tilt = tilt(values, scale, mean);
                ([], [tilt.mul_add(weight, x), tilt.mul_add(carried, y)])
            });
            let inputs = [values, scale, mean, weights, carried];
            sum_rows(simd, shape, [], inputs, [before, after], value);
        }
        before[0].set(before[0].get() + targets.bond);
    }

    /// Takes the steps of the tile with no trade.
    #[inline(always)]
    pub fn hold<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        bond_growth: f64,
        outcomes: &Outcomes,
    ) -> Result<()> {
        let (tile, shape) = (&steps.tile, steps.tile.shape);
        fill(simd, &outcomes.kept[..padded(shape.rows)], 1.0);
        fill(simd, &outcomes.turnover[..padded(shape.rows)], 0.0);
        let ([_, after, with_dividends], held) = (&*self.worth, Same(&self.held));
        let (weights, later) = (Rows(tile.current), Rows(tile.next));
        // Both ways, a flat market leaves each holding exactly as it is.
        if let Some(reinvested) = steps.reinvested {
            let carry = summing!(|[held, weight, later, total], [stocks, with_dividends]| {
                let tilt = held / weight;
                let grown = (later - weight).abs().if_below(TINIEST, held, tilt * later);
                let paid = tilt.mul_add(total - later, grown);
                ([grown], [stocks + grown, with_dividends + paid])
            });
            let inputs = [held, weights, later, Rows(reinvested)];
            sum_rows(simd, shape, [held], inputs, [after, with_dividends], carry);
        } else {
            let carry = summing!(|[held, weight, later], [stocks]| {
                let grown = held * (later / weight);
                ([grown], [stocks + grown])
            });
            sum_rows(simd, shape, [held], [held, weights, later], [after], carry);
        }
        self.add_rest(steps, None, bond_growth);
        let [before, after, _] = &*self.worth;
        before[0].set(self.wealth);
        copy(simd, &before[1..][..padded(shape.rows - 1)], after);
        self.grow(simd, steps, outcomes.growth)?;
        self.wealth = self.worth[1][shape.rows - 1].get();
        Ok(())
    }

    pub fn has_costs(&self) -> bool {
        self.costs != Costs::default()
    }

    /// Adds the cash and the leavers to what the stocks are worth after each step.
    ///
    /// `traded` is the cash that each row's trade leaves, if there are trades.
    #[inline(always)]
    fn add_rest(&mut self, steps: &Steps, traded: Option<f64>, bond_growth: f64) {
        self.cash = traded.unwrap_or(self.cash);
        let has_any = self.cash != 0.0 || steps.reinvested.is_some() || self.has_leavers();
        if steps.is_empty() || !has_any {
            return;
        }
        for index in 0..steps.tile.shape.rows {
            let (stocks, price_growth) =
                (self.worth[1][index].get(), steps.price_growth[index].get());
            self.cash = traded.unwrap_or(self.cash);
            if self.cash != 0.0 {
                self.cash *= bond_growth / price_growth;
            }
            if steps.reinvested.is_some() {
                let unit = steps.total_growth[index].get() / price_growth;
                self.cash += self.worth[2][index].get() * unit - stocks;
            }
            let leavers = if self.has_leavers() { self.grow_leavers(steps, index) } else { 0.0 };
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
        for (column, amount) in &mut self.leavers {
            *amount /= steps.price_growth[index].get();
            if let Some(growth) = steps.quotes.growth(steps.tile.first_row + index, *column) {
                self.cash += *amount * (growth.total - growth.price);
                *amount *= growth.price;
            }
        }
        self.leavers.iter().map(|&(_, amount)| amount).sum()
    }

    /// Solves v = 1 - c_buy Σ(vπ - ψ)⁺ - c_sell Σ(ψ - vπ)⁺ for holdings ψ as shares of wealth.
    ///
    /// The cost is convex and piecewise linear in v, so Newton's method falls from 1 to the root.
    #[inline(always)]
    fn kept_after_costs<S: Isa>(&self, simd: S, steps: &Steps, targets: &Targets) -> Option<f64> {
        let (tile, Costs { buy, sell }, per_wealth) =
            (&steps.tile, self.costs, self.wealth.recip());
        assert!(tile.shape.rows == 1);
        let tilt = targets.first_tilt(simd);
        let closing = |&(_, amount): &(usize, f64)| self.costs.of(-amount);
        let leaver_cost = self.leavers.iter().map(closing).sum::<f64>() * per_wealth;
        let (mut kept, mut last_slope) = (1.0, f64::NAN);
        for _ in 0..MOST_NEWTON_STEPS {
            let terms = kernel!(|[values, weight, held]| {
                let wanted = tilt(values) * weight;
                let trade = wanted * kept - held * per_wealth;
                let rate = trade.if_below(0.0, -sell, buy);
                [rate * trade, rate * wanted]
            });
            let inputs = [targets.values, tile.current, &self.held];
            let [cost, slope] = sums(simd, tile.shape.width, inputs, terms);
            let excess = kept - 1.0 + cost + leaver_cost;
            if excess <= 0.0 || slope == last_slope {
                break;
            }
            if slope <= -1.0 {
                return None;
            }
            (kept, last_slope) = (kept - excess / (1.0 + slope), slope);
        }
        Some(kept).filter(|&kept| kept > 0.0)
    }
}
