//! What separable generators on one walk share. Those with the same path keep one copy of it, and
//! those with the same blend z one of that, of 1/z and of its [`Split`].

use super::separable::{Family, Separable};
use crate::error::Result;
use crate::evaluator::{Common, Commons, Shared, SlotChange, Tile};
use crate::formula::paths::{Clock, Path};
use crate::simd::{InstructionSet, Isa, Power, Prefetcher, Split, dispatch, kernel, map, update};
use crate::tile::{Buffer, Row, padded, tile_cells};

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

/// The formula's, which is made if it is the first.
pub fn blend_of<'a>(
    formula: &Separable,
    clock: Clock<'a>,
    capacity: usize,
    commons: &mut Commons<'a>,
) -> Result<Shared<'a>> {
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
    Ok(blend)
}
