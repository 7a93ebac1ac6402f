//! The master formula: each step's relative return, split into named terms.
//!
//! A step's terms need the value of G and the trade on the row where it ends. So rows are noted as
//! they are visited, and their steps are settled later, a vector of steps at a time.

use super::books::Entries;
use super::course::Stretch;
use super::page::Page;
use crate::evaluator::Evaluation;
use crate::simd::{Function, Isa, all_between, copy, fill, kernel, map, sums};
use crate::tile::{MAX_ROWS, PerRow, Row, padded};

/// Stands for a number that is the same as another. Each field says which.
const SAME: f64 = f64::NAN;

/// The rows whose steps are not yet settled. Each field is about a row, or the step that leaves it.
#[derive(Default)]
pub struct Journal {
    rows: usize,
    /// log G, as a level and the rest.
    level: PerRow,
    value: PerRow,
    curvature: PerRow,
    /// log G after the vertical leg, less the level, or the same as `moved`.
    jumped: PerRow,
    /// That after both legs, or the same as the next row's value.
    moved: PerRow,
    /// g·Δ on prices alone.
    slope: PerRow,
    /// That with dividends, or the same.
    total_slope: PerRow,
    /// 1 where a stock loses everything, else 0.
    has_total_loss: PerRow,
    /// The growth over the market of what is held, or the same as the target's.
    held_growth: PerRow,
    market_growth: PerRow,
    /// As in [`Entries`], but [`Self::note`] multiplies `growth` by the market's growth in price.
    kept: PerRow,
    turnover: PerRow,
    growth: PerRow,
    terms: Terms,
}

/// Working rows of [`Journal::settle`].
#[derive(Default)]
struct Terms {
    /// Log returns over the market: the target's on prices alone (f), the target's with dividends,
    /// and that of what was held. The last two may be [`SAME`].
    price_return: PerRow,
    total_return: PerRow,
    held_return: PerRow,
    relative: PerRow,
    change: PerRow,
    drift: PerRow,
    horizontal: PerRow,
    leakage: PerRow,
    dividends: PerRow,
    timing: PerRow,
    costs: PerRow,
    residual: PerRow,
    growth: PerRow,
}

impl Journal {
    pub fn clear(&mut self) {
        self.rows = 0;
    }

    pub fn has_room_for(&self, rows: usize) -> bool {
        self.rows + rows <= MAX_ROWS + 1
    }

