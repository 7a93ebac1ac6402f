//! The main job: a generator and its books along the market's course.

use std::ops::Range;

use super::books::{Books, Costs};
use super::course::{Stretch, Visitor};
use super::journal::Journal;
use super::page::{Page, run_totals};
use super::walk::{Block, Follower, Walker, generated, host_for, plan};
use super::{Market, Schedule, Universes};
use crate::error::{Kind, Result};
use crate::evaluator::{Evaluation, Functional, Gradient, Reseating, Task};
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, Isa, all_between, dispatch, kernel, sums};

/// Fills `out`, which is zeros, with one series after another in the order of [`super::COLUMNS`].
///
/// Without `with_turnover`, on a schedule of every row and with no costs, the generator is asked
/// for directional derivatives only and the turnover is meaningless.
///
/// Gives whether any cap rose steeply enough to be part of a spike.
#[allow(clippy::too_many_arguments)]
pub fn decompose(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    schedule: Schedule,
    costs: Costs,
    with_turnover: bool,
    out: &mut [f64],
    host: Host,
) -> Result<bool> {
    let rows = market.rows();
    let blocks = plan(generator, market, rows - 1, schedule);
    let mut rests: Vec<_> = out.chunks_exact_mut(rows).map(|series| &mut series[1..]).collect();
    let with_page = |block: Block| {
        let steps = block.rows.len();
        let series =
            std::array::from_fn(|at| rests[at].split_off_mut(..steps).expect("one per row"));
        (block, Page::new(series))
    };
    let tasks = blocks.into_iter().map(with_page).collect();

    let new_state = || {
        let books = Books::new(universes.capacity, costs)?;
        let ledger = Ledger { books, journal: Box::default(), schedule, with_turnover };
        Ok((Walker::new(generator, market, universes)?, ledger))
    };
    let work =
        |(walker, ledger): &mut (Walker, Ledger), (block, page): (Block, Page), watch: &Watch| {
            // A block ends on the row where the next begins, so a thread may be there already.
            if !walker.is_at(block.origin, block.rows.start + 1) {
                walker.go_to(block.origin, block.rows.start, watch)?;
                ledger.books.close();
                ledger.journal.clear();
            }
            let instruction_set = InstructionSet::current();
            let mut accountant =
                Accountant { follower: &mut walker.follower, ledger, page, instruction_set };
            walker.course.walk(block.rows.end + 1, watch, &mut accountant)?;
            accountant.settle();
            Ok((accountant.page.is_used, walker.course.saw_jump()))
        };
    let reports = host_for(generator, host).run(tasks, new_state, work)?;

    let is_used = std::array::from_fn(|at| reports.iter().any(|(is_used, _)| is_used[at]));
    run_totals(out, is_used, host)?;
    Ok(reports.iter().any(|&(_, saw_jump)| saw_jump))
}

/// What a thread carries from one stretch to the next.
struct Ledger<'a> {
    books: Books,
    journal: Box<Journal>,
    schedule: Schedule<'a>,
    with_turnover: bool,
}

impl Ledger<'_> {
    #[inline(always)]
    fn post<S: Isa>(&mut self, simd: S, stretch: &Stretch, evaluation: &Evaluation) -> Result<()> {
        let (span, rows) = (&stretch.span, stretch.span.shape.rows);
        let mut total_slope = None;
        if let Some((reinvested, _)) = stretch.reinvested() {
            let terms = kernel!(|[g, weight, total]| [g * (total - weight)]);
            let inputs = [evaluation.gradient, span.current, reinvested];
            let [slope] = sums(simd, span.shape.width, inputs, terms);
            total_slope = Some(evaluation.gradient_scale[0].get() * slope);
        }
        // Where anything is amiss the rows go one by one, so that the first fault is the one named.
        let is_sound = rows > 1
            && evaluation.is_finite(simd, rows)
            && all_between(simd, rows, evaluation.slope, -1.0, f64::INFINITY);

        let mut index = 0;
        while index < rows {
            let row = span.first_row + index;
            let rebalances = self.schedule.rebalances(row);
            let length = if is_sound && !(rebalances && self.books.has_costs()) {
                self.schedule.run_length(row..span.first_row + rows)
            } else {
                1
            };
            if !is_sound {
                evaluation.check(index, row)?;
            }
            self.enter(simd, stretch, evaluation, index..index + length, rebalances)?;
            if !is_sound && stretch.has_steps() {
                let survives = |slope: f64| slope > -1.0 && slope.is_finite();
                if !(survives(evaluation.slope[index].get()) && total_slope.is_none_or(survives)) {
                    return Err(if rebalances { Kind::Ruin } else { Kind::TargetRuin }.on(row + 1));
                }
            }
            index += length;
        }
        self.journal.note(simd, stretch, evaluation, total_slope);
        Ok(())
    }

    /// Takes the books through some rows that all rebalance, or that all do not.
    #[inline(always)]
    fn enter<S: Isa>(
        &mut self,
        simd: S,
        stretch: &Stretch,
        evaluation: &Evaluation,
        rows: Range<usize>,
        rebalances: bool,
    ) -> Result<()> {
        let (part, entries) = (stretch.part(rows.clone()), self.journal.entries(rows.start));
        if rebalances {
            let targets = generated(&stretch.span, evaluation, rows.start);
            self.books.trade(simd, &part, &targets, 1.0, &entries)?;
        } else {
            self.books.hold(simd, &part, 1.0, &entries)?;
        }
        self.journal.note_holding(simd, rows.start, &part, rebalances);
        Ok(())
    }
}

struct Accountant<'w, 'a, 'l, 'p> {
    follower: &'w mut Follower<'a>,
    ledger: &'w mut Ledger<'l>,
    page: Page<'p>,
    instruction_set: InstructionSet,
}

impl Accountant<'_, '_, '_, '_> {
    #[inline(never)]
    fn settle(&mut self) {
        dispatch!(self.instruction_set, |simd| self.ledger.journal.settle(simd, &mut self.page));
    }
}

impl Visitor for Accountant<'_, '_, '_, '_> {
    const NEEDS_STEPS: bool = true;

    fn needs_single_row(&self) -> bool {
        self.follower.is_serial || self.ledger.books.has_strays()
    }

    fn visit(&mut self, stretch: &Stretch) -> Result<()> {
        if !self.ledger.journal.has_room_for(stretch.span.shape.rows) {
            self.settle();
        }
        let (span, ledger) = (&stretch.span, &mut *self.ledger);
        let gradient = if ledger.with_turnover && ledger.schedule.rebalances(span.first_row) {
            Gradient::Full
        } else {
            Gradient::Directional(stretch.reinvested().map(|(weights, _)| weights))
        };
        let task = match stretch.detour {
            // G need not exist where a weight is zero.
            Some(detour) if detour.has_total_loss => Task::Slope,
            None if !stretch.has_steps() && matches!(gradient, Gradient::Full) => Task::Gradient,
            detour => Task::Step { detour: detour.is_some(), gradient },
        };
        let evaluation = self.follower.evaluator.evaluate(span, task)?;
        dispatch!(self.instruction_set, |simd| ledger.post(simd, stretch, &evaluation))
    }

    fn reseat(&mut self, reseating: &Reseating) {
        self.follower.reseat(reseating);
        self.ledger.books.reseat(reseating);
    }
}
