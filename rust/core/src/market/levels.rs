//! Returns from levels: a total return index, or prices.

use super::is_listed;
use crate::error::{Kind, Result};
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::parallel::{Host, Watch};

/// Levels for the columns of a market, on a calendar that may be finer.
#[derive(Clone, Copy)]
pub struct Levels<'a> {
    pub panel: Panel<'a>,
    /// The panel's row for each row of the market.
    pub rows: &'a [usize],
}

impl Levels<'_> {
    /// Calls `write` with the returns into each row of the market, NaN where there is none.
    ///
    /// A return needs both its levels. But over a halt of the caps the last level is carried.
    pub fn returns(
        self,
        caps: Panel,
        max_gap: usize,
        mut write: impl FnMut(&[f64]) -> Result<()>,
        host: Host,
    ) -> Result<()> {
        let (width, watch) = (caps.columns(), host.watch());
        let mut losses = self.total_losses(caps, &watch)?.into_iter().peekable();
        let (mut levels, mut caps) = (Reader::new(self.panel), Reader::new(caps));
        // The level that the next return starts from, and the rows that it has been carried over.
        let (mut bases, mut gaps) = (memory::filled(f64::NAN, width)?, memory::filled(0, width)?);
        let mut returns = memory::filled(f64::NAN, width)?;
        for (row, &own_row) in self.rows.iter().enumerate() {
            watch.check_row(row)?;
            let (levels, caps) = (levels.read(own_row)?, caps.read(row)?);
            for column in 0..width {
                let (level, base) = (levels[column], bases[column]);
                let is_given = level > 0.0;
                let is_carried = !is_listed(caps[column]) & (gaps[column] < max_gap);
                returns[column] = if is_given { level / base - 1.0 } else { f64::NAN };
                let kept = if is_carried { base } else { f64::NAN };
                bases[column] = if is_given { level } else { kept };
                gaps[column] = if is_given { 0 } else { gaps[column] + 1 };
            }
            while let Some((_, column)) = losses.next_if(|&(loss, _)| loss == row) {
                returns[column] = -1.0;
            }
            write(&returns)?;
        }
        Ok(())
    }

    /// The market's row and column of each fall to 0 with no positive level after it, in order.
    fn total_losses(self, caps: Panel, watch: &Watch) -> Result<Vec<(usize, usize)>> {
        // For each stock that has had a positive level, the row of the first 0 after the last.
        let mut zeros = memory::filled(None, caps.columns())?;
        let mut levels = Reader::new(self.panel);
        for row in 0..self.panel.rows() {
            watch.check_row(row)?;
            for (column, (&level, zero)) in levels.read(row)?.iter().zip(&mut zeros).enumerate() {
                match level {
                    _ if level < 0.0 || level.is_infinite() => {
                        return Err(Kind::Level.at(row, column, level));
                    }
                    _ if level > 0.0 => *zero = Some(None),
                    0.0 if *zero == Some(None) => *zero = Some(Some(row)),
                    _ => {}
                }
            }
        }
        let place = |(column, zero): (usize, Option<Option<usize>>)| {
            let zero = zero??;
            // Only a listed stock earns, so a loss that ends a gap goes where the gap begins.
            let was_there = |&row: &usize| {
                is_listed(caps.get(row, column)) || self.panel.get(self.rows[row], column) > 0.0
            };
            let last = (0..self.rows.partition_point(|&row| row < zero)).rev().find(was_there)?;
            Some((last + 1, column))
        };
        let mut losses = memory::collect(zeros.into_iter().enumerate().filter_map(place))?;
        losses.sort_unstable();
        Ok(losses)
    }
}
