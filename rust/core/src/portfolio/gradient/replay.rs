//! A portfolio's growth from a [`Recording`], with no row but those that trade.
//!
//! The target, its limits and the bills are the walk's own. Between trades the wealth is a product
//! of ρ with the recording. What the gradient needs is left there, for [`retrace`](super::retrace).

use std::array::from_fn;

use super::decision::Decision;
use super::recording::{Opening, Recorded, Recording};
use super::trades::NO_TRADE;
use crate::error::{Kind, Result};
use crate::market::{Quotes, Slots};
use crate::memory::push;
use crate::parallel::Host;
use crate::portfolio::Portfolio;
use crate::portfolio::target::{Aim, Asked};
use crate::portfolio::trading::{Cashier, Holdings, Leaver, Wanted};
use crate::simd::{InstructionSet, Lanes, copy, dispatch, kernel, map, sums};
use crate::tile::{Buffer, Row};
use crate::walk::{Follower, Steps};

/// As [`relative_growth`](super::relative_growth), for the portfolio that was recorded, with any
/// parameters. Gives the largest sum of short positions after a trade.
///
/// Unless it goes `by_step`, a period with no short position has all its growth on its last step.
/// The product is the same, and so is the gradient for seeds that are all alike.
pub fn replay(
    portfolio: &Portfolio,
    Recording { periods, discounts, wealth, openings }: &mut Recording,
    (out, by_step): (&mut [f64], bool),
    host: Host,
) -> Result<f64> {
    let (market, capacity, watch) = (&portfolio.market, portfolio.universes.capacity, host.watch());
    let mut aim = Aim::place(portfolio, portfolio.trading.trades)?.follower;
    let (quotes, mut slots) =
        (Quotes::new(market), Slots::new(portfolio.universes, market.columns())?);
    let is_paid = !portfolio.trading.costs.are_free();
    let mut desk = is_paid.then(|| Desk::new(portfolio)).transpose()?;
    let (set, weights, ideal) =
        (InstructionSet::current(), Buffer::new(capacity)?, Buffer::new(capacity)?);
    let (mut before, mut most_short) = (None, 0.0_f64);
    openings.clear();

    for period in &*periods {
        watch.check()?;
        period.arrange(&mut slots);
        let steps = &period.opening(&quotes, &slots);
        aim.restart();
        let aimed = aim.on(steps, Asked::Weights)?;
        let (wanted, mut opening) = (period.shape.row(aimed.weights, 0), Opening::default());
        if let Some((before, desk)) = before.replace(period).zip(desk.as_mut()) {
            desk.draw_up([before, period], &weights, wealth[period.row - 1], steps, wanted)?;
            opening = desk.pay(before, period, &slots)?;
            out[period.row - 1] *= opening.kept;
        }
        if !portfolio.limits.is_empty() {
            let ideal = period.shape.row(&ideal, 0);
            opening.decision = Some(Decision::of(portfolio.target, &steps.tile, 0, ideal, &aimed)?);
        }
        push(openings, opening)?;

        let rows = period.row..period.row + period.shape.rows;
        let weights = period.shape.row(&weights, 0);
        let [mut worth, short] =
            hold(set, period, [wanted, weights], &mut wealth[rows.clone()], by_step);
        most_short = most_short.max(-short);
        for row in rows {
            if !(wealth[row] > 0.0 && wealth[row].is_finite()) {
                let kind = if wealth[row].is_finite() { Kind::Ruin } else { Kind::Overflow };
                return Err(kind.on(row + 1));
            }
            (out[row], worth) = (wealth[row] / worth * discounts[row], wealth[row]);
        }
    }
    Ok(most_short)
}

