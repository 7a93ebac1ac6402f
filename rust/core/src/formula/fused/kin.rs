//! Separable generators on one walk. Those with the same path share it, and those with the same
//! blend z share that, 1/z and its [`Split`]. Each is left with its own f, and gets the bits
//! that it would alone.

use std::rc::Rc;

use super::separable::Family;
use super::summand::{FoundPower, Summand};
use super::sums::{gradient_sums, step_sums, step_sums_to_both};
use super::{CURVATURE, JUMPED, MEAN, MOVED, Needs, SECOND_SLOPE, SLOPE, Separable, VALUE};
use crate::error::Result;
use crate::evaluator::{Common, Commons, Shared, SlotChange, Tile};
use crate::formula::paths::{Clock, Path};
use crate::simd::Cells::Rows;
use crate::simd::{
    Factors, InstructionSet, Isa, Power, Prefetcher, Split, dispatch, inlined, kernel, map,
    sum_rows, summing, update,
};
use crate::tile::{Buffer, MAX_ROWS, Row, Shape, padded, tile_cells};

/// Rows of this many cells go one at a time, so that the passes over each find it in L1.
const WIDE: usize = 256;

/// From so many powers on, a split saves more than it costs.
const POWERS_WORTH_A_SPLIT: usize = 3;

/// A path on each row of a tile, and where each step would leave it.
struct History<'a> {
    path: Path<'a>,
    tiles: [Buffer; 2],
    /// The first row of the last tile.
    taken: Option<usize>,
    has_changed_slots: bool,
}

impl Common for History<'_> {
    fn restart(&mut self) {
        self.path.restart();
        (self.taken, self.has_changed_slots) = (None, false);
    }

    fn change_slots(&mut self, change: &SlotChange) {
        if !std::mem::replace(&mut self.has_changed_slots, true) {
            self.path.change_slots(change);
        }
    }

    fn on(&mut self, tile: &Tile, points: usize) -> [Row<'_>; 4] {
        let (shape, path, [pasts, laters]) = (tile.shape, &mut self.path, &self.tiles);
        if self.taken.replace(tile.first_row) != Some(tile.first_row) {
            self.has_changed_slots = false;
            let at_once = if points == 3 { 1 } else { shape.rows };
            dispatch!(InstructionSet::current(), |simd| {
                for index in (0..shape.rows).step_by(at_once) {
                    let cells = index * shape.stride()..(index + at_once) * shape.stride();
                    let (row, current) = (tile.first_row + index, &tile.current[cells.clone()]);
                    path.push(simd, row, shape.stride(), &pasts[cells.clone()], current);
                    if points == 3 {
                        path.peek(simd, row + 1, &laters[cells.clone()], &tile.next[cells]);
                    }
                }
            });
        }
        [pasts, laters, &[], &[]]
    }
}

/// Tiles of 1/z, and of z = λx + κA at the three points of each step.
struct Blend<'a> {
    shares: (f64, f64),
    history: Option<Shared<'a>>,
    tiles: [Buffer; 4],
    /// The first row of the last tile, and the points that were found on it.
    taken: Option<(usize, usize)>,
    powers: usize,
    /// One for each point, and how many of them are that tile's.
    splits: Vec<Split>,
    split_points: usize,
}

impl Blend<'_> {
    #[inline(never)]
    fn find(&self, tile: &Tile, points: usize) {
        let mut history = self.history.as_ref().map(|it| it.borrow_mut());
        let [past, later, ..] =
            history.as_mut().map_or([tile.current; 4], |it| it.on(tile, points));
        let [inverse, z, jumped, moved] = self.tiles.each_ref().map(|it| &it[..tile.shape.cells()]);
        let (weight, rest) = self.shares;
        dispatch!(InstructionSet::current(), |simd| {
            let blend = kernel!(|[x, past]| x.mul_add(weight, past * rest));
            if points > 0 {
                let upcoming = Prefetcher::new(simd, tile.upcoming, z.len() / simd.lanes());
                let invert = kernel!(|lanes| {
                    upcoming.advance_briefly();
                    let z = blend(lanes);
                    [z.filled(1.0) / z, z]
                });
                update(simd, [inverse, z], [tile.current, past], invert);
            }
            for (out, path) in [(jumped, past), (moved, later)].into_iter().take(points.max(1) - 1)
            {
                map(simd, out, [tile.next, path], blend);
            }
        });
    }
}

