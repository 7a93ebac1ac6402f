//! The portfolio's books: what it holds, what trading costs, and how its wealth grows.
//!
//! Amounts are in a unit that grows with the market's prices, and that is reset at each trade. So
//! a stock's holding is its tilt π/μ times its carried weight, and the books can open on any
//! rebalancing row.

use super::course::Stretch;
use crate::error::{Kind, Result};
use crate::evaluator::Reseating;
use crate::simd::Cells::{Number, Same, Tile};
use crate::simd::{
    Isa, Lanes, all_between, copy, fill, inlined, kernel, map, sum_rows, summing, sums,
};
use crate::tile::{Buffer, PerRow, Row, padded};

/// The cost of each unit bought, and of each unit sold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Costs {
    pub buy: f64,
    pub sell: f64,
}

/// Target weights π = μ·(1 + scale·values - mean) on each row, with the rest in the bond.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    pub values: Row<'a>,
    pub scale: Row<'a>,
    pub mean: Row<'a>,
    pub bond: f64,
}

impl Targets<'_> {
    /// The tilt on the first row.
    #[inline(always)]
    pub fn first_tilt<S: Isa>(&self, simd: S) -> impl Fn(Lanes<S>) -> Lanes<S> {
        let scale = Lanes::splat(simd, self.scale[0].get());
        let mean = Lanes::splat(simd, self.mean[0].get());
        inlined!(move |values| tilt(values, scale, mean))
    }
}

/// π/μ.
#[inline(always)]
fn tilt<S: Isa>(values: Lanes<S>, scale: Lanes<S>, mean: Lanes<S>) -> Lanes<S> {
    values.mul_add(scale, mean.filled(1.0) - mean)
}

/// Where the books write a number for each row, with room for padding.
#[derive(Clone, Copy)]
pub struct Entries<'a> {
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
    strays: Vec<(usize, f64)>,
    cash: f64,
    /// The sum of all the amounts above.
    wealth: f64,
    /// The wealth before and after each step of a stretch.
    worth: Box<[PerRow; 2]>,
    /// One over the wealth on each of its rows.
    per_wealth: PerRow,
}

/// Newton's method is exact once it reaches the right linear piece, within a few steps.
const MOST_NEWTON_STEPS: usize = 100;

impl Books {
    pub fn new(capacity: usize, costs: Costs) -> Result<Self> {
        Ok(Self {
            costs,
            is_open: false,
            held: Buffer::new(capacity)?,
            strays: Vec::new(),
            cash: 0.0,
            wealth: 1.0,
            worth: Box::default(),
            per_wealth: PerRow::default(),
        })
    }

    /// Forgets the holdings. The next trade is free.
    pub fn close(&mut self) {
        self.is_open = false;
        self.strays.clear();
    }

    /// Strays earn their own returns, which a stretch only has for a single row.
    pub fn has_strays(&self) -> bool {
        !self.strays.is_empty()
    }

    pub fn reseat(&mut self, reseating: &Reseating) {
        let left = reseating.left.iter().map(|&(slot, column)| (column, self.held[slot].get()));
        self.strays.extend(left.filter(|&(_, amount)| amount != 0.0));
        self.strays.sort_unstable_by_key(|&(column, _)| column);
        reseating.move_cells(&self.held);
        for &(slot, column) in &reseating.entered {
            let stray = self.strays.binary_search_by_key(&column, |&(column, _)| column);
            self.held[slot].set(stray.map_or(0.0, |position| self.strays.remove(position).1));
        }
    }

