//! The one interface through which the walk and the calculus ask a functional for its derivatives.

mod commons;
#[cfg(test)]
mod tests;

pub use commons::{Common, Commons, Shared};

use crate::error::{Kind, Result};
use crate::simd::{Isa, Upcoming, kernel, sums};
use crate::tile::{Row, Shape};

/// A scalar non-anticipative functional, tied to the times and signals of one panel.
///
/// A generator is evaluated as log G, with gradient ∇ log G and curvature Δᵀ∇²GΔ / G.
pub trait Functional: Sync {
    /// An evaluator for one thread and at most `capacity` stocks at a time.
    fn evaluator(&self, capacity: usize) -> Result<Box<dyn Evaluator + '_>>;

    /// The same, to the bit, among those of other functionals. It may share work with them, and is
    /// not asked for each stock's drift.
    fn evaluator_among<'s>(
        &'s self,
        capacity: usize,
        _: &mut Commons<'s>,
    ) -> Result<Box<dyn Evaluator + 's>> {
        self.evaluator(capacity)
    }

    /// The earliest row that the value at `row` depends on.
    fn reach(&self, row: usize) -> usize;

    /// Whether it must be given one row at a time, on the calling thread.
    fn is_serial(&self) -> bool;
}

/// A functional on its way along a path. It must be given every row once, in order.
pub trait Evaluator {
    /// Forgets the past: the next row is the first.
    fn restart(&mut self);

    /// Follows a change of the stocks, ahead of the next row.
    fn change_slots(&mut self, change: &SlotChange);

    /// Whether each row stands alone, so that it needs no [`Self::pass`] or [`Self::change_slots`].
    fn is_forgetful(&self) -> bool {
        false
    }

    /// Takes in the rows and computes nothing that it can avoid.
    fn pass(&mut self, tile: &Tile) -> Result<()>;

    fn evaluate<'s>(&'s mut self, tile: &Tile<'s>, task: Task) -> Result<Evaluation<'s>>;

    /// The value, and as the slope Σ next·(g - x·g). So `next` may hold the adjoint of each tilt.
    /// It also finds that slope's derivative in each parameter, for [`Self::credit`].
    fn pull_back<'s>(&'s mut self, _: &Tile<'s>) -> Result<Evaluation<'s>> {
        unreachable!("only a tape has parameters")
    }

    /// Adds those derivatives to `totals`, with a factor for each row.
    fn credit(&self, _: &Tile, _factors: Row, _totals: Row) {}
}

/// Consecutive rows with the same stocks, each in its slot.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub first_row: usize,
    pub shape: Shape,
    /// The panel's column for each slot.
    pub columns: &'a [usize],
    /// x on each row.
    pub current: Row<'a>,
    /// Where the step from each row takes x. The difference is Δ.
    pub next: Row<'a>,
    /// Memory that the caller reads next. Fetching it amid the arithmetic hides the wait.
    pub upcoming: Upcoming,
}

#[derive(Clone, Copy)]
pub enum Task<'a> {
    Value,
    /// Also the gradient and its mean.
    Gradient,
    /// Also the slope.
    Slope,
    /// The value and the slope, with no gradient.
    SlopeAlone,
    /// As `Slope`, with the curvature and the legs of each step.
    Step {
        /// Whether `next` may differ from the next row, so that `moved` is needed.
        may_leak: bool,
        gradient: Gradient<'a>,
        /// Whether `drift_by_stock` is needed.
        by_stock: bool,
    },
    /// The value after a step in time with x and the signals held still, as `moved`. One row only.
    Horizontal,
    /// ∇²F times `next`, as the gradient.
    HessianProduct,
}

/// How much of the gradient is needed. Finite differences pay for each direction.
#[derive(Clone, Copy)]
pub enum Gradient<'a> {
    Full,
    /// Only its products with Δ, and with the move to this second point if there is one.
    Directional(Option<Row<'a>>),
}

/// One number per row of the tile, padded, but for the tiles. What the task left out is empty.
#[derive(Clone, Copy, Default)]
pub struct Evaluation<'a> {
    /// A part of every value here that depends only on the number of stocks. It is kept apart
    /// because it can be large enough to drown the changes of the rest.
    pub level: f64,
    pub value: Row<'a>,
    /// A tile, to be multiplied row by row with `gradient_scale`.
    pub gradient: Row<'a>,
    pub gradient_scale: Row<'a>,
    /// The gradient's product with x.
    pub mean: Row<'a>,
    /// The gradient's product with Δ.
    pub slope: Row<'a>,
    /// That with the move to the second point of [`Gradient::Directional`], before
    /// `gradient_scale`. An evaluator may leave it empty, and it then comes from `gradient`.
    pub second_slope: Row<'a>,
    pub curvature: Row<'a>,
    /// A tile of -½ Δᵢ(∇²GΔ)ᵢ / G, whose rows sum to -½ `curvature`. The caller may write over it.
    pub drift_by_stock: Row<'a>,
    /// The value after x has moved, with the decisions as they were. Empty where there are none.
    pub frozen: Row<'a>,
    /// The value after the vertical leg. Empty where it is the next row's value.
    pub jumped: Row<'a>,
    /// The value after the whole step. Empty where it is the next row's value.
    pub moved: Row<'a>,
}

impl Evaluation<'_> {
    /// Whether the first `rows` rows would all pass [`Self::check`].
    #[inline(always)]
    pub fn is_finite<S: Isa>(&self, simd: S, rows: usize) -> bool {
        let Self { value, mean, slope, curvature, frozen, jumped, moved, .. } = *self;
        let parts = [value, mean, slope, curvature, frozen, jumped, moved];
        let parts = parts.map(|part| if part.is_empty() { value } else { part });
        let add = kernel!(|[a, b, c, d, e, f, g]| [a + b + c + d + e + f + g]);
        let [sum] = sums(simd, rows, parts, add);
        (self.level + sum).is_finite()
    }

    /// Checks the numbers of the tile's row `index`, which is the panel's `row`.
    #[inline(always)]
    pub fn check(&self, index: usize, row: usize) -> Result<()> {
        let at = |values: Row| values.get(index).map_or(0.0, |value| value.get());
        let derivatives = at(self.mean) + at(self.slope) + at(self.curvature);
        let value = self.level + at(self.value);
        let step = at(self.frozen) + (at(self.jumped) - at(self.moved));
        if (value + derivatives + step).is_finite() {
            return Ok(());
        }
        let kinds = [(value, Kind::Value), (derivatives, Kind::Derivative), (step, Kind::Step)];
        let failed = kinds.into_iter().find(|(number, _)| !number.is_finite());
        failed.map_or(Ok(()), |(_, kind)| Err(kind.on(row)))
    }
}

/// How the slots change with the stocks. Those that stay keep their slots where they can.
#[derive(Debug, Default)]
pub struct SlotChange {
    /// The slot and column of each stock that left.
    pub left: Vec<(usize, usize)>,
    /// (from, to) for the stocks that moved into the gaps.
    pub moves: Vec<(usize, usize)>,
    /// The slot and column of each stock that entered.
    pub entered: Vec<(usize, usize)>,
}

impl SlotChange {
    pub fn move_cells(&self, row: Row) {
        for &(from, to) in &self.moves {
            row[to].set(row[from].get());
        }
    }
}
