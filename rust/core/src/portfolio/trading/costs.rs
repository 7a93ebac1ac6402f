//! What trading costs, and the equation for the share of wealth that a trade leaves.

use std::cell::Cell;

use super::books::Holdings;
use super::leaver::Leaver;
use crate::evaluator::Tile;
use crate::portfolio::amounts::Amount;
use crate::portfolio::target::Tilts;
use crate::simd::{Isa, inlined, kernel, sums};

/// Newton's method is exact once it reaches the right linear piece, within a few steps.
const MOST_NEWTON_STEPS: usize = 100;

/// An amount u of a stock costs |u| (rate + impact √(size |u| / volume)).
#[derive(Clone, Copy)]
pub struct Costs<'a> {
    pub buy: Amount<'a>,
    pub sell: Amount<'a>,
    pub impact: Amount<'a>,
    pub volume: Volume<'a>,
    /// What a wealth of 1 is worth, in the currency of the volumes.
    pub size: f64,
}

#[derive(Clone, Copy)]
pub enum Volume<'a> {
    ShareOfCap(f64),
    Given(Amount<'a>),
}

impl Default for Costs<'_> {
    fn default() -> Self {
        let none = Amount::Number(0.0);
        Self { buy: none, sell: none, impact: none, volume: Volume::Given(none), size: 0.0 }
    }
}

impl Costs<'_> {
    pub fn has_impact(&self) -> bool {
        self.impact.number() != Some(0.0)
    }

    pub(in crate::portfolio) fn are_free(&self) -> bool {
        self.flat().is_some_and(Rates::are_free)
    }

    /// The rates, if they are all that there is, and the same for every stock and row.
    pub(in crate::portfolio) fn flat(&self) -> Option<Rates> {
        let (buy, sell) = self.buy.number().zip(self.sell.number())?;
        (!self.has_impact()).then_some(Rates { buy, sell })
    }
}

/// The cost of each unit bought, and of each unit sold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rates {
    pub buy: f64,
    pub sell: f64,
}

impl Rates {
    pub fn are_free(self) -> bool {
        self == Self::default()
    }

    /// What it costs to buy that amount, or to sell it if it is negative.
    pub fn of(self, amount: f64) -> f64 {
        amount * if amount < 0.0 { -self.sell } else { self.buy }
    }

    /// [`solve`] for a trade to tilts, on a tile of one row.
    #[inline(always)]
    pub fn kept<S: Isa>(self, simd: S, from: &Holdings, tile: &Tile, to: &Tilts) -> Option<f64> {
        assert!(tile.shape.rows == 1);
        let (Self { buy, sell }, per_wealth, tilt) = (self, from.wealth.recip(), to.first(simd));
        let closing = |leaver: &Leaver| self.of(-leaver.amount);
        let leaver_cost = from.leavers.iter().map(closing).sum::<f64>() * per_wealth;
        solve(inlined!(|kept: f64| {
            let terms = kernel!(|[values, weight, held]| {
                let wanted = tilt(values) * weight;
                let trade = wanted * kept - held * per_wealth;
                let rate = trade.if_below(0.0, -sell, buy);
                [rate * trade, rate * wanted]
            });
            let inputs = [to.values, tile.current, from.stocks];
            let [cost, slope] = sums(simd, tile.shape.width, inputs, terms);
            [cost + leaver_cost, slope]
        }))
    }

    /// The same from fewer sums, and then the turnover. The weights ρ add up to `total`, and
    /// `sums_at(v)` gives Σ|u| and Σ sign(u) ρ for the amounts u that are bought in the slots.
    #[inline(always)]
    pub fn kept_and_turnover(
        self,
        from: &Holdings,
        total: f64,
        sums_at: impl Fn(f64) -> [f64; 2],
    ) -> Option<[f64; 2]> {
        // An amount u costs even·|u| + odd·u.
        let (even, odd) = ((self.buy + self.sell) / 2.0, (self.buy - self.sell) / 2.0);
        let sold: f64 = from.leavers.iter().map(|leaver| leaver.amount.abs()).sum();
        let (per_wealth, turnover) = (from.wealth.recip(), Cell::new(0.0));
        let invested = 1.0 - from.cash * per_wealth;
        let kept = solve(inlined!(|kept: f64| {
            let [traded, slope] = sums_at(kept);
            turnover.set((traded + sold) * per_wealth);
            [even * turnover.get() + odd * (kept * total - invested), even * slope + odd * total]
        }));
        kept.map(|kept| [kept, turnover.get()])
    }
}

/// Solves v = 1 - cost(vρ - ψ) for holdings ψ as shares of wealth, given the cost and its slope in v.
///
/// The cost is convex in v, so Newton's method falls from 1 to the root.
#[inline(always)]
pub fn solve(cost_at: impl Fn(f64) -> [f64; 2]) -> Option<f64> {
    let (mut kept, mut last_slope) = (1.0, f64::NAN);
    for _ in 0..MOST_NEWTON_STEPS {
        let [cost, slope] = cost_at(kept);
        let excess = kept - 1.0 + cost;
        if excess <= 0.0 || slope == last_slope {
            break;
        }
        (kept, last_slope) = (kept - excess / (1.0 + slope), slope);
        if slope <= -1.0 || kept <= 0.0 {
            return None;
        }
    }
    Some(kept).filter(|&kept| kept > 0.0)
}
