//! The wealth of any weights, with the rest in the bond.

use std::cell::Cell;
use std::ops::Range;

use super::Trading;
use super::books::{Books, Outcomes};
use super::series::compound;
use super::targets::{GivenWeights, Targets};
use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::market::{Market, Schedule, Universes};
use crate::panel::{Panel, Reader};
use crate::parallel::{Host, Watch, block_rows, blocks};
use crate::simd::{InstructionSet, Isa, dispatch, kernel, map, sums};
use crate::tile::{Buffer, PerRow, gather};
use crate::walk::{Steps, Visitor, Walk};

/// Weights to trade to, and the bond's price on each row.
#[derive(Clone, Copy)]
pub struct Strategy<'a> {
    pub weights: Panel<'a>,
    pub bond: &'a [f64],
}

/// Fills `out` with V from 1. `listed` holds every listed stock.
///
/// `held` is empty, or zeros in the shape of the market that get the weights really held.
pub fn wealth(
    market: &Market,
    listed: &Universes,
    Strategy { weights, bond }: Strategy,
    Trading { schedule, costs }: Trading,
    out: &mut [f64],
    mut held: &mut [f64],
    host: Host,
) -> Result<()> {
    let steps =
        blocks(market.rows() - 1, block_rows(market.columns()), |row| schedule.rebalances(row));
    let mut rest = &mut out[1..];
    let with_out = |steps: Range<usize>| {
        let rows = steps.len() + usize::from(steps.end + 1 == market.rows());
        let held = held.split_off_mut(..rows * market.columns()).unwrap_or_default();
        (steps.clone(), rest.split_off_mut(..steps.len()).expect("one per row"), held)
    };
    let tasks = steps.into_iter().map(with_out).collect();
    let work = |walk: &mut Walk, task: (Range<usize>, &mut [f64], &mut [f64]), watch: &Watch| {
        let (steps, out, held) = task;
        let mut visitor = WealthVisitor {
            instruction_set: InstructionSet::current(),
            books: Books::new(listed.capacity, costs)?,
            outcomes: Default::default(),
            caps: market.cap_reader(),
            weights: GivenWeights::new(weights)?,
            tilts: Buffer::new(listed.capacity)?,
            bond,
            schedule,
            last_growth: None,
            out: out.iter_mut(),
            held: held.chunks_exact_mut(market.columns()),
        };
        walk.seek(steps.start)?;
        walk.visit_until(steps.end + 1, watch, &mut visitor)
    };
    host.run(tasks, || Walk::new(market, listed), work)?;
    compound(out)
}

struct WealthVisitor<'a, 'o> {
    instruction_set: InstructionSet,
    books: Books,
    outcomes: [PerRow; 3],
    caps: Reader<'a>,
    weights: GivenWeights<'a>,
    tilts: Buffer,
    bond: &'a [f64],
    schedule: Schedule<'a>,
    last_growth: Option<f64>,
    out: std::slice::IterMut<'o, f64>,
    held: std::slice::ChunksExactMut<'o, f64>,
}

impl WealthVisitor<'_, '_> {
    /// Takes a tile of one row.
    #[inline(always)]
    fn step<S: Isa>(&mut self, simd: S, steps: &Steps) -> Result<()> {
        let (tile, row) = (&steps.tile, steps.tile.first_row);
        let [kept, turnover, growth] = &self.outcomes;
        let outcomes = Outcomes { kept, turnover, growth };
        let bond_growth = self.bond.get(row + 1).map_or(1.0, |next| next / self.bond[row]);
        if self.schedule.rebalances(row) {
            let (values, width) = (tile.shape.row(&self.tilts, 0), tile.shape.width);
            gather(values, self.weights.read(row, self.caps.read(row)?)?, tile.columns);
            note_held(self.held.next(), tile.columns, values.iter().map(Cell::get));
            let [sum, size] =
                sums(simd, width, [values], kernel!(|[weight]| [weight, weight.abs()]));
            // Weights that sum to 1 but for rounding leave nothing to save them from ruin.
            let is_invested = (1.0 - sum).abs() <= size * f64::EPSILON * (width as f64).sqrt();
            let bond = if is_invested { 0.0 } else { 1.0 - sum };
            map(simd, values, [values, tile.current], kernel!(|[own, market]| own / market));
            let one = &[Cell::new(1.0)];
            let targets = Targets { values, scale: one, mean: one, bond };
            self.books.trade(simd, steps, &targets, bond_growth, &outcomes)?;
        } else {
            note_held(self.held.next(), tile.columns, self.books.shares());
            self.books.hold(simd, steps, bond_growth, &outcomes)?;
        }
        if let Some(growth) = self.last_growth {
            *self.out.next().expect("one per row") = growth * kept[0].get();
        }
        self.last_growth = steps.price_growth.first().map(|price| price.get() * growth[0].get());
        Ok(())
    }
}

fn note_held(row: Option<&mut [f64]>, columns: &[usize], weights: impl Iterator<Item = f64>) {
    if let Some(row) = row {
        columns.iter().zip(weights).for_each(|(&column, weight)| row[column] = weight);
    }
}

impl Visitor for WealthVisitor<'_, '_> {
    const NEEDS_STEPS: bool = true;

    fn needs_single_row(&self) -> bool {
        self.books.has_leavers()
    }

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        dispatch!(self.instruction_set, |simd| {
            for index in 0..steps.tile.shape.rows {
                self.step(simd, &steps.part(index..index + 1))?;
            }
            Ok(())
        })
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.books.change_slots(change);
    }
}
