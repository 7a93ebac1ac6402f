//! The target weights of a generated portfolio.

use super::targets::Targets;
use crate::error::Result;
use crate::evaluator::{Evaluator, Functional, SlotChange, Task};
use crate::market::{Market, Schedule, Universes};
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, dispatch, kernel, map};
use crate::tile::Buffer;
use crate::walk::{Block, GeneratorWalk, Steps, Verdict, Visitor, host_for, plan_blocks};

/// Writes π into `out`, which is zeros in the shape of the market.
pub fn weights(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    out: &mut [f64],
    host: Host,
) -> Result<Verdict> {
    let (columns, mut rest) = (market.columns(), out);
    let with_rows = |block: Block| {
        let out = rest.split_off_mut(..block.rows.len() * columns).expect("one row for each");
        (block, out)
    };
    let blocks = plan_blocks(generator, market, market.rows(), Schedule(None));
    let tasks = blocks.into_iter().map(with_rows);
    let new_state = || {
        Ok((GeneratorWalk::new(generator, market, universes)?, Buffer::new(universes.capacity)?))
    };
    let work = |state: &mut (GeneratorWalk, Buffer), (block, out): (Block, _), watch: &Watch| {
        let (place, scratch) = state;
        place.go_to(block.origin, block.rows.start, watch)?;
        let mut visitor = WeightsVisitor {
            instruction_set: InstructionSet::current(),
            evaluator: place.evaluator.as_mut(),
            scratch,
            rows: <[f64]>::chunks_exact_mut(out, columns),
        };
        place.walk.visit_until(block.rows.end, watch, &mut visitor)?;
        Ok(place.walk.saw_steep_move())
    };
    let reports = host_for(generator, host).run(tasks.collect(), new_state, work);
    Verdict::of(reports.map(|saw_steep_moves| saw_steep_moves.contains(&true)), universes)
}

struct WeightsVisitor<'a> {
    instruction_set: InstructionSet,
    evaluator: &'a mut dyn Evaluator,
    scratch: &'a Buffer,
    rows: std::slice::ChunksExactMut<'a, f64>,
}

impl Visitor for WeightsVisitor<'_> {
    const NEEDS_STEPS: bool = false;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        let (tile, shape) = (&steps.tile, steps.tile.shape);
        let evaluation = self.evaluator.evaluate(tile, Task::Gradient)?;
        let wanted = shape.row(self.scratch, 0);
        dispatch!(self.instruction_set, |simd| {
            for (index, out) in (0..shape.rows).zip(&mut self.rows) {
                evaluation.check(index, tile.first_row + index)?;
                let targets = Targets::generated(tile, &evaluation, index);
                let (tilt, weights) = (targets.first_tilt(simd), shape.row(tile.current, index));
                map(
                    simd,
                    wanted,
                    [targets.values, weights],
                    kernel!(|[values, weight]| tilt(values) * weight),
                );
                for (&column, weight) in tile.columns.iter().zip(wanted) {
                    out[column] = weight.get();
                }
            }
            Ok(())
        })
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.evaluator.change_slots(change);
    }
}
