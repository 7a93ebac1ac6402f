//! A portfolio's growth over the market, and its exact gradient in the generator's parameters.
//!
//! A *period* runs from one trade to the next. Within it wealth is linear in the opening tilts π/μ,
//! so when it closes the *adjoint* of each tilt, the objective's derivative in it, is known. A second
//! walk trails the first, and pulls the adjoints back through the tape to the parameters.

mod backlog;
mod period;

use std::cell::Cell;
use std::ops::Range;

use super::Trading;
use super::books::{Books, Outcomes};
use super::targets::Targets;
use crate::error::Result;
use crate::evaluator::{Evaluation, Evaluator, Functional, SlotChange, Task};
use crate::market::{Market, Schedule, Universes};
use crate::memory;
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, Isa, dispatch};
use crate::tile::{PerRow, padded};
use crate::walk::{Block, GeneratorWalk, Steps, Visitor, plan_blocks};
use backlog::Trailer;
use period::Period;

/// The first walk leads by about this many cells, so that the second finds its rows in cache.
const LEAD_CELLS: usize = 8192;

/// What the gradient of Σ seed × log(growth) needs, and where it goes.
pub struct Reverse<'a> {
    /// The same generator, on its tape.
    pub generator: &'a dyn Functional,
    /// One for each step.
    pub seeds: &'a [f64],
    /// The parameters' columns, one after another.
    pub gradient: &'a mut [f64],
}

/// Writes into `out` the growth of wealth over the market's on each step, after costs. Its
/// logarithm is the step's `relative_return`. The market must have been audited.
pub fn relative_growth(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    Trading { schedule, costs }: Trading,
    mut out: &mut [f64],
    reverse: Option<&mut Reverse>,
    host: Host,
) -> Result<()> {
    let with_out =
        |block: Block| (out.split_off_mut(..block.rows.len()).expect("one per step"), block);
    let tasks = joined(plan_blocks(generator, market, market.rows() - 1, schedule));
    let tasks = tasks.into_iter().map(with_out).collect();
    let given = reverse.as_deref();
    let lead = (LEAD_CELLS / padded(universes.capacity)).max(1);

    let new_state = || {
        let trailer = given.map(|it| Trailer::new(it.generator, market, universes, schedule));
        Ok((GeneratorWalk::new(generator, market, universes)?, trailer.transpose()?))
    };
    let work = |(place, trailer): &mut State, (out, block): (&mut [f64], Block), watch: &Watch| {
        let (Block { rows, origin }, books) = (block, Books::new(universes.capacity, costs)?);
        // The trade on the last row is paid for by the step into it.
        let end = rows.end + usize::from(books.has_costs() && schedule.rebalances(rows.end));
        let period = given.map(|reverse| {
            let seeds = &reverse.seeds[..rows.end];
            Period::new(universes.capacity, Trading { schedule, costs }, seeds, lead)
        });
        place.go_to(origin, rows.start, watch)?;
        let mut leader = Leader {
            instruction_set: InstructionSet::current(),
            evaluator: place.evaluator.as_mut(),
            ledger: Ledger {
                books,
                schedule,
                period: period.transpose()?,
                rows: rows.clone(),
                out,
                outcomes: Box::default(),
            },
        };
        let mut totals = memory::filled(0.0, given.map_or(0, |it| it.gradient.len()))?;
        let Some(trailer) = trailer else {
            return place.walk.visit_until(end, watch, &mut leader).map(|()| totals);
        };
        trailer.place.go_to(origin, rows.start, watch)?;
        for stop in (rows.start..end).step_by(lead).map(|row| end.min(row + lead)) {
            place.walk.visit_until(stop, watch, &mut leader)?;
            let period = leader.ledger.period.as_mut().expect("it comes with the trailer");
            if stop == end {
                dispatch!(leader.instruction_set, |simd| period.finish(simd));
            }
            let totals = Cell::from_mut(totals.as_mut_slice()).as_slice_of_cells();
            trailer.catch_up(&mut period.backlog, totals, watch)?;
        }
        Ok(totals)
    };
    let totals = host.run(tasks, new_state, work)?;
    for (at, sum) in reverse.into_iter().flat_map(|it| it.gradient.iter_mut().enumerate()) {
        *sum = totals.iter().map(|of_block| of_block[at]).sum();
    }
    Ok(())
}

