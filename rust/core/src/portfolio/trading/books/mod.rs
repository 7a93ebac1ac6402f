//! The portfolio's books: what it holds, and how its wealth grows.
//!
//! Amounts are in a unit that grows with the market's prices, and that is reset at each trade. So
//! a stock's holding is its tilt π/μ times its carried weight, and the books can open on any row
//! that has a trade.

mod coasting;
mod steps;

use super::leaver::Leaver;
use super::orders::Wanted;
use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::market::Slots;
use crate::memory::push;
use crate::simd::Cells::Rows;
use crate::simd::{InstructionSet, Isa, dispatch, kernel, sum_rows_with_peak, summing, sums};
use crate::tile::{Buffer, PerRow, Row, Shape};

/// Adding this rounds a weight to so few digits that such weights add up exactly.
const COARSE: f64 = 1e6;

/// What the books hold, in their unit.
pub struct Holdings<'a> {
    pub stocks: Row<'a>,
    pub leavers: &'a [Leaver],
    pub cash: f64,
    pub wealth: f64,
}

pub struct Books<'a> {
    instruction_set: InstructionSet,
    /// The price on each row of what the cash is kept in, or empty.
    bond: &'a [f64],
    is_open: bool,
    has_shorts: bool,
    held: Buffer,
    /// In order of column.
    leavers: Vec<Leaver>,
    cash: f64,
    /// The sum of all the amounts above.
    wealth: f64,
    /// What rounding took from that sum at the last trade, until prices move. Equal weights round
    /// the same way at every trade, which would add up.
    lost: f64,
    /// The wealth before and after each step of a tile, and the stocks after it with their
    /// dividends, in a unit that grows with total returns.
    worth: Box<[PerRow; 3]>,
    /// One over the wealth on each of its rows.
    per_wealth: PerRow,
}

impl<'a> Books<'a> {
    pub fn new(capacity: usize, bond: &'a [f64]) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            bond,
            is_open: false,
            has_shorts: false,
            held: Buffer::new(capacity)?,
            leavers: Vec::new(),
            cash: 0.0,
            wealth: 1.0,
            lost: 0.0,
            worth: Box::default(),
            per_wealth: PerRow::default(),
        })
    }

    /// Forgets the holdings. The next trade is free.
    pub fn close(&mut self) {
        self.is_open = false;
        self.leavers.clear();
    }

    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn has_shorts(&self) -> bool {
        self.has_shorts
    }

    /// Whether they hold anything but the stocks in the slots.
    pub fn has_rest(&self) -> bool {
        self.cash != 0.0 || !self.leavers.is_empty()
    }

    pub fn holdings(&self) -> Holdings<'_> {
        let Self { held, leavers, cash, wealth, .. } = self;
        Holdings { stocks: held, leavers, cash: *cash, wealth: *wealth }
    }

    /// The short positions as a share of wealth, with so many slots.
    #[inline(always)]
    pub fn short<S: Isa>(&self, simd: S, width: usize) -> f64 {
        let [stocks] = sums(simd, width, [&self.held], kernel!(|[held]| [held.at_most(0.0)]));
        -self.leavers.iter().fold(stocks, |sum, it| sum + it.amount.min(0.0)) / self.wealth
    }

    pub fn change_slots(&mut self, change: &SlotChange) {
        if !self.is_open {
            return;
        }
        let may_return = !self.leavers.is_empty();
        let left = change.left.iter().map(|&(slot, at)| Leaver::new(at, self.held[slot].get()));
        self.leavers.extend(left.filter(|leaver| leaver.amount != 0.0));
        self.leavers.sort_unstable_by_key(|leaver| leaver.column);
        change.move_cells(&self.held);
        for &(slot, column) in &change.entered {
            let search = || self.leavers.binary_search_by_key(&column, |leaver| leaver.column).ok();
            let found = may_return.then(search).flatten();
            let alive = found.filter(|&position| !self.leavers[position].is_dead);
            self.held[slot].set(alive.map_or(0.0, |position| self.leavers.remove(position).amount));
        }
    }

    /// Ahead of [`Self::trade`], counts each dead holding towards its name, if that has a slot.
    #[inline(always)]
    pub fn net_leavers(&mut self, slots: &Slots) {
        let held = &self.held;
        self.leavers.retain(|leaver| {
            slots.slot_of(leaver.column).map(|slot| held[slot].set(leaver.amount)).is_none()
        });
    }

    /// Holds what is wanted, in so many slots. Gives the largest weight and the short positions.
    pub fn take_on(&mut self, width: usize, wanted: &Wanted) -> Result<[f64; 2]> {
        let [sum, short, largest] = &*self.worth;
        let [coarse, fine] = dispatch!(self.instruction_set, |simd| {
            let take = summing!(|[weight], [sum, short, largest]| {
                ([weight], [sum + weight, short - weight.at_most(0.0), largest.at_least(weight)])
            });
            let (shape, inputs) = (Shape { rows: 1, width }, [Rows(wanted.stocks)]);
            sum_rows_with_peak(
                simd,
                shape,
                [Rows(&self.held)],
                inputs,
                [sum, short, largest],
                take,
            );
            let split = kernel!(|[weight]| {
                let coarse = (weight + COARSE) - COARSE;
                [coarse, weight - coarse]
            });
            sums(simd, width, [wanted.stocks], split)
        });
        let (mut short, mut largest) = (short[0].get(), largest[0].get());
        self.leavers.clear();
        for &(column, weight) in wanted.others {
            push(&mut self.leavers, Leaver::new(column, weight))?;
            (short, largest) = (short - weight.min(0.0), largest.max(weight));
        }
        self.leavers.sort_unstable_by_key(|leaver| leaver.column);
        // In the order of a step's sum, so that a flat market leaves the wealth exactly as it is.
        self.wealth = sum[0].get() + self.worth_of_leavers() + wanted.cash;
        self.lost = (coarse - sum[0].get()) + fine;
        (self.is_open, self.has_shorts, self.cash) = (true, short > 0.0, wanted.cash);
        Ok([largest, short])
    }

    fn worth_of_leavers(&self) -> f64 {
        self.leavers.iter().map(|leaver| leaver.amount).sum()
    }
}
