//! The steps that leave the rows of a tile, and where they carry the market's weights.

use std::ops::Range;

use crate::error::{Kind, Result};
use crate::evaluator::Tile;
use crate::market::{Moves, Slots};
use crate::simd::{Isa, kernel, update};
use crate::tile::{Row, Shape};

/// A tile of the market, and the step that leaves each of its rows.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    /// μ as `current`, and as `next` the weights μ̂ that prices carry it to.
    pub tile: Tile<'a>,
    /// The market's growth in price over each step, and then stale cells.
    pub price_growth: Row<'a>,
    /// Each stock's own move, on a tile of one row.
    pub moves: Option<Moves<'a>>,
    /// Whether μ̂ may differ from the next row's μ. Such a tile has one row, and only it can have
    /// a total loss or dividends.
    pub may_leak: bool,
    pub has_total_loss: bool,
    /// Where dividends are paid: the weights that total returns carry μ to, and their growth.
    pub reinvested: Option<(Row<'a>, f64)>,
}

impl<'a> Steps<'a> {
    /// Steps that each end exactly at the next row's weights.
    pub(super) fn plain(tile: Tile<'a>, price_growth: Row<'a>, moves: Option<Moves<'a>>) -> Self {
        Self { tile, price_growth, moves, may_leak: false, has_total_loss: false, reinvested: None }
    }

    /// The step from a single row, by each stock's own move: μ̂ = μ(1 + r)/(1 + μ·r), and the same
    /// with R. It writes these and the market's growth in price into the three given rows.
    #[inline(always)]
    pub(super) fn carried<S: Isa>(
        simd: S,
        tile: Tile<'a>,
        slots: &Slots,
        moves: Moves<'a>,
        [carried, reinvested, price_growth]: [Row<'a>; 3],
    ) -> Result<Self> {
        let sums = moves.weigh(simd, slots, tile.current, [reinvested, carried]);
        if sums.price <= 0.0 || sums.total <= 0.0 {
            return Err(Kind::MarketRuin.on(tile.first_row + 1));
        }
        // Weights sum to 1 but for rounding. Dividing by their sum keeps a flat market flat.
        let growths = [sums.price, sums.total].map(|after| after / sums.weights);
        let [price_share, total_share] = growths.map(f64::recip);
        let carry = kernel!(|[price, total]| [price * price_share, total * total_share]);
        update(simd, [carried, reinvested], [carried, reinvested], carry);
        price_growth[0].set(growths[0]);
        Ok(Self {
            tile: Tile { next: carried, ..tile },
            price_growth,
            moves: Some(moves),
            may_leak: true,
            has_total_loss: sums.has_total_loss,
            reinvested: sums.has_dividends.then_some((reinvested, growths[1])),
        })
    }

    /// Whether the tile comes with no step, as the market's last row does.
    pub fn is_empty(&self) -> bool {
        self.price_growth.is_empty()
    }

    /// The market's growth with dividends, on a tile of one row.
    #[inline(always)]
    pub fn total_growth(&self) -> f64 {
        self.reinvested.map_or(self.price_growth[0].get(), |(_, growth)| growth)
    }

    /// Some of its rows.
    #[inline(always)]
    pub fn part(&self, rows: Range<usize>) -> Self {
        let (tile, first_cell) = (self.tile, rows.start * self.tile.shape.stride());
        let tile = Tile {
            first_row: tile.first_row + rows.start,
            shape: Shape { rows: rows.len(), ..tile.shape },
            current: &tile.current[first_cell..],
            next: &tile.next[first_cell..],
            ..tile
        };
        Self { tile, price_growth: &self.price_growth[rows.start..], ..*self }
    }
}
