//! The master formula: each step's relative return, split into named terms.
//!
//! A step's terms need the value of G and the trade on the row where it ends. So rows are noted as
//! they are visited, and their steps are settled later, a vector of steps at a time.

use super::books::Entries;
use super::course::Stretch;
use crate::evaluator::Evaluation;
use crate::simd::{Function, Isa, Lanes, all_between, copy, fill, kernel, map, sums, update};
use crate::tile::{MAX_ROWS, PerRow, Row, padded};

/// The rows of the output, in order.
pub const COLUMNS: [&str; 12] = [
    "relative_return",
    "generator_change",
    "drift",
    "horizontal_drift",
    "leakage",
    "dividends",
    "timing",
    "costs",
    "residual",
    "wealth",
    "market_wealth",
    "turnover",
];

/// One block's share of the output: a number for each step, in each of [`COLUMNS`].
pub struct Page<'a> {
    series: [&'a mut [f64]; COLUMNS.len()],
    filled: usize,
    /// Whether each series has anything but zeros.
    pub is_used: [bool; COLUMNS.len()],
}

impl<'a> Page<'a> {
    pub fn new(series: [&'a mut [f64]; COLUMNS.len()]) -> Self {
        Self { series, filled: 0, is_used: [false; COLUMNS.len()] }
    }

    #[inline(always)]
    fn write<S: Isa>(&mut self, simd: S, steps: usize, columns: [Row; COLUMNS.len()]) {
        for (position, column) in columns.into_iter().enumerate() {
            // Memory that is never written is never mapped, and most markets leave four terms at 0.
            if sums(simd, steps, [column], kernel!(|[term]| [term.abs()])) != [0.0] {
                let out = &mut self.series[position][self.filled..][..steps];
                out.iter_mut().zip(column).for_each(|(out, term)| *out = term.get());
                self.is_used[position] = true;
            }
        }
        self.filled += steps;
    }
}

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
    /// As in [`Entries`], but `growth` is not divided by anything once its row is noted.
    kept: PerRow,
    turnover: PerRow,
    growth: PerRow,
    /// Working rows of [`Self::settle`].
    terms: [PerRow; 7],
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
        let steps = self.rows.saturating_sub(1);
        let [relative, change, horizontal, leakage, dividends, costs, residual] =
            self.terms.each_ref().map(|term| &term[..padded(steps)]);
        // These two take the places of what they are made from.
        let (drift, timing) =
            (&self.curvature[..padded(steps)], &self.held_growth[..padded(steps)]);
        let (price_return, growth) = (&self.slope[..padded(steps)], &self.growth[..padded(steps)]);
        let total_return = &self.total_slope[..padded(steps)];
        let last = self.last_row();

        Function::Ln1p.apply(simd, price_return, price_return);
        let split = kernel!(|[
            level,
            value,
            next_level,
            next_value,
            curvature,
            jumped,
            moved,
            price_return,
            has_total_loss,
        ]: [Lanes<S>; 9]| {
            let moved = or_else(moved, next_value);
            let jumped = or_else(jumped, moved);
            let change = (next_level - level) + (next_value - value);
            let drift = curvature * -0.5;
            let leakage = (level - next_level) + (moved - next_value);
            let residual = price_return - (jumped - value) - drift;
            let unless_lost = kernel!(|[term]| has_total_loss.if_below(1.0, term, 0.0));
            let leakage = has_total_loss.if_below(1.0, leakage, price_return - change);
            [
                change,
                unless_lost([drift]),
                unless_lost([jumped - moved]),
                leakage,
                unless_lost([residual]),
            ]
        });
        let inputs = [
            &*self.level,
            &self.value,
            &self.level[1..],
            &self.value[1..],
            &self.curvature,
            &self.jumped,
            &self.moved,
            price_return,
            &self.has_total_loss,
        ];
        update(simd, [change, drift, horizontal, leakage, residual], inputs, split);

        apply_unless_same(simd, Function::Ln1p, steps, total_return);
        apply_unless_same(simd, Function::Ln, steps, timing);
        if all_between(simd, steps, &self.kept[1..], 1.0_f64.next_down(), f64::INFINITY) {
            fill(simd, costs, 0.0);
        } else {
            Function::Ln.apply(simd, costs, &self.kept[1..]);
        }
        let compare =
            kernel!(|[price_return, total_return, held_return, costs, growth, kept]: [Lanes<S>;
                         6]| {
                let total_return = or_else(total_return, price_return);
                let held_return = or_else(held_return, total_return);
                [
                    held_return + costs,
                    total_return - price_return,
                    held_return - total_return,
                    growth * kept,
                ]
            });
        let inputs = [price_return, total_return, timing, costs, growth, &self.kept[1..]];
        update(simd, [relative, dividends, timing, growth], inputs, compare);

        page.write(
            simd,
            steps,
            [
                relative,
                change,
                drift,
                horizontal,
                leakage,
                dividends,
                timing,
                costs,
                residual,
                growth,
                &self.market_growth,
                &self.turnover[1..],
            ],
        );
        self.carried().into_iter().zip(last).for_each(|(column, number)| column[0].set(number));
        self.rows = self.rows.min(1);
    }

    /// The columns that a row's step needs from that row.
    #[inline(always)]
    fn carried(&self) -> [&PerRow; 11] {
        [
            &self.level,
            &self.value,
            &self.curvature,
            &self.jumped,
            &self.moved,
            &self.slope,
            &self.total_slope,
            &self.has_total_loss,
            &self.held_growth,
            &self.market_growth,
            &self.growth,
        ]
    }

    #[inline(always)]
    fn last_row(&self) -> [f64; 11] {
        self.carried().map(|column| column[self.rows.saturating_sub(1)].get())
    }
}

#[inline(always)]
fn or_else<S: Isa>(number: Lanes<S>, same: Lanes<S>) -> Lanes<S> {
    number.if_below(f64::INFINITY, number, same)
}

/// Most markets have nothing but [`SAME`] here, which no function changes.
#[inline(always)]
fn apply_unless_same<S: Isa>(simd: S, function: Function, steps: usize, row: Row) {
    if sums(simd, steps, [row], kernel!(|[x]| [x.if_below(f64::INFINITY, 1.0, 0.0)])) != [0.0] {
        function.apply(simd, row, row);
    }
}