    /// Trades to the target on every row of the stretch, and takes the steps.
    ///
    /// With costs, a bond or dividends, the stretch must be a single row.
    #[inline(always)]
    pub fn trade<S: Isa>(
        &mut self,
        simd: S,
        stretch: &Stretch,
        targets: &Targets,
        bond_growth: f64,
        entries: &Entries,
    ) -> Result<()> {
        let (span, shape) = (&stretch.span, stretch.span.shape);
        let values = Tile(targets.values);
        let (scale, mean) = (Number(targets.scale), Number(targets.mean));
        let (weights, carried) = (Tile(span.current), Tile(span.next));
        fill(simd, &entries.kept[..padded(shape.rows)], 1.0);
        if self.is_open && self.has_costs() {
            let kept = self.kept_after_costs(simd, stretch, targets);
            entries.kept[0].set(kept.ok_or_else(|| Kind::Ruin.on(span.first_row))?);
        }
        let sold: f64 = self.strays.drain(..).map(|(_, amount)| amount.abs()).sum();

        // The unit is reset at each trade, so no step's growth depends on the steps before it.
        let [before, after] = &*self.worth;
        let value = summing!(|[values, scale, mean, weight, carried], [before, after]| {
            let tilt = tilt(values, scale, mean);
            ([], [tilt.mul_add(weight, before), tilt.mul_add(carried, after)])
        });
        sum_rows(simd, shape, [], [values, scale, mean, weights, carried], [before, after], value);
        before[0].set(before[0].get() + targets.bond);
        let mut reinvested = None;
        if let Some((total, _)) = stretch.reinvested() {
            let tilt = targets.first_tilt(simd);
            let terms = kernel!(|[values, total]| [tilt(values) * total]);
            reinvested = Some(sums(simd, shape.width, [targets.values, total], terms)[0]);
        }
        self.cash = targets.bond;
        self.grow(simd, stretch, reinvested, bond_growth, entries.growth)?;

        // Now that each row's wealth is known, its holdings can be compared with its target.
        let per_wealth = &self.per_wealth;
        per_wealth[0].set(self.wealth.recip());
        let invert = kernel!(|[growth]| growth.filled(1.0) / growth);
        map(simd, &per_wealth[1..][..padded(shape.rows - 1)], [entries.growth], invert);
        let exchange =
            summing!(|[values, scale, mean, weight, carried, held, kept, per_wealth], [traded]| {
                let tilt = tilt(values, scale, mean);
                ([tilt * carried], [traded + held.mul_sub(per_wealth, tilt * weight * kept).abs()])
            });
        let (held, kept) = (Same(&self.held), Number(entries.kept));
        let inputs = [values, scale, mean, weights, carried, held, kept, Number(per_wealth)];
        sum_rows(simd, shape, [held], inputs, [entries.turnover], exchange);
        let first = entries.turnover[0].get() + sold * per_wealth[0].get();
        entries.turnover[0].set(if self.is_open { first } else { 0.0 });
        (self.is_open, self.wealth) = (true, entries.growth[shape.rows - 1].get());
        Ok(())
    }

    /// Takes the steps of the stretch with no trade.
    ///
    /// With cash, strays or dividends, the stretch must be a single row.
    #[inline(always)]
    pub fn hold<S: Isa>(
        &mut self,
        simd: S,
        stretch: &Stretch,
        bond_growth: f64,
        entries: &Entries,
    ) -> Result<()> {
        let (span, shape) = (&stretch.span, stretch.span.shape);
        fill(simd, &entries.kept[..padded(shape.rows)], 1.0);
        fill(simd, &entries.turnover[..padded(shape.rows)], 0.0);
        let grown = kernel!(|[held, weight, later]: [Lanes<S>; 3]| [held * (later / weight)]);
        let mut reinvested = None;
        if let Some((total, _)) = stretch.reinvested() {
            reinvested = Some(sums(simd, shape.width, [&self.held, span.current, total], grown)[0]);
        }

        let ([before, after], held) = (&*self.worth, Same(&self.held));
        let carry = summing!(|lanes, [stocks]| (grown(lanes), [stocks + grown(lanes)[0]]));
        sum_rows(simd, shape, [held], [held, Tile(span.current), Tile(span.next)], [after], carry);
        before[0].set(self.wealth);
        copy(simd, &before[1..][..padded(shape.rows - 1)], after);
        self.grow(simd, stretch, reinvested, bond_growth, entries.growth)?;
        self.wealth = self.worth[1][shape.rows - 1].get();
        Ok(())
    }

