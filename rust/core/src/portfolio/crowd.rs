//! The portfolios on one walk. Each is handed every tile while that is in cache.
//!
//! From one trade to the next, those whose holdings nobody looks at *coast*: the rows are gathered
//! once into a [`Stretch`], and one matrix product takes all their books over it.

use std::ops::Range;

use super::Portfolio;
use super::attribution::{Accounts, Attribution};
use super::member::Member;
use super::sink::{Dead, Sink};
use super::terms::{Series, Tally};
use super::trading::{Bill, Stretch, Trade, Trading};
use super::visitor::Runner;
use crate::error::Result;
use crate::evaluator::{Commons, SlotChange, Tile};
use crate::memory;
use crate::panel::SparseCells;
use crate::walk::{Follower, Steps, Visitor};

/// Where a portfolio writes during one block.
pub struct Share<'a> {
    pub series: Series<'a>,
    pub sink: Option<(Sink<'a>, Dead)>,
}

/// What else a block leaves of it.
pub struct End {
    pub tally: Tally,
    pub held: Option<SparseCells>,
    pub largest_trade: Option<Trade>,
}

/// One thread's portfolios, on their way along the rows.
pub struct Crowd<'a, 'o> {
    seats: Vec<(&'a Member<'a>, Runner<'a, 'o>)>,
    trading: &'a Trading<'a>,
    /// The block's steps.
    steps: Range<usize>,
    stretch: Option<Stretch<'a>>,
    /// The row where the stretch that is under way ends.
    stretch_end: usize,
    /// Whether none needs to see a row that has no trade or decision.
    sleeps: bool,
}

impl<'a, 'o> Crowd<'a, 'o> {
    pub fn new(members: &'a [Member<'a>], attribution: Option<&'a Attribution>) -> Result<Self> {
        let Portfolio { trading, universes, .. } = members[0].portfolio;
        let commons = (members.len() > 1).then(|| Commons::new(universes.capacity));
        let (mut commons, mut seats) = (commons.transpose()?, Vec::new());
        for member @ &Member { portfolio, detail, worth, .. } in members {
            let accounts = attribution.map(|it| Accounts::new(it, portfolio)).transpose()?;
            let runner = Runner::new(portfolio, detail, accounts, worth, commons.as_mut())?;
            memory::push(&mut seats, (member, runner))?;
        }
        let coasts = trading.trades.0.is_some() && members.iter().any(|member| member.coasts);
        let stretch = coasts.then(|| Stretch::new(universes.capacity, trading.bond)).transpose()?;
        let sleeps = seats
            .iter()
            .all(|(it, runner)| it.coasts && !it.detail.has_terms() && runner.aim.is_forgetful());
        Ok(Self { seats, trading, steps: 0..0, stretch, stretch_end: 0, sleeps })
    }

    /// Starts on a block.
    pub fn begin(&mut self, steps: Range<usize>, shares: Vec<Share<'o>>) -> Result<()> {
        self.steps = steps;
        self.seats.iter_mut().zip(shares).try_for_each(|((_, runner), share)| {
            runner.begin(self.steps.clone(), share.series, share.sink)
        })
    }

    /// Forgets the holdings and the rows behind.
    pub fn close(&mut self) {
        self.seats.iter_mut().for_each(|(_, runner)| runner.close());
    }

    /// Ends a block. `settle` takes the position, series and bills of each that has an impact.
    pub fn end(
        &mut self,
        attribution: Option<&Attribution>,
        settle: impl Fn(usize, Series<'o>, Vec<Bill>) -> Result<()>,
    ) -> Result<Vec<End>> {
        let mut ends = Vec::with_capacity(self.seats.len());
        for (at, (member, runner)) in self.seats.iter_mut().enumerate() {
            let mut tally = Tally::default();
            member.attempt(|| {
                let series = runner.finish();
                let (trader, costs) = (&mut runner.trader, &member.portfolio.trading.costs);
                tally = series.tally;
                if let Some((attribution, accounts)) = attribution.zip(trader.accounts()) {
                    attribution.collect(self.steps.clone(), accounts)?;
                }
                match costs.has_impact() && member.worth.is_none() {
                    true => settle(at, series, std::mem::take(&mut trader.cashier.unpaid)),
                    false => Ok(()),
                }
            })?;
            let largest_trade = runner.trader.cashier.largest_trade.take();
            memory::push(&mut ends, End { tally, held: runner.trader.end(), largest_trade })?;
        }
        Ok(ends)
    }

    #[inline(always)]
    fn each(&mut self, mut action: impl FnMut(&mut Runner<'a, 'o>) -> Result<()>) -> Result<()> {
        self.seats.iter_mut().try_for_each(|(it, runner)| it.attempt(|| action(runner)))
    }

    /// Hands each the steps. Only the first fetches the rows to come.
    fn hand_out(&mut self, mut steps: Steps) -> Result<()> {
        self.each(|runner| {
            let outcome = runner.visit(&steps);
            steps.tile.upcoming = Default::default();
            outcome
        })
    }

    /// The same for steps of the stretch, which takes them in.
    fn hand_out_ahead(&mut self, steps: &Steps) -> Result<()> {
        let row = steps.tile.first_row;
        let is_skipped = self.sleeps && !self.is_busy(row);
        let stretch = self.stretch.as_mut().expect("it is under way");
        let room = if stretch.len() == 0 { self.stretch_end - row } else { 0 };
        stretch.extend(steps);
        if is_skipped && room == 0 {
            return Ok(());
        }
        let steps = Steps { tile: Tile { upcoming: Default::default(), ..steps.tile }, ..*steps };
        self.seats.iter_mut().try_for_each(|(member, runner)| {
            member.attempt(|| match member.coasts {
                true => {
                    runner.make_room(room);
                    runner.visit_ahead(&steps, stretch)
                }
                false => runner.visit(&steps),
            })
        })
    }

    /// Whether a trade is made or decided on the row.
    fn is_busy(&self, row: usize) -> bool {
        self.trading.trades.rebalances(row) || self.trading.decisions().rebalances(row)
    }

    /// Whether a stretch can begin on the row. None does on the first of a block, which a thread
    /// may have taken already as the last of the block before.
    fn may_coast(&self, row: usize) -> bool {
        let trades = |row| self.trading.trades.rebalances(row);
        row > self.steps.start && row < self.steps.end && !(trades(row) && trades(row + 1))
    }

    /// Where a stretch that begins with these steps ends: on a trade, or where the slots change.
    fn end_of_stretch(&self, row: usize, steps: &Steps) -> usize {
        let end = self.steps.end.min(row + Stretch::MOST_STEPS);
        let end = steps.slots.next_change().map_or(end, |change| end.min(change));
        (row + 1..end).find(|&row| self.trading.trades.rebalances(row)).unwrap_or(end)
    }

    /// Takes those that coast over the stretch, which ends with these steps.
    fn coast(&mut self, last: &Steps) -> Result<()> {
        let stretch = self.stretch.as_mut().expect("it has rows");
        let steps = stretch.steps(last);
        // The last to trade are still in cache, and the first will be when they trade again.
        let mut coasting =
            self.seats.iter_mut().rev().filter(|(it, _)| it.coasts && !it.has_failed());
        loop {
            let mut group: [_; Stretch::GROUP] = std::array::from_fn(|_| coasting.next());
            let Some((_, first)) = &group[0] else { break };
            let or_first = |at: usize| group[at].as_ref().map_or(first, |(_, runner)| runner);
            stretch.value(std::array::from_fn(|at| or_first(at).trader.books()));
            for (member, runner) in group.iter_mut().flatten() {
                member.attempt(|| runner.coast(&steps, stretch))?;
            }
        }
        stretch.clear();
        Ok(())
    }
}

