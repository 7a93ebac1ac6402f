//! The master formula: each step's relative return, split into named terms.
//!
//! A step's terms need the value of G and the trade on the row where it ends. So rows are recorded
//! as they are visited, and their terms are written later, a vector of steps at a time.

use super::books::Outcomes;
use super::series::Series;
use crate::evaluator::Evaluation;
use crate::simd::{Function, Isa, all_between, copy, fill, kernel, map, sums};
use crate::tile::{MAX_ROWS, PerRow, Row, padded};
use crate::walk::Steps;

/// Stands for a number that is the same as another. Each field says which.
const SAME: f64 = f64::NAN;

/// The rows whose terms are not yet written. Each field is about a row, or the step that leaves it.
#[derive(Default)]
pub struct Terms {
    rows: usize,
    /// log G, as a level and the rest.
    level: PerRow,
    value: PerRow,
    curvature: PerRow,
    /// log G after μ has moved with the decisions frozen, less the level, or the same as `jumped`.
    frozen: PerRow,
    /// That after the vertical leg, or the same as `moved`.
    jumped: PerRow,
    /// That after the whole step, or the same as the next row's value.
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
    /// As in [`Outcomes`], but [`Self::record`] multiplies `growth` by the market's growth in price.
    kept: PerRow,
    turnover: PerRow,
    growth: PerRow,
    working: Working,
}

/// Working rows of [`Terms::write`].
#[derive(Default)]
struct Working {
    /// Log returns over the market: the target's on prices alone (f), the target's with dividends,
    /// and that of what was held. The last two may be [`SAME`].
    price_return: PerRow,
    total_return: PerRow,
    held_return: PerRow,
    relative: PerRow,
    change: PerRow,
    drift: PerRow,
    local_time: PerRow,
    horizontal: PerRow,
    leakage: PerRow,
    dividends: PerRow,
    timing: PerRow,
    costs: PerRow,
    residual: PerRow,
    growth: PerRow,
}

impl Terms {
    pub fn clear(&mut self) {
        self.rows = 0;
    }

    pub fn has_room_for(&self, rows: usize) -> bool {
        self.rows + rows <= MAX_ROWS + 1
    }

