//! What one unit in each stock becomes between two trades. No parameter changes that, so a fit walks
//! its rows once, and then [replays](super::replay) only its trades.

use super::decision::Decision;
use crate::error::Result;
use crate::evaluator::{SlotChange, Tile};
use crate::market::{Quotes, Slots};
use crate::memory::{self, push};
use crate::parallel::Host;
use crate::portfolio::Portfolio;
use crate::portfolio::trading::Leaver;
use crate::simd::{InstructionSet, Isa, Prefetcher, copy, dispatch, fill, kernel, update};
use crate::tile::{Buffer, Row, Shape, padded};
use crate::walk::{Steps, Visitor, Walk};

/// With fewer rows for each trade, a replay spares less than the recording takes.
const LEAST_ROWS: usize = 3;

/// Slots are put back in order of column after so many rows, which is quicker to read.
const ROWS_UNSORTED: usize = 256;

pub struct Recording {
    pub(super) periods: Vec<Recorded>,
    /// On each step, what the fee leaves over the market's growth.
    pub(super) discounts: Vec<f64>,
    /// Of the latest replay: the wealth after each step, from 1 where its period opened.
    pub(super) wealth: Vec<f64>,
    /// And the trade that opened each period.
    pub(super) openings: Vec<Opening>,
}

pub(super) struct Opening {
    pub kept: f64,
    /// The sums of each stock's marginal cost times what is wanted, and times what is held.
    pub on_wanted: f64,
    pub on_held: f64,
    /// With limits, the way back to the tilts.
    pub decision: Option<Decision>,
}

impl Default for Opening {
    fn default() -> Self {
        Self { kept: 1.0, on_wanted: 0.0, on_held: 0.0, decision: None }
    }
}

/// From one trade to the next, or to the last row.
pub(super) struct Recorded {
    pub row: usize,
    /// Its steps, and the universe at its opening.
    pub shape: Shape,
    pub columns: Vec<usize>,
    /// The slots of it or of the period before, in which the two differ.
    pub changed: Vec<usize>,
    is_sorted: bool,
    cells: Buffer,
}

impl Recorded {
    /// μ at the opening.
    pub fn weights(&self) -> Row<'_> {
        self.shape.row(&self.cells, 0)
    }

    /// What the shares are worth at the close, without their dividends.
    pub fn shares(&self) -> Row<'_> {
        self.shape.row(&self.cells, 1)
    }

    /// The shares and their dividends after that step.
    pub fn worth(&self, step: usize) -> Row<'_> {
        self.shape.row(&self.cells, 4 + step)
    }

    /// Of the latest replay: each stock's marginal cost in the opening trade, and in the closing one.
    pub fn opening_rates(&self) -> Row<'_> {
        self.shape.row(&self.cells, 2)
    }

    pub fn closing_rates(&self) -> Row<'_> {
        self.shape.row(&self.cells, 3)
    }

    /// The slot and column of each stock that is not in the same slot in the next period.
    pub fn moved_by(&self, next: &Self) -> impl Iterator<Item = (usize, usize)> {
        next.changed.iter().filter_map(|&home| Some((home, *self.columns.get(home)?)))
    }

    /// Makes the slots of the period before into its own.
    pub fn arrange(&self, slots: &mut Slots) {
        if self.is_sorted {
            slots.seek(self.row);
        }
        while slots.next_change().is_some_and(|row| row <= self.row) {
            slots.change();
        }
    }

    /// Its first row.
    pub fn tile(&self) -> Tile<'_> {
        Tile {
            first_row: self.row,
            shape: Shape { rows: 1, ..self.shape },
            columns: &self.columns,
            current: self.weights(),
            next: self.weights(),
            upcoming: Default::default(),
        }
    }

    /// The same as the walk hands out a row with no step.
    pub fn opening<'s>(&'s self, quotes: &'s Quotes<'s>, slots: &'s Slots<'s>) -> Steps<'s> {
        Steps {
            tile: self.tile(),
            reinvested: None,
            price_growth: &[],
            total_growth: &[],
            quotes,
            slots,
            may_leak: false,
            has_total_loss: false,
        }
    }
}

impl Recording {
    /// `None` where the trades need the rows between them, or are too close together to gain.
    pub fn of(portfolio: &Portfolio, host: Host) -> Result<Option<Self>> {
        let (trading, last) = (&portfolio.trading, portfolio.market.rows() - 1);
        let rows = memory::collect((0..=last).filter(|&row| trading.trades.rebalances(row)))?;
        let has_paths = portfolio.target.reach(last).min(portfolio.limits.reach(last)) < last;
        let needs_rows = trading.lag > 0 || trading.fees.is_some_and(|fees| fees.borrow > 0.0);
        if has_paths || needs_rows || trading.costs.has_impact() || LEAST_ROWS * rows.len() > last {
            return Ok(None);
        }

        let (mut walk, watch) = (Walk::new(&portfolio.market, portfolio.universes)?, host.watch());
        let mut recorder = Recorder {
            instruction_set: InstructionSet::current(),
            recording: Self {
                periods: Vec::new(),
                discounts: memory::filled(0.0, last)?,
                wealth: memory::filled(0.0, last)?,
                openings: Vec::new(),
            },
            next_period: None,
            dividends: Buffer::new(portfolio.universes.capacity)?,
            strays: Vec::new(),
        };
        let mut next_sort = 0;
        for (&row, end) in rows.iter().zip(rows[1..].iter().copied().chain([last])) {
            recorder.next_period = Some((end - row, row >= next_sort));
            if row >= next_sort {
                walk.seek(row);
                next_sort = row + ROWS_UNSORTED;
            }
            walk.visit_until(end.max(row + 1), &watch, &mut recorder)?;
            recorder.close();
        }
        let mut recording = recorder.recording;
        if let Some(fees) = trading.fees {
            for (discount, times) in recording.discounts.iter_mut().zip(fees.times.windows(2)) {
                *discount *= (-fees.fee * (times[1] - times[0])).exp();
            }
        }
        Ok(Some(recording))
    }
}