type State<'a> = (GeneratorWalk<'a>, Option<Trailer<'a>>);

/// Neighbours share a row, and a walk cannot step back. So blocks whose paths have one origin are
/// joined, or each would start again from there.
fn joined(mut blocks: Vec<Block>) -> Vec<Block> {
    blocks.dedup_by(|later, earlier| {
        let is_joined = later.origin == earlier.origin;
        if is_joined {
            earlier.rows.end = later.rows.end;
        }
        is_joined
    });
    blocks
}

/// The first walk. It evaluates the generator only where the portfolio trades.
struct Leader<'a> {
    instruction_set: InstructionSet,
    evaluator: &'a mut dyn Evaluator,
    ledger: Ledger<'a>,
}

struct Ledger<'a> {
    books: Books,
    schedule: Schedule<'a>,
    period: Option<Period<'a>>,
    /// The rows whose steps `out` is for.
    rows: Range<usize>,
    out: &'a mut [f64],
    outcomes: Box<[PerRow; 3]>,
}

impl Visitor for Leader<'_> {
    const NEEDS_STEPS: bool = true;

    fn needs_single_row(&self) -> bool {
        let Ledger { books, period, .. } = &self.ledger;
        books.has_leavers() || period.as_ref().is_some_and(Period::has_leavers)
    }

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        let (tile, ledger) = (&steps.tile, &mut self.ledger);
        let mut rows = tile.first_row..tile.first_row + tile.shape.rows;
        let evaluation = if rows.any(|row| ledger.schedule.rebalances(row)) {
            self.evaluator.evaluate(tile, Task::Gradient)?
        } else {
            self.evaluator.pass(tile).map(|()| Evaluation::default())?
        };
        dispatch!(self.instruction_set, |simd| ledger.take_steps(simd, steps, &evaluation))
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.evaluator.change_slots(change);
        self.ledger.books.change_slots(change);
        self.ledger.period.iter_mut().for_each(|period| period.change_slots(change));
    }
}

impl Ledger<'_> {
    #[inline(always)]
    fn take_steps<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        evaluation: &Evaluation,
    ) -> Result<()> {
        let (tile, [kept, turnover, growth]) = (&steps.tile, &*self.outcomes);
        let (outcomes, end) =
            (Outcomes { kept, turnover, growth }, tile.first_row + tile.shape.rows);
        let mut row = tile.first_row;
        while row < end {
            let (index, rebalances) = (row - tile.first_row, self.schedule.rebalances(row));
            let is_alone = rebalances && self.books.has_costs();
            let length = if is_alone { 1 } else { self.schedule.run_length(row..end) };
            let part = steps.part(index..index + length);
            if rebalances {
                (0..length).try_for_each(|at| evaluation.check(index + at, row + at))?;
                let targets = Targets::generated(tile, evaluation, index);
                self.books.trade(simd, &part, &targets, 1.0, &outcomes)?;
                if let Some(period) = &mut self.period {
                    period.trade(simd, &part, &targets, &outcomes);
                }
            } else {
                self.books.hold(simd, &part, 1.0, &outcomes)?;
                if let Some(period) = &mut self.period {
                    period.hold(simd, &part, growth);
                }
            }

            let step = row - self.rows.start;
            if let Some(before) = step.checked_sub(1) {
                self.out[before] *= kept[0].get();
            }
            let share =
                part.reinvested.map_or(1.0, |(_, total)| part.price_growth[0].get() / total);
            for (out, growth) in self.out[step..].iter_mut().zip(&growth[..length]) {
                *out = growth.get() * share;
            }
            row += length;
        }
        Ok(())
    }
}