    /// Where the books write, from that row of the next stretch on.
    #[inline(always)]
    pub fn entries(&self, index: usize) -> Entries<'_> {
        let at = self.rows + index;
        Entries {
            kept: &self.kept[at..],
            turnover: &self.turnover[at..],
            growth: &self.growth[at..],
        }
    }

    /// Notes whether the target is held, on the part of the next stretch that starts at `index`.
    #[inline(always)]
    pub fn note_holding<S: Isa>(&self, simd: S, index: usize, part: &Stretch, rebalances: bool) {
        let at = self.rows + index;
        let held_growth = &self.held_growth[at..][..padded(part.span.shape.rows)];
        if rebalances {
            fill(simd, held_growth, SAME);
        } else {
            let price_share = match part.reinvested() {
                Some((_, total_growth)) => part.price_growth[0].get() / total_growth,
                None => 1.0,
            };
            map(simd, held_growth, [&self.growth[at..]], kernel!(|[growth]| growth * price_share));
        }
    }

    /// Takes in a stretch whose entries have been made.
    #[inline(always)]
    pub fn note<S: Isa>(
        &mut self,
        simd: S,
        stretch: &Stretch,
        evaluation: &Evaluation,
        total_slope: Option<f64>,
    ) {
        let (at, rows) = (self.rows, stretch.span.shape.rows);
        let cells = at..at + padded(rows);
        let has_total_loss = stretch.detour.is_some_and(|detour| detour.has_total_loss);
        let sources: [(&PerRow, Row, f64); _] = [
            (&self.level, &[], evaluation.level),
            (&self.value, evaluation.value, 0.0),
            (&self.curvature, evaluation.curvature, 0.0),
            (&self.jumped, evaluation.jumped, SAME),
            (&self.moved, evaluation.moved, SAME),
            (&self.slope, evaluation.slope, 0.0),
            (&self.total_slope, &[], total_slope.unwrap_or(SAME)),
            (&self.has_total_loss, &[], f64::from(has_total_loss)),
            (&self.market_growth, stretch.price_growth, 1.0),
        ];
        for (column, source, otherwise) in sources {
            match source {
                [] => fill(simd, &column[cells.clone()], otherwise),
                _ => copy(simd, &column[cells.clone()], source),
            }
        }
        let (growth, price_growth) = (&self.growth[cells.clone()], &self.market_growth[cells]);
        map(simd, growth, [growth, price_growth], kernel!(|[growth, price]| growth * price));
        if let Some((_, total_growth)) = stretch.reinvested() {
            self.market_growth[at].set(total_growth);
        }
        self.rows += rows;
    }

    /// Writes the terms of every step that has both its rows, and keeps only the last row.
    #[inline(always)]
    pub fn settle<S: Isa>(&mut self, simd: S, page: &mut Page) {
        let Some(steps) = self.rows.checked_sub(1) else { return };
        // With the bound in sight, the loops below need no checks and run on vectors.
        let (terms, cells) = (&self.terms, padded(steps.min(MAX_ROWS)));
        Function::Ln1p.apply(simd, &terms.price_return[..cells], &self.slope);
        apply_unless_same(simd, Function::Ln1p, steps, &terms.total_return, &self.total_slope);
        apply_unless_same(simd, Function::Ln, steps, &terms.held_return, &self.held_growth);
        if all_between(simd, steps, &self.kept[1..], 1.0_f64.next_down(), f64::INFINITY) {
            fill(simd, &terms.costs[..cells], 0.0);
        } else {
            Function::Ln.apply(simd, &terms.costs[..cells], &self.kept[1..]);
        }
        for step in 0..cells {
            self.split_price_return(step);
        }
        for step in 0..cells {
            self.compare_returns(step);
        }
        let columns = [
            &*terms.relative,
            &terms.change,
            &terms.drift,
            &terms.horizontal,
            &terms.leakage,
            &terms.dividends,
            &terms.timing,
            &terms.costs,
            &terms.residual,
            &terms.growth,
            &self.market_growth,
            &self.turnover[1..],
        ];
        page.write(simd, steps, columns);

        let of_generator = [&self.level, &self.value, &self.curvature, &self.jumped, &self.moved];
        let of_target = [&self.slope, &self.total_slope, &self.has_total_loss];
        let of_books = [&self.held_growth, &self.market_growth, &self.growth];
        for columns in [&of_generator[..], &of_target, &of_books] {
            columns.iter().for_each(|column| column[0].set(column[steps].get()));
        }
        self.rows = 1;
    }

    /// f = change + drift + horizontal drift + leakage + residual.
    #[inline(always)]
    fn split_price_return(&self, step: usize) {
        let (level, value) = (self.level[step].get(), self.value[step].get());
        let (next_level, next_value) = (self.level[step + 1].get(), self.value[step + 1].get());
        let moved = or_else(self.moved[step].get(), next_value);
        let jumped = or_else(self.jumped[step].get(), moved);
        let (terms, drift) = (&self.terms, -0.5 * self.curvature[step].get());
        let price_return = terms.price_return[step].get();

        let change = (next_level - level) + (next_value - value);
        let (drift, horizontal, leakage, residual) = if self.has_total_loss[step].get() == 1.0 {
            (0.0, 0.0, price_return - change, 0.0)
        } else {
            let leakage = (level - next_level) + (moved - next_value);
            (drift, jumped - moved, leakage, price_return - (jumped - value) - drift)
        };
        terms.change[step].set(change);
        terms.drift[step].set(drift);
        terms.horizontal[step].set(horizontal);
        terms.leakage[step].set(leakage);
        terms.residual[step].set(residual);
    }

    /// The relative return = f + dividends + timing + costs.
    #[inline(always)]
    fn compare_returns(&self, step: usize) {
        let (terms, price_return) = (&self.terms, self.terms.price_return[step].get());
        let total_return = or_else(terms.total_return[step].get(), price_return);
        let held_return = or_else(terms.held_return[step].get(), total_return);
        terms.dividends[step].set(total_return - price_return);
        terms.timing[step].set(held_return - total_return);
        terms.relative[step].set(held_return + terms.costs[step].get());
        terms.growth[step].set(self.growth[step].get() * self.kept[step + 1].get());
    }
}

#[inline(always)]
fn or_else(number: f64, same: f64) -> f64 {
    if number.is_nan() { same } else { number }
}

/// Most markets have nothing but [`SAME`] in `input`, which no function changes.
#[inline(always)]
fn apply_unless_same<S: Isa>(simd: S, function: Function, steps: usize, output: Row, input: Row) {
    let output = &output[..padded(steps)];
    let is_own = kernel!(|[x]| [x.if_below(f64::INFINITY, 1.0, 0.0)]);
    if sums(simd, steps, [input], is_own) == [0.0] {
        fill(simd, output, SAME);
    } else {
        function.apply(simd, output, input);
    }
}