impl Visitor for Crowd<'_, '_> {
    const NEEDS_STEPS: bool = true;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        let first = steps.tile.first_row;
        let (mut row, end) = (first, first + steps.tile.shape.rows);
        while row < end {
            let Some(stretch) = &self.stretch else { return self.hand_out(*steps) };
            let part = |stop: usize| steps.exact_part(row - first..stop - first);
            if stretch.len() == 0 {
                let start = (row..end).find(|&row| self.may_coast(row)).unwrap_or(end);
                if start > row {
                    self.hand_out(part(start))?;
                    row = start;
                    continue;
                }
                self.stretch_end = self.end_of_stretch(row, steps);
            }
            // A busy row goes alone, since the target may be wanted on no other.
            let most = end.min(self.stretch_end);
            let stop = (row..most).find(|&row| self.is_busy(row)).unwrap_or(most).max(row + 1);
            let part = part(stop);
            self.hand_out_ahead(&part)?;
            if stop == self.stretch_end {
                self.coast(&part)?;
            }
            row = stop;
        }
        Ok(())
    }

    fn change_slots(&mut self, change: &SlotChange) {
        for (_, runner) in self.seats.iter_mut().filter(|(member, _)| !member.has_failed()) {
            if !self.sleeps {
                runner.aim.change_slots(change);
            }
            runner.trader.change_slots(change);
        }
    }
}

impl Follower for Crowd<'_, '_> {
    fn restart(&mut self) {
        self.seats.iter_mut().for_each(|(_, runner)| runner.aim.restart());
    }

    fn change_slots(&mut self, change: &SlotChange) {
        for (_, runner) in self.seats.iter_mut().filter(|(member, _)| !member.has_failed()) {
            runner.aim.change_slots(change);
        }
    }

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        self.each(|runner| runner.aim.pass(tile))
    }
}
