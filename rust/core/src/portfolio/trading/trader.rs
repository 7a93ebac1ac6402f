//! Leads the books through a tile, and shows them to whoever looks on.

use std::ops::Range;

use super::Trading;
use super::books::Books;
use super::cashier::Cashier;
use super::costs::Rates;
use super::harvest::Harvest;
use super::orders::{Order, Orders, Wanted};
use super::outcomes::Outcomes;
use super::stretch::Stretch;
use crate::error::Result;
use crate::evaluator::{SlotChange, Tile};
use crate::panel::SparseCells;
use crate::portfolio::attribution::{Accounts, Traded};
use crate::portfolio::sink::{Dead, Sink};
use crate::portfolio::target::{Aimed, Tilts};
use crate::portfolio::{Detail, Portfolio};
use crate::simd::Isa;
use crate::tile::Row;
use crate::walk::Steps;

pub struct Trader<'a, 'o> {
    trading: &'a Trading<'a>,
    columns: usize,
    /// The rates, if the books can trade straight to a generator's tilts.
    direct: Option<Rates>,
    books: Books<'a>,
    orders: Orders,
    pub cashier: Cashier<'a>,
    /// Free trades need none, if only the wealth is wanted.
    draws_bills: bool,
    /// The block's steps. Its first row only opens the books, and belongs to the block before.
    steps: Range<usize>,
    held: Option<(Sink<'o>, Dead)>,
    harvest: Option<Harvest>,
    accounts: Option<Accounts<'a>>,
    /// The trade on the first row of the stretch that is under way.
    made: Option<Made>,
}

/// How many rows were taken, and on how many of the first the row's own target is held.
pub struct Taken {
    pub rows: usize,
    pub on_target: usize,
}

/// What a trade leaves and exchanges, what it earned, and the largest and the short positions.
struct Made {
    kept: f64,
    turnover: f64,
    profit: f64,
    extremes: [f64; 2],
}

impl Made {
    #[inline(always)]
    fn enter(self, outcomes: &Outcomes) {
        outcomes.kept[0].set(self.kept);
        outcomes.turnover[0].set(self.turnover);
        outcomes.profit[0].set(self.profit);
        outcomes.largest[0].set(self.extremes[0]);
        outcomes.short[0].set(self.extremes[1]);
    }
}

impl<'a, 'o> Trader<'a, 'o> {
    pub fn new(
        portfolio: &'a Portfolio<'a>,
        detail: Detail,
        accounts: Option<Accounts<'a>>,
        worth: Option<&'a [f64]>,
    ) -> Result<Self> {
        let (trading, capacity) = (&portfolio.trading, portfolio.universes.capacity);
        Ok(Self {
            trading,
            columns: portfolio.market.columns(),
            direct: trading.costs.flat().filter(|_| portfolio.is_direct()),
            books: Books::new(capacity, trading.bond)?,
            orders: Orders::new(capacity)?,
            cashier: Cashier::new(portfolio, worth)?,
            draws_bills: detail != Detail::Wealth || !trading.costs.are_free(),
            steps: 0..0,
            held: None,
            harvest: detail.harvests(portfolio).then(|| Harvest::new(capacity)).transpose()?,
            accounts,
            made: None,
        })
    }

    /// Starts on a block. `held` takes its holdings, row by row.
    pub fn begin(&mut self, steps: Range<usize>, held: Option<(Sink<'o>, Dead)>) -> Result<()> {
        self.direct = self.direct.filter(|_| held.is_none());
        (self.steps, self.held) = (steps.clone(), held);
        self.accounts.iter_mut().try_for_each(|accounts| accounts.begin(steps.clone()))
    }

    /// Forgets the holdings and the orders. The next trade is free.
    pub fn close(&mut self) {
        self.books.close();
        self.orders.waiting.clear();
    }

    /// Ends a block. Gives its holdings, if they are sparse.
    pub fn end(&mut self) -> Option<SparseCells> {
        self.held.take().and_then(|(sink, _)| sink.into_cells())
    }

    pub fn is_direct(&self) -> bool {
        self.direct.is_some()
    }

    pub fn trades_on(&self, row: usize) -> bool {
        self.trading.trades.rebalances(row)
    }

    /// Whether the row is visited only for a target that the block will trade.
    pub fn is_before_block(&self, row: usize) -> bool {
        row < self.steps.start
    }

    pub fn books(&self) -> &Books<'a> {
        &self.books
    }

