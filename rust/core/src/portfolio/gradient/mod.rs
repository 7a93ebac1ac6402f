//! A portfolio's growth over the market, and its exact gradient in the generator's parameters.
//!
//! A *period* runs from one trade to the next. Within it wealth is linear in the opening tilts π/μ,
//! so when it closes the *adjoint* of each tilt, the objective's derivative in it, is known. A second
//! walk trails the first, and pulls the adjoints back through the tape to the parameters.

mod backlog;
mod frictionless;
mod leader;
mod period;

use std::cell::Cell;

use super::books::Books;
use super::{Costs, Trading};
use crate::error::Result;
use crate::evaluator::Functional;
use crate::market::{Market, Universes};
use crate::memory;
use crate::parallel::{Host, Watch};
use crate::tile::padded;
use crate::walk::{Block, GeneratorWalk, plan_blocks};
use backlog::Trailer;
use frictionless::Frictionless;
use leader::Leader;
use period::Period;

/// The first walk leads by about this many cells, so that the second finds its rows in cache.
const LEAD_CELLS: usize = 4096;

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
        let Block { rows, origin } = block;
        let mut sums = memory::filled(0.0, given.map_or(0, |it| it.gradient.len()))?;
        let totals = Cell::from_mut(sums.as_mut_slice()).as_slice_of_cells();
        let seeds = given.map(|reverse| &reverse.seeds[..rows.end]);
        if let (Some(Trailer { place, .. }), Some(seeds)) = (trailer.as_mut(), seeds) {
            place.go_to(origin, rows.start, watch)?;
            if schedule.0.is_none() && costs == Costs::default() {
                let evaluator = place.evaluator.as_mut();
                let mut visitor = Frictionless { evaluator, seeds, out, totals };
                return place.walk.visit_until(rows.end, watch, &mut visitor).map(|()| sums);
            }
        }

        let books = Books::new(universes.capacity, costs)?;
        // The trade on the last row is paid for by the step into it.
        let end = rows.end + usize::from(books.has_costs() && schedule.rebalances(rows.end));
        let period =
            seeds.map(|it| Period::new(universes.capacity, costs, it, lead)).transpose()?;
        place.go_to(origin, rows.start, watch)?;
        let evaluator = place.evaluator.as_mut();
        let mut leader = Leader::new(evaluator, books, schedule, period, rows.start, out);
        for stop in (rows.start..end).step_by(lead).map(|row| end.min(row + lead)) {
            place.walk.visit_until(stop, watch, &mut leader)?;
            if let Some(trailer) = trailer {
                trailer.catch_up(leader.backlog(stop == end), totals, watch)?;
            }
        }
        Ok(sums)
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
