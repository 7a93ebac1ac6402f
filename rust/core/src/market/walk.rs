//! A generator on its way along the market's course, in blocks of time that threads share out.
//!
//! Each block has an origin: the row from which its paths are built up. Short windows start just
//! before the block. Paths with a long memory keep the origin of the block before, and a thread
//! passes quickly over the rows of other threads. Blocks and origins depend on the data alone, so
//! results are the same to the bit for any number of threads.

use std::ops::Range;

use super::books::Targets;
use super::course::{Course, Stretch, Visitor};
use super::{Market, Schedule, Universes};
use crate::error::Result;
use crate::evaluator::{Evaluation, Evaluator, Functional, Reseating, Span};
use crate::parallel::{Host, Watch, block_rows, blocks};

pub struct Block {
    pub rows: Range<usize>,
    pub origin: usize,
}

/// Cuts `0..end` into blocks that start on the schedule's rows.
pub fn plan(
    generator: &dyn Functional,
    market: &Market,
    end: usize,
    schedule: Schedule,
) -> Vec<Block> {
    let length = block_rows(market.columns());
    let mut origin = 0;
    let with_origin = |rows: Range<usize>| {
        let reach = generator.reach(rows.start);
        if rows.start - reach <= length / 4 {
            origin = reach;
        }
        Block { rows, origin }
    };
    blocks(end, length, |row| schedule.rebalances(row)).into_iter().map(with_origin).collect()
}

pub fn host_for<'a>(generator: &dyn Functional, host: Host<'a>) -> Host<'a> {
    if generator.is_serial() { Host { threads: Some(1), ..host } } else { host }
}

/// One thread's place on the course, and its evaluator there.
pub struct Walker<'a> {
    pub course: Course<'a>,
    pub follower: Follower<'a>,
    origin: Option<usize>,
}

/// An evaluator. As a visitor it only keeps up with the course.
pub struct Follower<'a> {
    pub evaluator: Box<dyn Evaluator + 'a>,
    pub is_serial: bool,
}

impl<'a> Walker<'a> {
    pub fn new(
        generator: &'a dyn Functional,
        market: &Market<'a>,
        universes: &'a Universes,
    ) -> Result<Self> {
        let follower = Follower {
            evaluator: generator.evaluator(universes.capacity)?,
            is_serial: generator.is_serial(),
        };
        Ok(Self { course: Course::new(market, universes)?, follower, origin: None })
    }

    /// Whether `row` is the next to be visited, with paths that began at `origin`.
    pub fn is_at(&self, origin: usize, row: usize) -> bool {
        self.origin == Some(origin) && self.course.row == row
    }

    /// Makes it so.
    pub fn go_to(&mut self, origin: usize, row: usize, watch: &Watch) -> Result<()> {
        if self.origin != Some(origin) || self.course.row > row {
            self.course.seek(origin)?;
            self.follower.evaluator.restart();
            self.origin = Some(origin);
        }
        self.course.walk(row, watch, &mut self.follower)
    }
}

impl Visitor for Follower<'_> {
    const NEEDS_STEPS: bool = false;

    fn needs_single_row(&self) -> bool {
        self.is_serial
    }

    fn visit(&mut self, stretch: &Stretch) -> Result<()> {
        self.evaluator.pass(&stretch.span)
    }

    fn reseat(&mut self, reseating: &Reseating) {
        self.evaluator.reseat(reseating);
    }
}

/// The generated portfolio π = μ(1 + g - μ·g) on the rows of a span from `index` on.
#[inline(always)]
pub fn generated<'a>(span: &Span, evaluation: &Evaluation<'a>, index: usize) -> Targets<'a> {
    Targets {
        values: &evaluation.gradient[index * span.shape.stride()..],
        scale: &evaluation.gradient_scale[index..],
        mean: &evaluation.mean[index..],
        bond: 0.0,
    }
}
