//! One pass for a separable generator, where the tape would make a dozen.

mod blend;
mod kin;
mod separable;
mod summand;
mod sums;

pub use separable::Separable;

use super::paths::{Clock, Path};
use crate::error::Result;
use crate::evaluator::{Commons, Evaluation, Evaluator, Gradient, SlotChange, Task, Tile};
use crate::simd::Cells::{Number, Rows};
use crate::simd::{
    Factors, InstructionSet, Isa, Power, Prefetcher, copy, dispatch, kernel, map, sums, update,
    update_rows,
};
use crate::tile::{Buffer, MAX_ROWS, Row, padded, tile_cells};
use kin::Kin;
use separable::{Family, Outer};
use summand::{Logarithm, Root, Summand};
use sums::row_sums;

/// The rows of [`Fused::scalars`]. Each first holds a sum over the stocks, then its result.
const VALUE: usize = 0;
const MEAN: usize = 1;
const SLOPE: usize = 2;
const CURVATURE: usize = 3;
const JUMPED: usize = 4;
const MOVED: usize = 5;
const SECOND_SLOPE: usize = 6;
const SCALE: usize = 7;

/// What a task needs beyond the sums on each row. Without a path, `moved` is the same as `jumped`.
#[derive(Clone, Copy)]
struct Needs<'t> {
    jumped: bool,
    moved: bool,
    by_stock: bool,
    slope: bool,
    /// The second point of a directional gradient, which only kin take a slope to.
    second: Option<Row<'t>>,
}

impl Needs<'_> {
    /// At how many points of each step it needs a value.
    fn points(self) -> usize {
        1 + usize::from(self.jumped) + usize::from(self.moved)
    }
}

pub struct Fused<'a> {
    formula: &'a Separable,
    instruction_set: InstructionSet,
    path: Option<Path<'a>>,
    /// The path on each row of the tile. The gradient then takes its place.
    pasts: Buffer,
    /// A copy of the path, and then each stock's drift. Empty until that is asked for.
    drifts: Buffer,
    /// The costly part of f before and after the vertical leg, where it gets a pass of its own.
    ahead: [Buffer; 2],
    scratch: Buffer,
    scalars: Buffer,
    /// Among other generators, this takes the place of the path and the tiles.
    kin: Option<Kin<'a>>,
}

impl<'a> Fused<'a> {
    pub fn new(formula: &'a Separable, clock: Clock<'a>, capacity: usize) -> Result<Self> {
        let path = formula.path.map(|(_, operator)| Path::new(operator, clock, padded(capacity)));
        let tile = || Buffer::new(tile_cells(capacity));
        let (pasts, ahead, scratch) = (tile()?, [tile()?, tile()?], Buffer::new(capacity)?);
        Ok(Self { path: path.transpose()?, pasts, ahead, scratch, ..Self::with_no_tiles(formula)? })
    }

    pub fn among(
        formula: &'a Separable,
        clock: Clock<'a>,
        capacity: usize,
        commons: &mut Commons<'a>,
    ) -> Result<Self> {
        let kin = Some(Kin::new(formula, clock, capacity, commons)?);
        Ok(Self { kin, ..Self::with_no_tiles(formula)? })
    }

    fn with_no_tiles(formula: &'a Separable) -> Result<Self> {
        Ok(Self {
            formula,
            instruction_set: InstructionSet::current(),
            path: None,
            pasts: Buffer::new(0)?,
            drifts: Buffer::new(0)?,
            ahead: [Buffer::new(0)?, Buffer::new(0)?],
            scratch: Buffer::new(0)?,
            scalars: Buffer::new((SCALE + 1) * MAX_ROWS)?,
            kin: None,
        })
    }

