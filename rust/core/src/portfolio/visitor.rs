//! A portfolio's way through one tile: its target, its books, and what the terms need of both.

use std::ops::Range;

use super::attribution::Accounts;
use super::sink::{Dead, Sink};
use super::target::{Aim, Aimed, Asked};
use super::terms::{Series, Slopes, Terms};
use super::trading::{Stretch, Trader};
use super::{Detail, Portfolio};
use crate::error::Result;
use crate::evaluator::{Commons, Gradient, Task};
use crate::simd::{InstructionSet, Isa, dispatch};
use crate::walk::Steps;

pub struct Runner<'a, 'o> {
    instruction_set: InstructionSet,
    pub aim: Aim<'a>,
    pub trader: Trader<'a, 'o>,
    terms: Box<Terms>,
    series: Series<'o>,
    detail: Detail,
}

impl<'a, 'o> Runner<'a, 'o> {
    pub fn new(
        portfolio: &'a Portfolio<'a>,
        detail: Detail,
        accounts: Option<Accounts<'a>>,
        worth: Option<&'a [f64]>,
        commons: Option<&mut Commons<'a>>,
    ) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            aim: Aim::new(portfolio, portfolio.trading.decisions(), commons)?,
            trader: Trader::new(portfolio, detail, accounts, worth)?,
            terms: Terms::new(portfolio, detail),
            series: Series::default(),
            detail,
        })
    }

    /// Starts on a block. `held` takes its holdings, row by row.
    pub fn begin(
        &mut self,
        steps: Range<usize>,
        series: Series<'o>,
        held: Option<(Sink<'o>, Dead)>,
    ) -> Result<()> {
        self.series = series;
        self.trader.begin(steps, held)
    }

    /// Forgets the holdings and the rows behind.
    pub fn close(&mut self) {
        self.trader.close();
        self.terms.clear();
    }

    /// Gives the block's series, once its last row has been visited.
    pub fn finish(&mut self) -> Series<'o> {
        self.write_terms();
        std::mem::take(&mut self.series)
    }

    /// What these steps need to know of the target.
    fn asked<'t>(&self, steps: &Steps<'t>) -> Asked<'t> {
        let is_direct = self.trader.is_direct();
        if !self.terms.has_master_formula() {
            return if is_direct { Asked::Tilts } else { Asked::Weights };
        }
        let trades = self.detail == Detail::Terms && self.trader.trades_on(steps.tile.first_row);
        let gradient = match trades || !is_direct {
            true => Gradient::Full,
            false => Gradient::Directional(steps.reinvested),
        };
        let task = if steps.has_total_loss {
            // G need not exist where a weight is zero.
            Task::Slope
        } else if steps.is_empty() && matches!(gradient, Gradient::Full) {
            Task::Gradient
        } else {
            Task::Step { may_leak: steps.may_leak, gradient, by_stock: self.trader.has_accounts() }
        };
        Asked::Terms { task, with_weights: !is_direct }
    }

    #[inline(never)]
    fn write_terms(&mut self) {
        dispatch!(self.instruction_set, |simd| self.terms.write(simd, &mut self.series));
    }

    #[inline(always)]
    pub fn make_room(&mut self, rows: usize) {
        if !self.terms.has_room_for(rows) {
            self.write_terms();
        }
    }

    pub fn visit(&mut self, steps: &Steps) -> Result<()> {
        self.make_room(steps.tile.shape.rows);
        let asked = self.asked(steps);
        let mut aimed = self.aim.on(steps, asked)?;
        // It comes unless the first row trades. Here that depends on the tiles, and no bit may.
        aimed.evaluation.second_slope = &[];
        self.trader.place_orders(&steps.tile, &aimed)?;
        if self.trader.is_before_block(steps.tile.first_row) {
            return Ok(());
        }
        dispatch!(self.instruction_set, |simd| {
            take_steps(simd, steps, &aimed, &mut self.trader, &mut self.terms)
        })
    }

    /// Does all but the books' steps, on the rows that a stretch has just taken in. Only its first
    /// row may have a trade, and that comes alone. Room must have been made for the whole stretch.
    pub fn visit_ahead(&mut self, steps: &Steps, stretch: &mut Stretch) -> Result<()> {
        let (asked, tile, terms) = (self.asked(steps), &steps.tile, &self.terms);
        let aimed = self.aim.on(steps, asked)?;
        self.trader.place_orders(tile, &aimed)?;
        dispatch!(self.instruction_set, |simd| {
            if terms.has_master_formula() {
                let slopes = Slopes::of(simd, steps, &aimed, &terms.room);
                if !slopes.are_sound(simd, tile.shape.rows, &aimed.evaluation) {
                    for (index, row) in (tile.first_row..).take(tile.shape.rows).enumerate() {
                        aimed.evaluation.check(index, row)?;
                        slopes.check(index, row, false)?;
                    }
                }
                let index = stretch.len() - tile.shape.rows;
                terms.record_target(simd, index, steps, (&aimed.evaluation, &slopes));
            }
            match self.trader.trades_on(tile.first_row) {
                true => self.trader.trade_ahead(simd, steps, &aimed, stretch),
                false => Ok(()),
            }
        })
    }

    /// Takes the steps of a stretch that has just valued its books.
    pub fn coast(&mut self, steps: &Steps, stretch: &Stretch) -> Result<()> {
        dispatch!(self.instruction_set, |simd| {
            let taken = self.trader.coast(simd, steps, stretch, &self.terms.outcomes(0))?;
            self.terms.record_holding(simd, 0, steps, taken.on_target);
            self.terms.record(simd, steps);
            Ok(())
        })
    }
}

/// Takes the books through the steps, and records what the terms need.
#[inline(always)]
fn take_steps<S: Isa>(
    simd: S,
    steps: &Steps,
    aimed: &Aimed,
    trader: &mut Trader,
    terms: &mut Terms,
) -> Result<()> {
    let (rows, room) = (steps.tile.shape.rows, &terms.room);
    let slopes = terms.has_master_formula().then(
        #[inline(always)]
        || Slopes::of(simd, steps, aimed, room),
    );
    // Where anything is amiss the rows go one by one, so that the first fault is the one named.
    let suspect = match &slopes {
        Some(slopes) if rows == 1 || !slopes.are_sound(simd, rows, &aimed.evaluation) => {
            Some(slopes)
        }
        _ => None,
    };
    let of_target = slopes.as_ref().filter(|_| !steps.is_empty()).map(Slopes::of_target);

    let mut index = 0;
    while index < rows {
        let row = steps.tile.first_row + index;
        if suspect.is_some() {
            aimed.evaluation.check(index, row)?;
        }
        let most = index..if suspect.is_some() { index + 1 } else { rows };
        let outcomes = terms.outcomes(index);
        let taken = trader.take(simd, steps, most, aimed, of_target, &outcomes)?;
        terms.record_holding(simd, index, &steps.part(index..index + taken.rows), taken.on_target);
        if let Some(slopes) = suspect.filter(|_| !steps.is_empty()) {
            slopes.check(index, row, taken.on_target > 0 && trader.is_direct())?;
        }
        index += taken.rows;
    }
    if let Some(slopes) = &slopes {
        terms.record_target(simd, 0, steps, (&aimed.evaluation, slopes));
    }
    terms.record(simd, steps);
    Ok(())
}
