//! The weights that a portfolio trades to: those of a generator, or given ones.

use crate::error::{Kind, Result};
use crate::evaluator::{Evaluation, Tile};
use crate::market::is_listed;
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::simd::{Isa, Lanes, inlined};
use crate::tile::Row;

/// Target weights π = μ·(1 + scale·values - mean) on each row, with the rest in the bond.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    pub values: Row<'a>,
    pub scale: Row<'a>,
    pub mean: Row<'a>,
    pub bond: f64,
    /// The return over the market on each step, on prices alone and with any dividends, where the
    /// generator has found it. The books then need not sum it again. Else they are empty.
    pub slope: Row<'a>,
    pub total_slope: Row<'a>,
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
            slope: evaluation.slope.get(index..).unwrap_or_default(),
            total_slope: &[],
        }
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
