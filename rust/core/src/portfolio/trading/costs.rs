//! What trading costs, and the equation for the share of wealth that a trade leaves.

use std::cell::Cell;

use super::books::Holdings;
use super::leaver::Leaver;
use crate::evaluator::Tile;
use crate::portfolio::amounts::Amount;
use crate::portfolio::target::Tilts;
use crate::simd::{Isa, Lanes, inlined, kernel, sums_in_chains};
use crate::tile::Row;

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
        let tilt = to.first(simd);
        let wanted = kernel!(|[values, weight]| tilt(values) * weight);
        let inputs = [to.values, tile.current];
        self.settle(simd, from, (tile.shape.width, false), inputs, wanted).map(|[kept, _]| kept)
    }

    /// The same for weights in so many slots, and then what is traded in those.
    #[inline(always)]
    pub fn kept_and_traded<S: Isa>(
        self,
        simd: S,
        from: &Holdings,
        width: usize,
        to: Row,
    ) -> Option<[f64; 2]> {
        self.settle(simd, from, (width, true), [to; 2], kernel!(|[weight, _]| weight))
    }

    #[inline(always)]
    fn settle<S: Isa>(
        self,
        simd: S,
        from: &Holdings,
        (width, in_two_chains): (usize, bool),
        [first, second]: [Row; 2],
        wanted: impl Fn([Lanes<S>; 2]) -> Lanes<S>,
    ) -> Option<[f64; 2]> {
        let (Self { buy, sell }, per_wealth, traded) = (self, from.wealth.recip(), Cell::new(0.0));
        let closing = |leaver: &Leaver| self.of(-leaver.amount);
        let leaver_cost = from.leavers.iter().map(closing).sum::<f64>() * per_wealth;
        let kept = solve(inlined!(|kept: f64| {
            let terms = kernel!(|[first, second, held]| {
                let wanted = wanted([first, second]);
                let trade = wanted * kept - held * per_wealth;
                let rate = trade.if_below(0.0, -sell, buy);
                [rate * trade, rate * wanted, trade.abs()]
            });
            let inputs = [first, second, from.stocks];
            let [cost, slope, all] = sums_in_chains(simd, width, in_two_chains, inputs, terms);
            traded.set(all);
            [cost + leaver_cost, slope]
        }));
        kept.map(|kept| [kept, traded.get()])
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