/// Copies what is `wanted` into `weights`, and writes its `wealth` after each step of the period.
/// Gives the sum of the weights, and of those below 0.
fn hold(
    set: InstructionSet,
    period: &Recorded,
    [wanted, weights]: [Row; 2],
    wealth: &mut [f64],
    by_step: bool,
) -> [f64; 2] {
    let (width, last) = (period.shape.width, wealth.len().saturating_sub(1));
    dispatch!(set, |simd| {
        copy(simd, weights, wanted);
        let [sum, short] =
            sums(simd, width, [weights], kernel!(|[weight]| [weight, weight.at_most(0.0)]));
        // Only a short position can ruin it on the way and not at the end.
        if !by_step && short == 0.0 && last > 0 {
            wealth.fill(sum);
            [wealth[last]] =
                sums(simd, width, [weights, period.worth(last)], kernel!(|[w, worth]| [w * worth]));
            return [sum, short];
        }
        // One sum alone would wait on its own additions.
        for (first, wealth) in (0..).step_by(4).zip(wealth.chunks_mut(4)) {
            let [a, b, c, d] = from_fn(|at| period.worth(last.min(first + at)));
            let products = kernel!(|[w, a, b, c, d]| [w * a, w * b, w * c, w * d]);
            let found = sums(simd, width, [weights, a, b, c, d], products);
            wealth.iter_mut().zip(found).for_each(|(wealth, found)| *wealth = found);
        }
        [sum, short]
    })
}

/// Where the trades are paid for.
struct Desk<'a> {
    instruction_set: InstructionSet,
    cashier: Cashier<'a>,
    /// The holdings before a trade, in its slots or without one.
    held: Buffer,
    leavers: Vec<Leaver>,
    /// The marginal cost of each stock on the bill.
    rates: Buffer,
}

impl<'a> Desk<'a> {
    fn new(portfolio: &Portfolio<'a>) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            cashier: Cashier::new(portfolio, None)?,
            held: Buffer::new(portfolio.universes.capacity)?,
            leavers: Vec::new(),
            rates: Buffer::new(2 * portfolio.universes.capacity)?,
        })
    }

    /// The bill that closes the period `before`, over which those weights grew to that wealth.
    fn draw_up(
        &mut self,
        [before, after]: [&Recorded; 2],
        weights: Row,
        wealth: f64,
        steps: &Steps,
        wanted: Row,
    ) -> Result<()> {
        let (stocks, shares) = (&*self.held, before.shares());
        dispatch!(self.instruction_set, |simd| {
            let amounts = &stocks[..shares.len()];
            map(simd, amounts, [weights, shares], kernel!(|[weight, shares]| weight * shares));
        });
        after.changed.iter().for_each(|&slot| stocks[slot].set(0.0));
        self.leavers.clear();
        for (home, column) in before.moved_by(after) {
            let amount = weights[home].get() * shares[home].get();
            match steps.slots.slot_of(column) {
                Some(slot) => stocks[slot].set(amount),
                None => push(&mut self.leavers, Leaver::new(column, amount))?,
            }
        }
        // Cash is traded for nothing, so the bill need not know it.
        let holdings = Holdings { stocks, leavers: &self.leavers, cash: 0.0, wealth };
        let wanted = Wanted { stocks: wanted, others: &[], cash: 0.0 };
        self.cashier.bill.draw_up(steps, &holdings, &wanted)
    }

    /// Pays it, and leaves each stock's marginal cost with the periods on both sides.
    fn pay(&mut self, before: &Recorded, after: &Recorded, slots: &Slots) -> Result<Opening> {
        let ([kept, _], bill) = (self.cashier.pay()?, &self.cashier.bill);
        let [wanted, held, buy, sell, ..] = bill.lines();
        let (count, rates) = (bill.columns.len(), &self.rates[..wanted.len()]);
        let [on_wanted, on_held] = dispatch!(self.instruction_set, |simd| {
            let rate = kernel!(|[wanted, held, buy, sell]: [Lanes<_>; 4]| {
                let trade = wanted * kept - held;
                let rate = trade.if_below(0.0, sell * -1.0, buy);
                (wanted.abs() * NO_TRADE).if_below(trade.abs(), rate, (buy - sell) * 0.5)
            });
            map(simd, rates, [wanted, held, buy, sell], rate);
            copy(simd, after.opening_rates(), rates);
            copy(simd, &before.closing_rates()[..before.shape.stride().min(rates.len())], rates);
            let products = kernel!(|[rate, wanted, held]| [rate * wanted, rate * held]);
            sums(simd, count, [rates, wanted, held], products)
        });
        // A leaver's weight of 0 is taken to be about to rise.
        for at in (after.shape.width..count).filter(|&at| held[at].get() == 0.0) {
            rates[at].set(-sell[at].get());
        }
        for (home, column) in before.moved_by(after) {
            let at = slots.slot_of(column).or_else(|| bill.place(slots, column));
            before.closing_rates()[home].set(rates[at.expect("each is on the bill")].get());
        }
        Ok(Opening { kept, on_wanted, on_held, decision: None })
    }
}
