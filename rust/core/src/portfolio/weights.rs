//! The target weights of a generated portfolio.

use std::slice::ChunksExactMut;

use super::targets::Targets;
use crate::error::Result;
use crate::evaluator::{Evaluator, Functional, SlotChange, Task};
use crate::market::{Market, Schedule, Universes};
use crate::memory;
use crate::panel::SparseCells;
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, dispatch, kernel, map};
use crate::tile::{Buffer, Row};
use crate::walk::{Block, GeneratorWalk, Steps, Verdict, Visitor, host_for, plan_blocks};

/// Where the weights of a block go, a row at a time.
trait Sink: Send {
    fn write(&mut self, columns: &[usize], weights: Row) -> Result<()>;
}

impl Sink for ChunksExactMut<'_, f64> {
    fn write(&mut self, columns: &[usize], weights: Row) -> Result<()> {
        let out = self.next().expect("one for each row");
        columns.iter().zip(weights).for_each(|(&column, weight)| out[column] = weight.get());
        Ok(())
    }
}

impl Sink for SparseCells {
    fn write(&mut self, columns: &[usize], weights: Row) -> Result<()> {
        let cells = columns.iter().zip(weights).map(|(&column, weight)| (column, weight.get()));
        let mut held = memory::collect(cells.filter(|&(_, weight)| weight != 0.0))?;
        held.sort_by_key(|&(column, _)| column);
        self.push_row(held)
    }
}

/// Writes π into `out`, which is zeros in the shape of the market.
pub fn weights(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    mut out: &mut [f64],
    host: Host,
) -> Result<Verdict> {
    let width = market.columns();
    let new_sink =
        |rows: usize| out.split_off_mut(..rows * width).expect("one each").chunks_exact_mut(width);
    let blocks = walk(generator, market, universes, new_sink, host);
    Verdict::of(blocks.map(|blocks| blocks.iter().any(|&(_, is_steep)| is_steep)), universes)
}

/// The weights other than 0 in an audited market, block after block.
pub fn sparse_weights(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    host: Host,
) -> Result<Vec<SparseCells>> {
    let blocks = walk(generator, market, universes, |_| SparseCells::default(), host)?;
    Ok(blocks.into_iter().map(|(cells, _)| cells).collect())
}

/// Writes π on the last row of an audited market into `out`, which is a zero for each column.
pub fn last_weights(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    let (rows, watch) = (market.rows(), host.watch());
    let last = plan_blocks(generator, market, rows, Schedule(None)).pop().expect("one at least");
    let mut place = GeneratorWalk::new(generator, market, universes)?;
    place.go_to(last.origin, rows - 1, &watch)?;
    let mut visitor = WeightsVisitor {
        instruction_set: InstructionSet::current(),
        evaluator: place.evaluator.as_mut(),
        scratch: &Buffer::new(universes.capacity)?,
        sink: &mut out.chunks_exact_mut(market.columns()),
    };
    place.walk.visit_until(rows, &watch, &mut visitor)
}

/// Fills a sink for each block of so many rows. Gives each with whether a cap rose steeply.
fn walk<S: Sink>(
    generator: &dyn Functional,
    market: &Market,
    universes: &Universes,
    mut new_sink: impl FnMut(usize) -> S,
    host: Host,
) -> Result<Vec<(S, bool)>> {
    let blocks = plan_blocks(generator, market, market.rows(), Schedule(None));
    let tasks = blocks.into_iter().map(|block| (new_sink(block.rows.len()), block));
    let new_state = || {
        Ok((GeneratorWalk::new(generator, market, universes)?, Buffer::new(universes.capacity)?))
    };
    let work =
        |state: &mut (GeneratorWalk, Buffer), (mut sink, block): (S, Block), watch: &Watch| {
            let (place, scratch) = state;
            place.go_to(block.origin, block.rows.start, watch)?;
            let mut visitor = WeightsVisitor {
                instruction_set: InstructionSet::current(),
                evaluator: place.evaluator.as_mut(),
                scratch,
                sink: &mut sink,
            };
            place.walk.visit_until(block.rows.end, watch, &mut visitor)?;
            Ok((sink, place.walk.saw_steep_move()))
        };
    host_for(generator, host).run(tasks.collect(), new_state, work)
}

struct WeightsVisitor<'a> {
    instruction_set: InstructionSet,
    evaluator: &'a mut dyn Evaluator,
    scratch: &'a Buffer,
    sink: &'a mut dyn Sink,
}

impl Visitor for WeightsVisitor<'_> {
    const NEEDS_STEPS: bool = false;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        let (tile, shape) = (&steps.tile, steps.tile.shape);
        let evaluation = self.evaluator.evaluate(tile, Task::Gradient)?;
        let wanted = shape.row(self.scratch, 0);
        dispatch!(self.instruction_set, |simd| {
            for index in 0..shape.rows {
                evaluation.check(index, tile.first_row + index)?;
                let targets = Targets::generated(tile, &evaluation, index);
                let (tilt, weights) = (targets.first_tilt(simd), shape.row(tile.current, index));
                map(
                    simd,
                    wanted,
                    [targets.values, weights],
                    kernel!(|[values, weight]| tilt(values) * weight),
                );
                self.sink.write(tile.columns, wanted)?;
            }
            Ok(())
        })
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.evaluator.change_slots(change);
    }
}