    #[inline(always)]
    fn scalar(&self, which: usize, tile: &Tile) -> Row<'_> {
        &self.scalars[which * MAX_ROWS..][..padded(tile.shape.rows)]
    }

    /// Moves the path on a row at a time, and sums f where each step would leave it.
    #[inline(always)]
    fn push_and_peek<S: Isa>(&mut self, simd: S, summand: impl Summand, tile: &Tile) {
        let (shape, (weight, rest)) = (tile.shape, self.formula.shares());
        let (path, later) = (self.path.as_mut().expect("a path"), shape.row(&self.scratch, 0));
        let value = kernel!(|[next, past]| {
            let z = next.mul_add(weight, past * rest);
            [summand.derivatives(z, summand.costly(z), z)[0]]
        });
        for (index, row) in (tile.first_row..).take(shape.rows).enumerate() {
            let [past, current, next] =
                [&*self.pasts, tile.current, tile.next].map(|it| shape.row(it, index));
            path.push(simd, row, shape.stride(), past, current);
            path.peek(simd, row + 1, later, next);
            let [moved] = sums(simd, shape.width, [next, later], value);
            self.scalars[MOVED * MAX_ROWS + index].set(moved);
        }
    }

    /// Finds all that is needed. `values` are the rows that hold a value of log G.
    #[inline(never)]
    fn find(&mut self, summand: impl Summand, tile: &Tile, needs: Needs, values: &[usize]) {
        if let Some(kin) = &self.kin {
            return dispatch!(self.instruction_set, |simd| {
                kin.add_up(simd, summand, tile, needs, &self.scalars);
                self.finish(simd, tile, values);
            });
        }
        dispatch!(self.instruction_set, |simd| {
            self.add_up(simd, summand, tile, needs);
            self.finish(simd, tile, values);
            if needs.by_stock {
                self.split_drift(simd, tile);
            }
        });
    }

    /// [`Self::find`] with no tables, if its kin make that possible.
    #[inline(never)]
    fn find_among_powers(
        &self,
        power: &Factors,
        tile: &Tile,
        needs: Needs,
        values: &[usize],
    ) -> bool {
        let Some(kin) = &self.kin else { return false };
        dispatch!(self.instruction_set, |simd| {
            let is_found = kin.add_up_powers(simd, power, tile, needs, &self.scalars);
            if is_found {
                self.finish(simd, tile, values);
            }
            is_found
        })
    }

    /// The sums over the stocks of every row.
    #[inline(always)]
    fn add_up<S: Isa>(&mut self, simd: S, summand: impl Summand, tile: &Tile, needs: Needs) {
        let (shape, shares) = (tile.shape, self.formula.shares());
        if needs.moved {
            self.push_and_peek(simd, summand, tile);
        }
        if needs.by_stock && self.path.is_some() {
            copy(simd, &self.drifts[..shape.cells()], &self.pasts);
        }
        let upcoming = Prefetcher::new(simd, tile.upcoming, shape.cells() / S::F64_LANES);
        let past = if self.path.is_some() { &self.pasts } else { tile.current };
        let rows = [tile.current, tile.next, past, &self.ahead[0], &self.ahead[1]];
        let out = [VALUE, MEAN, SLOPE, CURVATURE, JUMPED].map(|which| self.scalar(which, tile));
        if needs.jumped {
            row_sums::<S, _, true>(simd, summand, shares, shape, &self.pasts, rows, out, &upcoming);
        } else {
            row_sums::<S, _, false>(
                simd,
                summand,
                shares,
                shape,
                &self.pasts,
                rows,
                out,
                &upcoming,
            );
        }
    }

    /// Applies the outer function F, and its derivatives, to the sums of all rows at once.
    #[inline(always)]
    fn finish<S: Isa>(&self, simd: S, tile: &Tile, values: &[usize]) {
        let (weight, count) = (self.formula.weight, tile.shape.width as f64);
        let (value, scale) = (self.scalar(VALUE, tile), self.scalar(SCALE, tile));
        let (mean, slope) = (self.scalar(MEAN, tile), self.scalar(SLOPE, tile));
        let curvature = self.scalar(CURVATURE, tile);
        let Outer { gain, bend, square, factor } = self.formula.outer(count);
        let offset = f64::from(count == 1.0 && matches!(self.formula.family, Family::Entropy));
        let is_logarithm = matches!(self.formula.family, Family::GeometricMean);
        let to_scale = kernel!(|[sum]| match is_logarithm {
            true => sum.filled(weight / count),
            false => sum.filled(gain * weight) / (sum + offset),
        });
        let scaled = kernel!(|[sum, mean, slope, curvature]| {
            let scale = to_scale([sum]);
            let slope = slope * scale;
            let curvature = curvature * scale * (bend * weight) + slope * slope * square;
            [scale, mean * scale, slope, curvature]
        });
        update(simd, [scale, mean, slope, curvature], [value, mean, slope, curvature], scaled);
        let outer = kernel!(|[sum]| if is_logarithm { sum } else { (sum + offset).ln() } * factor);
        for &which in values {
            let sums = &self.scalar(which, tile)[..tile.shape.rows.next_multiple_of(S::F64_LANES)];
            map(simd, sums, [sums], outer);
        }
    }

    /// Each stock's part of the two sums in the curvature, times -½.
    #[inline(always)]
    fn split_drift<S: Isa>(&self, simd: S, tile: &Tile) {
        let (shape, (weight, rest)) = (tile.shape, self.formula.shares());
        let Outer { bend, square, .. } = self.formula.outer(shape.width as f64);
        let is_entropy = matches!(self.formula.family, Family::Entropy);
        let split = kernel!(|[x, next, past, first, scale, slope]| {
            let (z, step) = (x.mul_add(weight, past * rest), next - x);
            let second = if is_entropy { z.filled(1.0) } else { first };
            let product = second * (step / z) * (bend * weight) + first * slope * square;
            [product * step * scale * -0.5]
        });
        let past = if self.path.is_some() { &self.drifts } else { tile.current };
        let [scale, slope] = [SCALE, SLOPE].map(|which| Number(self.scalar(which, tile)));
        let inputs =
            [Rows(tile.current), Rows(tile.next), Rows(past), Rows(&self.pasts), scale, slope];
        update_rows(simd, (shape.rows, shape.stride()), [Rows(&self.drifts)], inputs, split);
    }
}