    pub fn has_costs(&self) -> bool {
        self.costs != Costs::default()
    }

    /// Adds the cash and the strays to what the stocks are worth, and finds each step's growth.
    ///
    /// `reinvested` is the stocks with their dividends, in a unit that grows with total returns.
    #[inline(always)]
    fn grow<S: Isa>(
        &mut self,
        simd: S,
        stretch: &Stretch,
        reinvested: Option<f64>,
        bond_growth: f64,
        growth: Row,
    ) -> Result<()> {
        let rows = stretch.span.shape.rows;
        if !stretch.has_steps() {
            growth[0].set(1.0);
            return Ok(());
        }
        if self.cash != 0.0 || reinvested.is_some() || self.has_strays() {
            assert!(rows == 1);
            let (stocks, price_growth) = (self.worth[1][0].get(), stretch.price_growth[0].get());
            if self.cash != 0.0 {
                self.cash *= bond_growth / price_growth;
            }
            if let Some(reinvested) = reinvested {
                self.cash += reinvested * stretch.total_growth() / price_growth - stocks;
            }
            let strays = if self.has_strays() { self.grow_strays(stretch) } else { 0.0 };
            self.worth[1][0].set(stocks + strays + self.cash);
        }
        let [before, after] = &*self.worth;
        map(
            simd,
            &growth[..padded(rows)],
            [after, before],
            kernel!(|[after, before]| after / before),
        );
        if all_between(simd, rows, growth, 0.0, f64::INFINITY) {
            return Ok(());
        }
        (stretch.span.first_row + 1..).zip(&growth[..rows]).try_for_each(|(row, growth)| {
            match growth.get() {
                growth if !growth.is_finite() => Err(Kind::Overflow.on(row)),
                growth if growth <= 0.0 => Err(Kind::Ruin.on(row)),
                _ => Ok(()),
            }
        })
    }

    /// Takes the strays through the step, and gives their worth.
    fn grow_strays(&mut self, stretch: &Stretch) -> f64 {
        let moves = stretch.moves.expect("a stretch with strays is a single row");
        for (column, amount) in &mut self.strays {
            *amount /= stretch.price_growth[0].get();
            if moves.is_listed(*column) {
                let growth = moves.growth(*column);
                self.cash += *amount * (growth.total - growth.price);
                *amount *= growth.price;
            }
        }
        self.strays.iter().map(|&(_, amount)| amount).sum()
    }

    /// Solves v = 1 - c_buy Σ(vπ - ψ)⁺ - c_sell Σ(ψ - vπ)⁺ for holdings ψ as shares of wealth.
    ///
    /// The cost is convex and piecewise linear in v, so Newton's method falls from 1 to the root.
    #[inline(always)]
    fn kept_after_costs<S: Isa>(
        &self,
        simd: S,
        stretch: &Stretch,
        targets: &Targets,
    ) -> Option<f64> {
        let (span, Costs { buy, sell }, per_wealth) =
            (&stretch.span, self.costs, self.wealth.recip());
        assert!(span.shape.rows == 1);
        let tilt = targets.first_tilt(simd);
        let closing = |&(_, amount): &(usize, f64)| amount * if amount > 0.0 { sell } else { -buy };
        let stray_cost = self.strays.iter().map(closing).sum::<f64>() * per_wealth;
        let (mut kept, mut last_slope) = (1.0, f64::NAN);
        for _ in 0..MOST_NEWTON_STEPS {
            let terms = kernel!(|[values, weight, held]| {
                let wanted = tilt(values) * weight;
                let trade = wanted * kept - held * per_wealth;
                let rate = trade.if_below(0.0, -sell, buy);
                [rate * trade, rate * wanted]
            });
            let inputs = [targets.values, span.current, &self.held];
            let [cost, slope] = sums(simd, span.shape.width, inputs, terms);
            let excess = kept - 1.0 + cost + stray_cost;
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
