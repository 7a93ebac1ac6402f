//! The weights that a portfolio trades to: those of a generator, or given ones.

use crate::error::{Kind, Result};
use crate::evaluator::{Evaluation, Tile};
use crate::market::is_listed;
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::simd::Cells::{Number, Rows};
use crate::simd::{Isa, Lanes, inlined, sum_rows, summing};
use crate::tile::{PerRow, Row};
use crate::walk::Steps;

/// Target weights π = μ·(1 + scale·values - mean) on each row, with the rest in the bond.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    pub values: Row<'a>,
    pub scale: Row<'a>,
    pub mean: Row<'a>,
    pub bond: f64,
    /// Where it is known, the return over the market on each step: on prices alone, and with any
    /// dividends.
    pub slopes: Option<[Row<'a>; 2]>,
}

impl<'a> Targets<'a> {
    /// The generated portfolio π = μ(1 + g - μ·g) on the rows of a tile from `index` on.
    #[inline(always)]
    pub fn generated(tile: &Tile, evaluation: &Evaluation<'a>, index: usize) -> Self {
        Self {
            values: &evaluation.gradient[index * tile.shape.stride()..],
            scale: &evaluation.gradient_scale[index..],
            mean: &evaluation.mean[index..],
            bond: 0.0,
            slopes: None,
        }
    }

    /// Writes what they are worth before each step, after it, and after it with any dividends.
    #[inline(always)]
    pub fn value<S: Isa>(&self, simd: S, steps: &Steps, worth: &[PerRow; 3]) {
        let (rows, [before, after, with_dividends]) = (0..steps.tile.shape.rows, worth);
        // One plus a slope spares the sums, but would lose the digits of a collapse.
        let known = |index: usize| {
            let [price, total] = self.slopes?.map(|slopes| 1.0 + slopes[index].get());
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
        before[0].set(before[0].get() + self.bond);
    }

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
pub fn tilt<S: Isa>(values: Lanes<S>, scale: Lanes<S>, mean: Lanes<S>) -> Lanes<S> {
    values.mul_add(scale, mean.filled(1.0) - mean)
}

/// Given weights, checked against the stocks that are listed.
pub struct GivenWeights<'a> {
    weights: Reader<'a>,
    checked: Vec<f64>,
}

impl<'a> GivenWeights<'a> {
    pub fn new(weights: Panel<'a>) -> Result<Self> {
        Ok(Self { weights: Reader::new(weights), checked: memory::filled(0.0, weights.columns())? })
    }

    /// One row, with 0 for the NaN of a stock that is not listed.
    pub fn read(&mut self, row: usize, caps: &[f64]) -> Result<&[f64]> {
        for (column, (&weight, &cap)) in self.weights.read(row)?.iter().zip(caps).enumerate() {
            self.checked[column] = match is_listed(cap) {
                true if weight.is_finite() => weight,
                true => return Err(Kind::Weight.at(row, column, weight)),
                false if weight == 0.0 || weight.is_nan() => 0.0,
                false => return Err(Kind::UnlistedWeight.at(row, column, weight)),
            };
        }
        Ok(&self.checked)
    }
}