struct Recorder {
    instruction_set: InstructionSet,
    recording: Recording,
    /// If the next tile opens a period: its steps, and whether its slots have been sorted.
    next_period: Option<(usize, bool)>,
    dividends: Buffer,
    strays: Vec<Stray>,
}

/// A stock that has left its opening slot, and is followed by its column.
struct Stray {
    home: usize,
    leaver: Leaver,
    dividends: f64,
}

impl Recorder {
    fn open(
        &mut self,
        Steps { tile, .. }: &Steps,
        (steps, is_sorted): (usize, bool),
    ) -> Result<()> {
        let before = self.recording.periods.last().map_or(tile.columns, |period| &period.columns);
        let slots = 0..before.len().max(tile.columns.len());
        let period = Recorded {
            changed: memory::collect(slots.filter(|&at| before.get(at) != tile.columns.get(at)))?,
            row: tile.first_row,
            shape: Shape { rows: steps, ..tile.shape },
            columns: memory::collect(tile.columns.iter().copied())?,
            is_sorted,
            cells: Buffer::new((4 + steps).saturating_mul(tile.shape.stride()))?,
        };
        dispatch!(self.instruction_set, |simd| {
            copy(simd, period.weights(), tile.current);
            fill(simd, period.shares(), 1.0);
            fill(simd, &self.dividends, 0.0);
        });
        push(&mut self.recording.periods, period)
    }

    fn close(&mut self) {
        let shares = self.recording.periods.last().expect("it is open").shares();
        self.strays.drain(..).for_each(|stray| shares[stray.home].set(stray.leaver.amount));
    }
}

impl Visitor for Recorder {
    const NEEDS_STEPS: bool = true;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        if let Some(period) = self.next_period.take() {
            self.open(steps, period)?;
        }
        if steps.is_empty() {
            return Ok(());
        }
        let (tile, Recording { periods, discounts, .. }) = (&steps.tile, &mut self.recording);
        let period = periods.last().expect("it is open");
        let width = padded(period.shape.width.min(tile.shape.width));
        let (shares, dividends) = (period.shares(), &*self.dividends);
        dispatch!(self.instruction_set, |simd| {
            let upcoming = Prefetcher::new(simd, tile.upcoming, tile.shape.cells() / simd.lanes());
            for (index, row) in (tile.first_row..).take(tile.shape.rows).enumerate() {
                let (price, total) =
                    (steps.price_growth[index].get(), steps.total_growth[index].get());
                let [weights, by_price, by_total] =
                    [tile.current, tile.next, steps.reinvested.unwrap_or(tile.next)]
                        .map(|it| tile.shape.row(it, index));
                let grow = kernel!(|[shares, dividends, weight, by_price, by_total]| {
                    upcoming.advance_briefly();
                    let (tilt, by_price) = (shares / weight, by_price * price);
                    let (shares, paid) = (tilt * by_price, tilt * (by_total * total - by_price));
                    [shares + dividends + paid, shares, dividends + paid]
                });
                let worth = period.worth(row - period.row);
                let inputs = [shares, dividends, weights, by_price, by_total];
                update(simd, [&worth[..width], shares, dividends], inputs, grow);
                for Stray { home, leaver, dividends } in &mut self.strays {
                    let growth = leaver.earn(steps.quotes, row);
                    *dividends += leaver.amount * (growth.total - growth.price);
                    leaver.amount *= growth.price;
                    worth[*home].set(leaver.amount + *dividends);
                }
                discounts[row] = total.recip();
            }
        });
        Ok(())
    }

    fn change_slots(&mut self, change: &SlotChange) {
        let period = self.recording.periods.last().expect("it is open");
        let (left, moved) = (change.left.iter(), change.moves.iter());
        for &(home, _) in left.chain(moved).filter(|&&(slot, _)| slot < period.shape.width) {
            // A slot that was left before holds a newcomer.
            if let Err(at) = self.strays.binary_search_by_key(&home, |stray| stray.home) {
                let leaver = Leaver::new(period.columns[home], period.shares()[home].get());
                let dividends = self.dividends[home].get();
                self.strays.insert(at, Stray { home, leaver, dividends });
            }
        }
    }
}
