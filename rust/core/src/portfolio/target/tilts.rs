//! A generator's weights as the evaluator leaves them, so that the books need no pass to form them.

use crate::evaluator::{Evaluation, Tile};
use crate::simd::Cells::{Number, Rows};
use crate::simd::{Isa, Lanes, inlined, sum_rows, summing};
use crate::tile::{PerRow, Row};
use crate::walk::Steps;

/// Target weights π = μ·(1 + scale·values - mean) on each row.
#[derive(Clone, Copy)]
pub struct Tilts<'a> {
    pub values: Row<'a>,
    pub scale: Row<'a>,
    pub mean: Row<'a>,
    /// Where it is known, the return over the market on each step: on prices alone, and with any
    /// dividends.
    pub slopes: Option<[Row<'a>; 2]>,
}

impl<'a> Tilts<'a> {
    /// The generated portfolio π = μ(1 + g - μ·g) on the rows of a tile from `index` on.
    #[inline(always)]
    pub fn generated(tile: &Tile, evaluation: &Evaluation<'a>, index: usize) -> Self {
        Self {
            values: &evaluation.gradient[index * tile.shape.stride()..],
            scale: &evaluation.gradient_scale[index..],
            mean: &evaluation.mean[index..],
            slopes: None,
        }
    }

    /// Writes what they are worth before each step, after it, and after it with any dividends.
    #[inline(always)]
    pub fn value<S: Isa>(&self, simd: S, steps: &Steps, worth: &[PerRow; 3], room: [Row; 2]) {
        let (rows, [before, after, with_dividends]) = (0..steps.tile.shape.rows, worth);
        let slopes = match self.slopes {
            Some(slopes) => slopes,
            None => self.find_slopes(simd, steps, room),
        };
        // A sum near 1 rounds down more often than up, which would add up over many trades. One plus
        // a slope does not, but would lose the digits of a collapse.
        let known = |index: usize| {
            let [price, total] = slopes.map(|slopes| 1.0 + slopes[index].get());
            (price > 0.5 && total > 0.5).then_some((price, total))
        };
        if rows.clone().any(|index| known(index).is_none()) {
            self.add_up(simd, steps, worth);
        }
        for index in rows {
            if let Some((price, total)) = known(index) {
                before[index].set(1.0);
                after[index].set(price);
                with_dividends[index].set(total);
            }
        }
    }

    /// Σ (π/μ - 1) Δ, which for the market's own weights is 0.
    #[inline(always)]
    fn find_slopes<'r, S: Isa>(&self, simd: S, steps: &Steps, room: [Row<'r>; 2]) -> [Row<'r>; 2] {
        let (values, scale, mean) = (Rows(self.values), Number(self.scale), Number(self.mean));
        let (tile, weights, carried) =
            (&steps.tile, Rows(steps.tile.current), Rows(steps.tile.next));
        let Some(reinvested) = steps.reinvested else {
            let add = summing!(|[values, scale, mean, x, carried], [sum]| {
                ([], [sum + values.mul_sub(scale, mean) * (carried - x)])
            });
            sum_rows(simd, tile.shape, [], [values, scale, mean, weights, carried], [room[0]], add);
            return [room[0]; 2];
        };
        let add = summing!(|[values, scale, mean, x, carried, reinvested], [price, total]| {
            let excess = values.mul_sub(scale, mean);
            ([], [excess.mul_add(carried - x, price), excess.mul_add(reinvested - x, total)])
        });
        let inputs = [values, scale, mean, weights, carried, Rows(reinvested)];
        sum_rows(simd, tile.shape, [], inputs, room, add);
        room
    }

    #[inline(always)]
    fn add_up<S: Isa>(&self, simd: S, steps: &Steps, worth: &[PerRow; 3]) {
        let (shape, [before, after, with_dividends]) = (steps.tile.shape, worth);
        let (values, scale, mean) = (Rows(self.values), Number(self.scale), Number(self.mean));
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
    }

    /// The tilt on the first row.
    #[inline(always)]
    pub fn first<S: Isa>(&self, simd: S) -> impl Fn(Lanes<S>) -> Lanes<S> {
        let scale = Lanes::splat(simd, self.scale[0].get());
        let mean = Lanes::splat(simd, self.mean[0].get());
        inlined!(move |values| tilt(values, scale, mean))
    }
}

/// π/μ.
#[inline(always)]
pub fn tilt<S: Isa>(values: Lanes<S>, scale: Lanes<S>, mean: Lanes<S>) -> Lanes<S> {
    values.mul_add(scale, mean.filled(1.0) - mean)
}