    pub fn has_accounts(&self) -> bool {
        self.accounts.is_some()
    }

    pub fn accounts(&mut self) -> Option<&mut Accounts<'a>> {
        self.accounts.as_mut()
    }

    pub fn change_slots(&mut self, change: &SlotChange) {
        self.books.change_slots(change);
        self.harvest.iter_mut().for_each(|harvest| harvest.change_slots(change));
        self.accounts.iter_mut().for_each(|accounts| accounts.change_slots(change));
    }

    /// Keeps the tile's targets that are traded on a later row.
    #[inline(always)]
    pub fn place_orders(&mut self, tile: &Tile, aimed: &Aimed) -> Result<()> {
        if self.trading.lag > 0 {
            for (index, row) in (tile.first_row..).take(tile.shape.rows).enumerate() {
                if row > 0 && self.trading.decisions().rebalances(row) {
                    self.orders.waiting.push_back(Order::of(tile, aimed, index)?);
                }
            }
        }
        Ok(())
    }

    /// Takes as many of the tile's rows in `most`, from the first, as can go together.
    ///
    /// `slopes` is the ideal target's, as in [`Tilts`]. `outcomes` begins at the first of the rows.
    #[inline(always)]
    pub fn take<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        most: Range<usize>,
        aimed: &Aimed,
        slopes: Option<[Row; 2]>,
        outcomes: &Outcomes,
    ) -> Result<Taken> {
        let (index, trades) = (most.start, self.trading.trades);
        let rows = steps.tile.first_row + index..steps.tile.first_row + most.end;
        let rebalances = trades.rebalances(rows.start);
        let drifts = aimed.evaluation.drift_by_stock.get(index * steps.tile.shape.stride()..);

        if let Some(rates) = self.direct.filter(|_| rebalances) {
            let length = if rates.are_free() { trades.run_length(rows) } else { 1 };
            let part = steps.part(index..index + length);
            let slopes = slopes.map(|slopes| slopes.map(|slope| &slope[index..]));
            let tilts = Tilts { slopes, ..Tilts::generated(&steps.tile, &aimed.evaluation, index) };
            self.books.net_leavers(steps.slots);
            if let Some(accounts) = &mut self.accounts {
                accounts.before_trade(&self.books.holdings(), &part, rates);
            }
            self.books.trade(simd, &part, &tilts, rates, outcomes)?;
            self.look_on(&part, Traded::To(&tilts, rates), outcomes, drifts)?;
            return Ok(Taken { rows: length, on_target: length });
        }

        let made = match rebalances {
            true => Some(self.rebalance(steps, index, aimed)?),
            false => None,
        };
        let is_borrowing =
            self.trading.fees.is_some_and(|fees| fees.borrow > 0.0) && self.books.has_shorts();
        // Only on plain steps can the accounts tell each row's holdings from the first's.
        let is_accounted = self.accounts.is_some() && (steps.may_leak || self.books.has_rest());
        let is_alone = is_borrowing || is_accounted || self.held.is_some();
        let length = if is_alone { 1 } else { trades.until_next(rows) };
        let part = steps.part(index..index + length);
        if let Some(accounts) = &mut self.accounts {
            accounts.before_holding(&self.books.holdings(), &part);
        }
        if self.held.is_some() {
            self.write_held(&part.tile, steps, rebalances)?;
        }
        let short = is_borrowing.then(
            #[inline(always)]
            || self.books.short(simd, part.tile.shape.width),
        );
        self.books.hold(simd, &part, outcomes)?;
        short.into_iter().for_each(|short| outcomes.short[0].set(short));
        if let Some(harvest) = &mut self.harvest {
            harvest.follow(&part, outcomes.growth);
            outcomes.profit[..length].iter().for_each(|profit| profit.set(0.0));
        }
        made.into_iter().for_each(|made| made.enter(outcomes));
        self.look_on(&part, Traded::Not, outcomes, drifts)?;
        let is_on_target = rebalances && (self.trading.lag == 0 || part.tile.first_row == 0);
        Ok(Taken { rows: length, on_target: usize::from(is_on_target) })
    }

    /// Trades on a tile of one row, and leaves its step to a stretch. Nobody may be looking on.
    #[inline(always)]
    pub fn trade_ahead<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        aimed: &Aimed,
        stretch: &mut Stretch,
    ) -> Result<()> {
        self.made = Some(match self.direct {
            Some(rates) => {
                let tilts = Tilts::generated(&steps.tile, &aimed.evaluation, 0);
                self.books.net_leavers(steps.slots);
                let [kept, turnover, extremes @ ..] = self.books.take_on_tilts(
                    simd,
                    &steps.tile,
                    (&tilts, rates),
                    &mut stretch.spare,
                )?;
                Made { kept, turnover, profit: 0.0, extremes }
            }
            None => self.rebalance(steps, 0, aimed)?,
        });
        Ok(())
    }

    /// Takes the steps of a stretch that has just valued the books.
    #[inline(always)]
    pub fn coast<S: Isa>(
        &mut self,
        simd: S,
        steps: &Steps,
        stretch: &Stretch,
        outcomes: &Outcomes,
    ) -> Result<Taken> {
        self.books.coast(simd, steps, stretch.growths(), outcomes.growth)?;
        let on_target = usize::from(self.made.is_some() && self.trading.lag == 0);
        self.made.take().into_iter().for_each(|made| made.enter(outcomes));
        self.look_on(steps, Traded::Not, outcomes, None)?;
        Ok(Taken { rows: steps.tile.shape.rows, on_target })
    }

    /// Trades on one row of the tile, to its own target or to the oldest order.
    #[inline(never)]
    fn rebalance(&mut self, steps: &Steps, index: usize, aimed: &Aimed) -> Result<Made> {
        let (step, shape) = (&steps.part(index..index + 1), steps.tile.shape);
        let row = step.tile.first_row;
        let wanted = match self.trading.lag > 0 && row > 0 {
            true => self.orders.next(step)?,
            false => {
                let stocks = shape.row(aimed.weights, index);
                Wanted { stocks, others: &[], cash: aimed.cash[index].get() }
            }
        };
        let ([mut kept, mut turnover], mut profit) = ([1.0, 0.0], 0.0);
        if self.books.is_open() && self.draws_bills {
            self.cashier.bill.draw_up(step, &self.books.holdings(), &wanted)?;
            if let Some(harvest) = &mut self.harvest {
                profit = harvest.of(step, &self.cashier.bill)?;
            }
            [kept, turnover] = self.cashier.pay()?;
            if let Some((accounts, (bill, worth))) = self.accounts.as_mut().zip(self.cashier.paid())
            {
                accounts.share_bill(step, bill, worth, kept)?;
            }
        }
        self.harvest.iter_mut().for_each(|harvest| harvest.restart(row));
        Ok(Made { kept, turnover, profit, extremes: self.books.take_on(shape.width, &wanted)? })
    }

    /// Charges the fees of steps that the books have taken, and shows them to the accounts.
    #[inline(always)]
    fn look_on(
        &mut self,
        steps: &Steps,
        traded: Traded,
        outcomes: &Outcomes,
        drifts: Option<Row>,
    ) -> Result<()> {
        if let Some(fees) = self.trading.fees.filter(|_| !steps.is_empty()) {
            for (index, row) in (steps.tile.first_row..).take(steps.tile.shape.rows).enumerate() {
                outcomes.fees[index].set(fees.over(row, outcomes.short[index].get()));
            }
        }
        match &mut self.accounts {
            Some(accounts) => accounts.after(steps, traded, outcomes, drifts.unwrap_or_default()),
            None => Ok(()),
        }
    }

    /// Writes the shares of wealth that are held on the first row of a tile, if it is the block's.
    #[inline(never)]
    fn write_held(&mut self, tile: &Tile, steps: &Steps, has_traded: bool) -> Result<()> {
        let (holdings, row) = (self.books.holdings(), tile.first_row);
        let Some((sink, dead)) = self.held.as_mut().filter(|_| row == 0 || row > self.steps.start)
        else {
            return Ok(());
        };
        // After a trade the wealth is 1 but for rounding, which must not lift a weight past its cap.
        let per_wealth = if has_traded { 1.0 } else { holdings.wealth.recip() };
        let stocks = tile.columns.iter().zip(holdings.stocks).map(|(&at, held)| (at, held.get()));
        let leavers = holdings.leavers.iter().filter_map(|leaver| {
            match (leaver.is_dead_on(steps.quotes, row), *dead) {
                (true, Dead::Hidden) => None,
                (true, Dead::Apart) => Some((self.columns + leaver.column, leaver.amount)),
                _ => Some((leaver.column, leaver.amount)),
            }
        });
        sink.write(stocks.chain(leavers).map(|(column, amount)| (column, amount * per_wealth)))
    }
}
