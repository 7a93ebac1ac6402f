//! The user's own data, read into a tile.

use super::instruction::When;
use crate::error::Result;
use crate::evaluator::Tile;
use crate::panel::Reader;
use crate::tile::{Row, gather};

pub fn read(signal: &mut Reader, per_stock: bool, when: When, tile: &Tile, out: Row) -> Result<()> {
    for index in 0..tile.shape.rows {
        let row = match when {
            When::Always => 0,
            When::Now => tile.first_row + index,
            When::Next => tile.first_row + index + 1,
        };
        if !per_stock {
            out[index].set(signal.read(row)?[0]);
            continue;
        }
        let out = tile.shape.row(out, index);
        gather(out, signal.read(row)?, tile.columns);
        if when == When::Next {
            // A stock that is leaving may have no signal any more: it keeps its last.
            let last = signal.read_step(row - 1)?.0;
            for (cell, &column) in out.iter().zip(tile.columns) {
                if cell.get().is_nan() {
                    cell.set(last[column]);
                }
            }
        }
    }
    Ok(())
}