impl Evaluator for Fused<'_> {
    fn restart(&mut self) {
        self.path.iter_mut().for_each(Path::restart);
        self.kin.iter().for_each(|kin| kin.blend.borrow_mut().restart());
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.path.iter_mut().for_each(|path| path.change_slots(change));
        self.kin.iter().for_each(|kin| kin.blend.borrow_mut().change_slots(change));
    }

    fn is_forgetful(&self) -> bool {
        self.formula.path.is_none()
    }

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        if let Some(kin) = self.kin.as_ref().filter(|_| self.formula.path.is_some()) {
            kin.blend.borrow_mut().on(tile, 0);
        }
        if let Some(path) = &mut self.path {
            let pasts = &self.pasts[..tile.shape.cells()];
            dispatch!(self.instruction_set, |simd| {
                path.push(simd, tile.first_row, tile.shape.stride(), pasts, tile.current);
            });
        }
        Ok(())
    }

    fn evaluate<'s>(&'s mut self, tile: &Tile<'s>, task: Task) -> Result<Evaluation<'s>> {
        let (steps, may_leak, by_stock) = match task {
            Task::Step { may_leak, by_stock, .. } => (true, may_leak, by_stock),
            Task::Value | Task::Gradient | Task::Slope | Task::SlopeAlone => (false, false, false),
            Task::Horizontal | Task::HessianProduct => unreachable!("not asked of a generator"),
        };
        let (has_path, slope) = (self.formula.path.is_some(), !matches!(task, Task::Gradient));
        let jumps = may_leak || (steps && has_path);
        let second = match task {
            Task::Step { gradient: Gradient::Directional(second), .. } if jumps => second,
            _ => None,
        };
        let second = second.filter(|_| self.kin.is_some());
        let needs = Needs { jumped: jumps, moved: may_leak && has_path, by_stock, slope, second };
        if !needs.moved && self.kin.is_none() {
            self.pass(tile)?;
        }
        let values = &[VALUE, JUMPED, MOVED][..needs.points()];
        let drift_cells = if by_stock { tile.shape.cells() } else { 0 };
        self.drifts.make_room(drift_cells)?;
        match &self.formula.family {
            Family::Powers { power: Power::Root, .. } => self.find(Root, tile, needs, values),
            Family::Powers { power: Power::Tabled(power), .. } => {
                if !self.find_among_powers(&power.factors, tile, needs, values) {
                    self.find(power.tables(), tile, needs, values);
                }
            }
            Family::GeometricMean => self.find(Logarithm::<false>, tile, needs, values),
            Family::Entropy => self.find(Logarithm::<true>, tile, needs, values),
        }
        let wanted = |which, is_wanted| if is_wanted { self.scalar(which, tile) } else { &[] };
        Ok(Evaluation {
            level: 0.0,
            value: self.scalar(VALUE, tile),
            gradient: self.kin.as_ref().map_or(&self.pasts, Kin::gradient),
            gradient_scale: self.scalar(SCALE, tile),
            mean: self.scalar(MEAN, tile),
            slope: self.scalar(SLOPE, tile),
            second_slope: wanted(SECOND_SLOPE, second.is_some()),
            curvature: wanted(CURVATURE, steps),
            drift_by_stock: &self.drifts[..drift_cells],
            frozen: &[],
            jumped: wanted(JUMPED, jumps),
            moved: wanted(if needs.moved { MOVED } else { JUMPED }, may_leak),
        })
    }
}
