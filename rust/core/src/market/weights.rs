//! The target weights of a generated portfolio.

use super::course::{Stretch, Visitor};
use super::walk::{Block, Follower, Walker, generated, host_for, plan};
use super::{Market, Schedule, Universes};
use crate::error::Result;
use crate::evaluator::{Functional, Reseating, Task};
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, dispatch, kernel, map};
use crate::tile::Buffer;

/// Writes π into `out`, which is zeros in the shape of the market.
///
/// Gives whether any cap rose steeply enough to be part of a spike.
pub fn weights(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    out: &mut [f64],
    host: Host,
) -> Result<bool> {
    let (columns, mut rest) = (market.columns(), out);
    let with_rows = |block: Block| {
        let out = rest.split_off_mut(..block.rows.len() * columns).expect("one row for each");
        (block, out)
    };
    let tasks = plan(generator, market, market.rows(), Schedule(None)).into_iter().map(with_rows);
    let new_state =
        || Ok((Walker::new(generator, market, universes)?, Buffer::new(universes.capacity)?));
    let work =
        |(walker, scratch): &mut (Walker, Buffer), (block, out): (Block, _), watch: &Watch| {
            walker.go_to(block.origin, block.rows.start, watch)?;
            let mut writer = Writer {
                follower: &mut walker.follower,
                instruction_set: InstructionSet::current(),
                scratch,
                rows: <[f64]>::chunks_exact_mut(out, columns),
            };
            walker.course.walk(block.rows.end, watch, &mut writer)?;
            Ok(walker.course.saw_jump())
        };
    Ok(host_for(generator, host).run(tasks.collect(), new_state, work)?.contains(&true))
}

struct Writer<'w, 'a> {
    follower: &'w mut Follower<'a>,
    instruction_set: InstructionSet,
    scratch: &'w Buffer,
    rows: std::slice::ChunksExactMut<'w, f64>,
}

impl Visitor for Writer<'_, '_> {
    const NEEDS_STEPS: bool = false;

    fn needs_single_row(&self) -> bool {
        self.follower.is_serial
    }

    fn visit(&mut self, stretch: &Stretch) -> Result<()> {
        let (span, shape) = (&stretch.span, stretch.span.shape);
        let evaluation = self.follower.evaluator.evaluate(span, Task::Gradient)?;
        let wanted = shape.row(self.scratch, 0);
        dispatch!(self.instruction_set, |simd| {
            for (index, out) in (0..shape.rows).zip(&mut self.rows) {
                evaluation.check(index, span.first_row + index)?;
                let targets = generated(span, &evaluation, index);
                let (tilt, weights) = (targets.first_tilt(simd), shape.row(span.current, index));
                map(
                    simd,
                    wanted,
                    [targets.values, weights],
                    kernel!(|[values, weight]| tilt(values) * weight),
                );
                for (&column, weight) in span.columns.iter().zip(wanted) {
                    out[column] = weight.get();
                }
            }
            Ok(())
        })
    }

    fn reseat(&mut self, reseating: &Reseating) {
        self.follower.reseat(reseating);
    }
}
