//! Brinson and Fachler's allocation: what a step earns by the weights of whole groups.

use super::sheet::Sheet;
use super::{ALLOCATION, Line};
use crate::error::{Kind, Result};
use crate::memory;

/// A stock on one step. The portfolio holds `own` times `weight` of it, and the benchmark `market`
/// times that. `gain` is what `weight` earns over the benchmark.
pub struct Position {
    pub column: usize,
    pub weight: f64,
    pub gain: f64,
    pub own: f64,
    pub market: f64,
}

/// For each group on one step: the portfolio's share W and the benchmark's M, and what each of
/// them earns over the benchmark.
pub struct Brinson(Vec<[f64; 4]>);

impl Brinson {
    pub fn new(groups: usize) -> Result<Self> {
        memory::filled([0.0; 4], groups).map(Self)
    }

    /// Adds the stocks to their groups. One that is neither held nor in the benchmark needs none.
    #[inline(always)]
    pub fn gather(
        &mut self,
        sheet: &Sheet,
        row: usize,
        positions: impl Iterator<Item = Position>,
    ) -> Result<()> {
        for Position { column, weight, gain, own, market } in positions {
            if let Some(line) = sheet.line_of(column) {
                let amounts = [own * weight, market * weight, own * gain, market * gain];
                let sums = &mut self.0[line];
                *sums = std::array::from_fn(|at| sums[at] + amounts[at]);
            } else if own != 0.0 || market != 0.0 {
                return Err(Kind::Unlabelled.at(row, column, f64::NAN));
            }
        }
        Ok(())
    }

    /// Posts (W - M)(B - R_μ), or all that the group earns where M = 0, and starts afresh.
    pub fn post(&mut self, page: &mut [Line], linking: f64) {
        for (line, sums) in page.iter_mut().zip(&mut self.0) {
            let [own, market, own_gain, market_gain] = std::mem::take(sums);
            let gain = if market > 0.0 { (own - market) * market_gain / market } else { own_gain };
            line[ALLOCATION] += linking * gain;
        }
    }
}
