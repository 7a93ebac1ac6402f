//! Where each stock's own move carries the market's weights: to μ̂ = μ(1 + r)/(1 + μ·r), and the
//! same with R.

use std::cell::Cell;

use super::loader::{LEAST_SUM, MOST_SUM};
use super::quotes::{Moves, Quotes};
use crate::error::{Kind, Result};
use crate::simd::{
    InstructionSet, Isa, Lanes, Picks, Prefetcher, Upcoming, copy, dispatch, fill, kernel, map,
    sums, update,
};
use crate::tile::{Buffer, PerRow, Row, Shape};

pub struct Carrier {
    instruction_set: InstructionSet,
    /// Tiles of μ, and of where total returns and price returns carry it.
    tiles: [Buffer; 3],
    /// The market's growth over each step, in total and in price.
    growths: Box<[PerRow; 2]>,
    /// Without them, the total returns stand for both.
    has_dividends: bool,
}

/// What a [`Carrier`] found for a tile.
pub struct Carried<'a> {
    pub weights: Row<'a>,
    pub by_price: Row<'a>,
    pub price_growth: Row<'a>,
    /// In a market that can pay dividends.
    pub reinvested: Option<Row<'a>>,
    pub total_growth: Row<'a>,
}

impl Carrier {
    pub fn new(quotes: &Quotes) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            tiles: [Buffer::new(0)?, Buffer::new(0)?, Buffer::new(0)?],
            growths: Box::default(),
            has_dividends: quotes.has_dividends(),
        })
    }

    /// Takes the steps from `first_row` on, straight from the caps, and gives how many it took.
    ///
    /// It stops at a step that needs [`Self::carry_weights`]: one with a total loss, a bad cap, or
    /// a total cap near the ends of a float's range. μ is the same to the bit as the loader's.
    pub fn carry(
        &mut self,
        quotes: &Quotes,
        columns: &Picks,
        first_row: usize,
        shape: Shape,
        upcoming: Upcoming,
    ) -> Result<usize> {
        for tile in &mut self.tiles[..2 + usize::from(self.has_dividends)] {
            tile.make_room(shape.cells())?;
        }
        let [weights, totals, prices] = &self.tiles;
        let rows = (first_row, shape);
        Ok(dispatch!(self.instruction_set, |simd| match self.has_dividends {
            true => self.grow(simd, quotes, columns, rows, [weights, totals, prices], upcoming),
            false => self.grow(simd, quotes, columns, rows, [weights, totals], upcoming),
        }))
    }

    /// Takes the one step at which [`Self::carry`] took none, from that row's μ.
    ///
    /// Gives whether a stock loses everything.
    #[cold]
    pub fn carry_weights(
        &self,
        moves: Moves,
        columns: &[usize],
        row: usize,
        weights: Row,
    ) -> Result<bool> {
        let shape = Shape { rows: 1, width: columns.len() };
        let rows = [0, 1, self.price_tile()].map(|at| shape.row(&self.tiles[at], 0));
        dispatch!(self.instruction_set, |simd| {
            copy(simd, rows[0], weights);
            fill(simd, rows[1], f64::NAN);
            moves.fill_in(columns, rows);
            // Weights sum to 1 but for rounding. Dividing by their sum keeps a flat market flat.
            let before = sum(simd, shape, rows[0]);
            for (at, growths) in self.growths[..self.price_tile()].iter().enumerate() {
                let (after, growth) = (rows[at + 1], sum(simd, shape, rows[at + 1]) / before);
                if growth <= 0.0 {
                    return Err(Kind::MarketRuin.on(row + 1));
                }
                map(simd, after, [after], kernel!(|[amount]| amount / growth));
                growths[0].set(growth);
            }
            Ok(columns.iter().any(|&column| moves.growth(column).price <= 0.0))
        })
    }

    #[inline(always)]
    pub fn carried(&self, shape: Shape) -> Carried<'_> {
        let tile = |at: usize| &self.tiles[at][..shape.cells()];
        Carried {
            weights: tile(0),
            by_price: tile(self.price_tile()),
            price_growth: &self.growths[self.price_tile() - 1],
            reinvested: self.has_dividends.then(|| tile(1)),
            total_growth: &self.growths[0],
        }
    }

    #[inline(always)]
    fn price_tile(&self) -> usize {
        1 + usize::from(self.has_dividends)
    }

    #[inline(always)]
    fn grow<S: Isa, const N: usize>(
        &self,
        simd: S,
        quotes: &Quotes,
        columns: &Picks,
        (first_row, shape): (usize, Shape),
        tiles: [Row; N],
        upcoming: Upcoming,
    ) -> usize {
        let upcoming = Prefetcher::new(simd, upcoming, shape.cells() / S::F64_LANES);
        for index in 0..shape.rows {
            let (moves, mut rows) = (quotes.moves(first_row + index), tiles);
            for row in &mut rows {
                *row = shape.row(row, index);
            }
            let mut totals = moves.grow(simd, columns, rows, &upcoming);
            if totals[1].is_nan() {
                moves.fill_in(columns, rows);
                for at in 1..N {
                    totals[at] = sum(simd, shape, rows[at]);
                }
            }
            let is_in_range = totals.iter().all(|&total| LEAST_SUM < total && total < MOST_SUM);
            if !(is_in_range && normalise(simd, rows, totals)) {
                return index;
            }
            for at in 1..N {
                self.growths[at - 1][index].set(totals[at] / totals[0]);
            }
        }
        shape.rows
    }
}

#[inline(always)]
fn sum<S: Isa>(simd: S, shape: Shape, row: Row) -> f64 {
    sums(simd, shape.width, [row], kernel!(|amount| amount))[0]
}

/// Divides the rows by their totals. Gives whether the first and last were all normal and positive.
#[inline(always)]
fn normalise<S: Isa, const N: usize>(simd: S, rows: [Row; N], mut totals: [f64; N]) -> bool {
    totals.iter_mut().for_each(|total| *total = total.recip());
    let least = Cell::new(Lanes::<S>::splat(simd, 1.0));
    let divide = kernel!(|mut amounts: [Lanes<S>; N]| {
        least.set(least.get().at_most(amounts[0].at_most(amounts[N - 1])));
        for (amount, share) in amounts.iter_mut().zip(totals) {
            *amount = *amount * share;
        }
        amounts
    });
    update(simd, rows, rows, divide);
    (least.get() - f64::MIN_POSITIVE).is_positive()
}