    /// Where the books write, from that row of the next tile on.
    #[inline(always)]
    pub fn outcomes(&self, index: usize) -> Outcomes<'_> {
        let at = self.rows + index;
        Outcomes {
            kept: &self.kept[at..],
            turnover: &self.turnover[at..],
            growth: &self.growth[at..],
        }
    }

    /// Records whether the target is held, on the part of the next tile that starts at `index`.
    #[inline(always)]
    pub fn record_holding<S: Isa>(&self, simd: S, index: usize, part: &Steps, rebalances: bool) {
        let at = self.rows + index;
        let held_growth = &self.held_growth[at..][..padded(part.tile.shape.rows)];
        if rebalances {
            fill(simd, held_growth, SAME);
        } else {
            let growth = &self.growth[at..];
            if part.reinvested.is_some() {
                let over_total = kernel!(|[growth, price, total]| growth * (price / total));
                map(simd, held_growth, [growth, part.price_growth, part.total_growth], over_total);
            } else {
                copy(simd, held_growth, growth);
            }
        }
    }

    /// Takes in a tile whose outcomes the books have written. `total_slope` may be empty.
    #[inline(always)]
    pub fn record<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        evaluation: &Evaluation,
        total_slope: Row,
    ) {
        let (at, rows) = (self.rows, steps.tile.shape.rows);
        let cells = at..at + padded(rows);
        let sources: [(&PerRow, Row, f64); _] = [
            (&self.level, &[], evaluation.level),
            (&self.value, evaluation.value, 0.0),
            (&self.curvature, evaluation.curvature, 0.0),
            (&self.frozen, evaluation.frozen, SAME),
            (&self.jumped, evaluation.jumped, SAME),
            (&self.moved, evaluation.moved, SAME),
            (&self.slope, evaluation.slope, 0.0),
            (&self.total_slope, total_slope, SAME),
            (&self.has_total_loss, &[], f64::from(steps.has_total_loss)),
            (&self.market_growth, steps.total_growth, 1.0),
        ];
        for (column, source, otherwise) in sources {
            match source {
                [] => fill(simd, &column[cells.clone()], otherwise),
                _ => copy(simd, &column[cells.clone()], source),
            }
        }
        if !steps.is_empty() {
            let growth = &self.growth[cells];
            map(simd, growth, [growth, steps.price_growth], kernel!(|[own, price]| own * price));
        }
        self.rows += rows;
    }

    /// Writes the terms of every step that has both its rows, and keeps only the last row.
    #[inline(always)]
    pub fn write<S: Isa>(&mut self, simd: S, series: &mut Series) {
        let Some(steps) = self.rows.checked_sub(1) else { return };
        // With the bound in sight, the loops below need no checks and run on vectors.
        let (working, cells) = (&self.working, padded(steps.min(MAX_ROWS)));
        Function::Ln1p.apply(simd, &working.price_return[..cells], &self.slope);
        apply_unless_same(simd, Function::Ln1p, steps, &working.total_return, &self.total_slope);
        apply_unless_same(simd, Function::Ln, steps, &working.held_return, &self.held_growth);
        if all_between(simd, steps, &self.kept[1..], 1.0_f64.next_down(), f64::INFINITY) {
            fill(simd, &working.costs[..cells], 0.0);
        } else {
            Function::Ln.apply(simd, &working.costs[..cells], &self.kept[1..]);
        }
        for step in 0..cells {
            self.split_price_return(step);
        }
        for step in 0..cells {
            self.compare_returns(step);
        }
        let columns = [
            &*working.relative,
            &working.change,
            &working.drift,
            &working.horizontal,
            &working.leakage,
            &working.dividends,
            &working.timing,
            &working.costs,
            &working.residual,
            &working.growth,
            &self.market_growth,
            &self.turnover[1..],
            &working.local_time,
        ];
        series.write(simd, steps, columns);

        let of_generator = [&self.level, &self.value, &self.curvature];
        let of_legs = [&self.frozen, &self.jumped, &self.moved];
        let of_target = [&self.slope, &self.total_slope, &self.has_total_loss];
        let of_books = [&self.held_growth, &self.market_growth, &self.growth];
        for columns in [of_generator, of_legs, of_target, of_books] {
            columns.iter().for_each(|column| column[0].set(column[steps].get()));
        }
        self.rows = 1;
    }

    /// f = change + drift + local time + horizontal drift + leakage + residual.
    #[inline(always)]
    fn split_price_return(&self, step: usize) {
        let (level, value) = (self.level[step].get(), self.value[step].get());
        let (next_level, next_value) = (self.level[step + 1].get(), self.value[step + 1].get());
        let moved = or_else(self.moved[step].get(), next_value);
        let jumped = or_else(self.jumped[step].get(), moved);
        let frozen = or_else(self.frozen[step].get(), jumped);
        let (working, drift) = (&self.working, -0.5 * self.curvature[step].get());
        let price_return = working.price_return[step].get();

        let change = (next_level - level) + (next_value - value);
        let has_total_loss = self.has_total_loss[step].get() == 1.0;
        let (drift, local_time, horizontal, leakage, residual) = if has_total_loss {
            (0.0, 0.0, 0.0, price_return - change, 0.0)
        } else {
            let leakage = (level - next_level) + (moved - next_value);
            let residual = price_return - (frozen - value) - drift;
            (drift, frozen - jumped, jumped - moved, leakage, residual)
        };
        working.change[step].set(change);
        working.drift[step].set(drift);
        working.local_time[step].set(local_time);
        working.horizontal[step].set(horizontal);
        working.leakage[step].set(leakage);
        working.residual[step].set(residual);
    }

    /// The relative return = f + dividends + timing + costs.
    #[inline(always)]
    fn compare_returns(&self, step: usize) {
        let (working, price_return) = (&self.working, self.working.price_return[step].get());
        let total_return = or_else(working.total_return[step].get(), price_return);
        let held_return = or_else(working.held_return[step].get(), total_return);
        working.dividends[step].set(total_return - price_return);
        working.timing[step].set(held_return - total_return);
        working.relative[step].set(held_return + working.costs[step].get());
        working.growth[step].set(self.growth[step].get() * self.kept[step + 1].get());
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
