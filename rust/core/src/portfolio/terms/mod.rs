//! Each step's relative return, split into named terms.
//!
//! A step's terms need the value of G and the trade on the row where it ends. So rows are recorded
//! as they are visited, and their terms are written later, a vector of steps at a time.

mod ideal;
mod realised;
mod series;
mod slopes;

pub use series::{COLUMNS, Stored, Tally};
pub(super) use series::{Column, Output, Series};
pub(super) use slopes::Slopes;

use super::trading::Outcomes;
use super::{Detail, Portfolio};
use crate::evaluator::Evaluation;
use crate::simd::{Isa, kernel, sums};
use crate::tile::{MAX_ROWS, PerRow, Row};
use crate::walk::Steps;
use ideal::Ideal;
use realised::{Realised, Split};

/// Stands for a number that is the same as another. Each field says which.
const SAME: f64 = f64::NAN;

/// The rows whose terms are not yet written.
#[derive(Default)]
pub struct Terms {
    rows: usize,
    /// Whether the first of them is the market's first.
    is_at_start: bool,
    ideal: Option<Box<Ideal>>,
    realised: Realised,
    /// For [`Slopes`].
    pub room: [PerRow; 3],
}

impl Terms {
    pub fn new(portfolio: &Portfolio, detail: Detail) -> Box<Self> {
        let mut terms = Box::<Self>::default();
        terms.realised.has_fees = portfolio.trading.fees.is_some();
        terms.realised.split = match detail {
            Detail::Wealth | Detail::Summary => Split::Not,
            _ if portfolio.target.is_generator() => Split::ByMasterFormula,
            _ => Split::ByTrades,
        };
        terms.ideal = terms.has_master_formula().then(Box::default);
        terms
    }

    pub fn has_master_formula(&self) -> bool {
        self.realised.split == Split::ByMasterFormula
    }

    pub fn clear(&mut self) {
        self.rows = 0;
    }

    pub fn has_room_for(&self, rows: usize) -> bool {
        self.rows + rows <= MAX_ROWS + 1
    }

    /// Where the books write, from that row of the next tile on.
    #[inline(always)]
    pub fn outcomes(&self, index: usize) -> Outcomes<'_> {
        self.realised.outcomes.from(self.rows + index)
    }

    /// Records the part of the next tile that starts at `index`, once the books have taken it. On
    /// so many of its first rows they held the row's own target.
    #[inline(always)]
    pub fn record_holding<S: Isa>(&self, simd: S, index: usize, part: &Steps, on_target: usize) {
        let on_target = if self.has_master_formula() { on_target } else { 0 };
        self.realised.record_holding(simd, self.rows + index, part, on_target);
    }

    /// Records what the master formula needs of steps that start at `index` of the next tile.
    #[inline(always)]
    pub fn record_target<S: Isa>(
        &self,
        simd: S,
        index: usize,
        steps: &Steps,
        (evaluation, slopes): (&Evaluation, &Slopes),
    ) {
        if let Some(ideal) = &self.ideal {
            ideal.record(simd, self.rows + index, steps, evaluation, slopes);
        }
    }

    /// Takes in a tile of which all the rest has been recorded.
    #[inline(always)]
    pub fn record<S: Isa>(&mut self, simd: S, steps: &Steps) {
        self.realised.record(simd, self.rows, steps);
        self.is_at_start |= steps.tile.first_row == 0;
        self.rows += steps.tile.shape.rows;
    }

    /// Writes the terms of every step that has both its rows, and keeps only the last row.
    #[inline(always)]
    pub fn write<S: Isa>(&mut self, simd: S, series: &mut Series) {
        let Some(steps) = self.rows.checked_sub(1) else { return };
        if std::mem::take(&mut self.is_at_start) {
            self.realised.write_opening(series);
        }
        let mut of_target: Row = &[];
        if let Some(ideal) = &self.ideal {
            of_target = ideal.write(simd, steps, series);
        }
        self.realised.write(simd, steps, of_target, series);
        series.move_on(steps);
        self.rows = 1;
    }
}

#[inline(always)]
fn or_else(number: f64, same: f64) -> f64 {
    if number.is_nan() { same } else { number }
}

/// Most markets have nothing but [`SAME`] in `input`, which no function changes.
#[inline(always)]
fn is_all_same<S: Isa>(simd: S, steps: usize, input: Row) -> bool {
    let is_own = kernel!(|[x]| [x.if_below(f64::INFINITY, 1.0, 0.0)]);
    sums(simd, steps, [input], is_own) == [0.0]
}
