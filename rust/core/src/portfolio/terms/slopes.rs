//! A generated target's growth over the market's on each step of a tile, less 1.

use crate::error::{Kind, Result};
use crate::evaluator::Evaluation;
use crate::portfolio::target::Aimed;
use crate::simd::Cells::Rows;
use crate::simd::{Isa, all_between, kernel, map, sum_rows, summing};
use crate::tile::{PerRow, Row, padded};
use crate::walk::Steps;

pub struct Slopes<'a> {
    /// g·Δ on prices alone.
    pub price: Row<'a>,
    /// That with dividends, and then within the limits. Each is empty where there are none.
    pub total: Row<'a>,
    pub limited: Row<'a>,
}

impl<'a> Slopes<'a> {
    #[inline(always)]
    pub fn of<S: Isa>(simd: S, steps: &Steps, aimed: &Aimed<'a>, room: &'a [PerRow; 3]) -> Self {
        let ([slopes, payouts, limited], evaluation) = (room, &aimed.evaluation);
        let (tile, cells) = (&steps.tile, padded(steps.tile.shape.rows));
        let mut found = Self { price: evaluation.slope, total: &[], limited: &[] };
        if !evaluation.second_slope.is_empty() {
            let inputs = [evaluation.second_slope, evaluation.gradient_scale];
            map(simd, &slopes[..cells], inputs, kernel!(|[sum, scale]| sum * scale));
            found.total = slopes;
        } else if let Some(reinvested) = steps.reinvested {
            let add = summing!(|[g, weight, next, total], [slope, payout]| {
                ([], [slope + g * (total - weight), payout + (total - next).abs()])
            });
            let inputs = [evaluation.gradient, tile.current, tile.next, reinvested].map(Rows);
            sum_rows(simd, tile.shape, [], inputs, [slopes, payouts], add);
            // On a step that pays no dividend it is the slope on prices, to the bit.
            let choose = kernel!(|[sum, payout, scale, on_prices]| {
                payout.if_equal(payout.filled(0.0), on_prices, sum * scale)
            });
            let inputs = [slopes, payouts, evaluation.gradient_scale, evaluation.slope];
            map(simd, &slopes[..cells], inputs, choose);
            found.total = slopes;
        }
        if !(aimed.gain.is_empty() || steps.is_empty()) {
            let inputs = [found.of_target()[1], aimed.gain];
            map(simd, &limited[..cells], inputs, kernel!(|[slope, gain]| slope + gain));
            found.limited = limited;
        }
        found
    }

    /// Those of the ideal target: on prices alone, and with any dividends.
    #[inline(always)]
    pub fn of_target(&self) -> [Row<'a>; 2] {
        [self.price, if self.total.is_empty() { self.price } else { self.total }]
    }

    /// Whether the first `rows` rows would all pass [`Evaluation::check`] and [`Self::check`].
    #[inline(always)]
    pub fn are_sound<S: Isa>(&self, simd: S, rows: usize, evaluation: &Evaluation) -> bool {
        let mut is_sound = evaluation.is_finite(simd, rows);
        for slopes in [self.price, self.total, self.limited] {
            is_sound &= slopes.is_empty() || all_between(simd, rows, slopes, -1.0, f64::INFINITY);
        }
        is_sound
    }

    /// Checks that the target survives the step from the tile's row `index`, the panel's `row`.
    #[inline(always)]
    pub fn check(&self, index: usize, row: usize, is_held: bool) -> Result<()> {
        let survives = |slopes: Row| {
            slopes.get(index).is_none_or(|slope| slope.get() > -1.0 && slope.get().is_finite())
        };
        match survives(self.price) && survives(self.total) && survives(self.limited) {
            true => Ok(()),
            false => Err(if is_held { Kind::Ruin } else { Kind::TargetRuin }.on(row + 1)),
        }
    }
}