impl Common for Blend<'_> {
    fn restart(&mut self) {
        self.history.iter().for_each(|history| history.borrow_mut().restart());
        self.taken = None;
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.history.iter().for_each(|history| history.borrow_mut().change_slots(change));
    }

    fn on(&mut self, tile: &Tile, points: usize) -> [Row<'_>; 4] {
        if self.taken.is_none_or(|(row, found)| row != tile.first_row || found < points) {
            self.find(tile, points);
            self.taken = Some((tile.first_row, points));
            self.split_points = 0;
        }
        self.tiles.each_ref().map(|it| &**it)
    }

    fn expect_power(&mut self) -> Result<()> {
        self.powers += 1;
        if self.powers == POWERS_WORTH_A_SPLIT {
            let split = |tile: &Buffer| Split::new(tile.len());
            self.splits = self.tiles[1..].iter().map(split).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn with_splits(&mut self, tile: &Tile, points: usize) -> ([Row<'_>; 4], &[Split]) {
        self.on(tile, points);
        let points = points.min(self.splits.len());
        while self.split_points < points {
            let (split, z) =
                (&mut self.splits[self.split_points], &self.tiles[self.split_points + 1]);
            dispatch!(InstructionSet::current(), |simd| split.take(simd, &z[..tile.shape.cells()]));
            self.split_points += 1;
        }
        (self.tiles.each_ref().map(|it| &**it), &self.splits[..points])
    }
}

pub struct Kin<'a> {
    pub blend: Shared<'a>,
    /// f′, and room for the costly part of f after the vertical leg.
    scratch: Rc<[Buffer; 2]>,
}

impl<'a> Kin<'a> {
    pub fn new(
        formula: &Separable,
        clock: Clock<'a>,
        capacity: usize,
        commons: &mut Commons<'a>,
    ) -> Result<Self> {
        let tile = || Buffer::new(tile_cells(capacity));
        let (shares, operator) = (formula.shares(), formula.path.map(|(_, operator)| operator));
        let blend = commons.get(format!("{shares:?} of {operator:?}"), |commons| {
            let history = operator.map(|operator| {
                commons.get(format!("{operator:?}"), |_| {
                    let path = Path::new(operator, clock, padded(capacity))?;
                    let tiles = [tile()?, tile()?];
                    Ok(History { path, tiles, taken: None, has_changed_slots: false })
                })
            });
            let tiles = [tile()?, tile()?, tile()?, tile()?];
            let (history, splits) = (history.transpose()?, Vec::new());
            Ok(Blend { shares, history, tiles, taken: None, powers: 0, splits, split_points: 0 })
        })?;
        if let Family::Powers { power: Power::Tabled(_), .. } = formula.family {
            blend.borrow_mut().expect_power()?;
        }
        Ok(Self { blend, scratch: commons.scratch.clone() })
    }

    pub fn gradient(&self) -> Row<'_> {
        &self.scratch[0]
    }

    /// The sums of [`Fused`](super::Fused). Those of its slope and curvature are 0 unless needed.
    #[inline(always)]
    pub fn add_up<S: Isa, F: Summand>(
        &self,
        simd: S,
        summand: F,
        tile: &Tile,
        needs: Needs,
        scalars: Row,
    ) {
        let mut blend = self.blend.borrow_mut();
        let blend = blend.on(tile, needs.points());
        let ahead = inlined!(|out: Row, point: usize, first: usize| {
            summand.ahead(simd, out, &blend[point + 1][first..]);
        });
        self.add_rows(simd, (summand, ahead), (tile, blend), needs, scalars);
    }

    /// The same for a power, from the splits. False where there are none to be had.
    #[inline(always)]
    pub fn add_up_powers<S: Isa>(
        &self,
        simd: S,
        power: &Factors,
        tile: &Tile,
        needs: Needs,
        scalars: Row,
    ) -> bool {
        // With more registers, the whole power hides among the sums.
        if const { S::HAS_32_REGISTERS } {
            return false;
        }
        let mut blend = self.blend.borrow_mut();
        let (blend, splits) = blend.with_splits(tile, needs.points());
        if splits.is_empty() || !splits.iter().all(Split::is_whole) {
            return false;
        }
        for split in splits {
            split.choose(power);
        }
        // The row of a trade is most of the work where only the wealth is wanted.
        if !needs.slope && tile.shape.rows == 1 {
            let (rests, power) = splits[0].in_turn(power);
            let costly = kernel!(|[_, r]| power(r));
            let inputs = [tile.current, blend[0], blend[1], rests];
            gradient_sums(
                simd,
                (FoundPower, costly),
                tile.shape,
                self.gradient(),
                inputs,
                sums_from(scalars, 0),
            );
            return true;
        }
        let ahead = inlined!(|out: Row, point: usize, first: usize| {
            splits[point].raise(simd, power, out, first);
        });
        self.add_rows(simd, (FoundPower, ahead), (tile, blend), needs, scalars);
        true
    }

    /// `ahead` writes the costly part of f at one of the points, from a cell of the tile on.
    #[inline(always)]
    fn add_rows<S: Isa, F: Summand>(
        &self,
        simd: S,
        (summand, ahead): (F, impl Fn(Row, usize, usize)),
        (tile, blend): (&Tile, [Row; 4]),
        needs: Needs,
        scalars: Row,
    ) {
        let stride = tile.shape.stride();
        let shape = Shape { rows: if stride < WIDE { tile.shape.rows } else { 1 }, ..tile.shape };
        for index in (0..tile.shape.rows).step_by(shape.rows) {
            let cells = index * stride..index * stride + shape.cells();
            let [inverse, z, jumped, moved] = blend.map(|it| &it[cells.clone()]);
            let [x, next, out] =
                [tile.current, tile.next, self.gradient()].map(|it| &it[cells.clone()]);
            let sums = sums_from(scalars, index);
            let [values, means, slopes, curvatures, jumps, ends, seconds] = sums;
            let there = &self.scratch[1][..shape.cells()];
            if needs.moved {
                ahead(there, 2, cells.start);
                let add = summing!(|[z, there], [sum]| {
                    (
                        [],
                        [sum + summand.derivatives(z, summand.costly_unless_ahead(z, there), z)[0]],
                    )
                });
                sum_rows(simd, shape, [], [Rows(moved), Rows(there)], [ends], add);
            }
            ahead(out, 0, cells.start);
            let inputs = [x, next, inverse, z, out, jumped, there];
            let totals = [values, means, slopes, curvatures, jumps];
            if needs.jumped {
                ahead(there, 1, cells.start);
                if let Some(second) = needs.second {
                    let inputs = [x, next, inverse, z, out, jumped, there, &second[cells]];
                    let totals = [values, means, slopes, curvatures, jumps, seconds];
                    step_sums_to_both(simd, summand, shape, inputs, totals);
                } else {
                    step_sums::<S, F, true>(simd, summand, shape, inputs, totals);
                }
            } else if needs.slope {
                step_sums::<S, F, false>(simd, summand, shape, inputs, totals);
            } else {
                let costly = kernel!(|[z, here]| summand.costly_unless_ahead(z, here));
                gradient_sums(simd, (summand, costly), shape, out, [x, inverse, z, out], sums);
            }
        }
    }
}

/// Where each sum goes, from that row of the tile on.
#[inline(always)]
fn sums_from(scalars: Row<'_>, index: usize) -> [Row<'_>; 7] {
    [VALUE, MEAN, SLOPE, CURVATURE, JUMPED, MOVED, SECOND_SLOPE]
        .map(|it| &scalars[it * MAX_ROWS + index..])
}
