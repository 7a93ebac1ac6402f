//! The wealth of any weights, with the rest in the bond.

use std::cell::Cell;
use std::ops::Range;

use super::books::{Books, Costs, Entries, Targets};
use super::course::{Course, Stretch, Visitor};
use super::{Market, Schedule, Universes, is_listed};
use crate::error::{Kind, Result};
use crate::evaluator::Reseating;
use crate::memory;
use crate::panel::{Panel, Reader};
use crate::parallel::{Host, Watch, block_rows, blocks};
use crate::simd::{InstructionSet, Isa, dispatch, kernel, map, sums};
use crate::tile::{Buffer, PerRow, gather};

/// Given weights, checked against the stocks that are listed.
pub(super) struct GivenWeights<'a> {
    weights: Reader<'a>,
    checked: Vec<f64>,
}

impl<'a> GivenWeights<'a> {
    pub fn new(weights: Panel<'a>) -> Result<Self> {
        Ok(Self { weights: Reader::new(weights), checked: memory::filled(0.0, weights.columns())? })
    }

    /// One row, with 0 for the NaN of a stock that is not listed.
    pub fn read(&mut self, row: usize, caps: &[f64]) -> Result<&[f64]> {
        for (column, (&weight, &cap)) in self.weights.read(row)?.iter().zip(caps).enumerate() {
            self.checked[column] = match is_listed(cap) {
                true if weight.is_finite() => weight,
                true => return Err(Kind::Weight.at(row, column, weight)),
                false if weight == 0.0 || weight.is_nan() => 0.0,
                false => return Err(Kind::UnlistedWeight.at(row, column, weight)),
            };
        }
        Ok(&self.checked)
    }
}

/// Fills `out` with V from 1. `listed` holds every listed stock, and `bond` is its price by row.
#[allow(clippy::too_many_arguments)]
pub fn wealth(
    market: &Market,
    listed: &Universes,
    weights: Panel,
    bond: &[f64],
    schedule: Schedule,
    costs: Costs,
    out: &mut [f64],
    host: Host,
) -> Result<()> {
    let steps =
        blocks(market.rows() - 1, block_rows(market.columns()), |row| schedule.rebalances(row));
    let mut rest = &mut out[1..];
    let with_out = |steps: Range<usize>| {
        (steps.clone(), rest.split_off_mut(..steps.len()).expect("one per row"))
    };
    let tasks = steps.into_iter().map(with_out).collect();
    let work = |course: &mut Course, (steps, out): (Range<usize>, &mut [f64]), watch: &Watch| {
        let mut investor = Investor {
            instruction_set: InstructionSet::current(),
            books: Books::new(listed.capacity, costs)?,
            entries: Default::default(),
            caps: market.cap_reader(),
            weights: GivenWeights::new(weights)?,
            tilts: Buffer::new(listed.capacity)?,
            bond,
            schedule,
            last_growth: None,
            out: out.iter_mut(),
        };
        course.seek(steps.start)?;
        course.walk(steps.end + 1, watch, &mut investor)
    };
    host.run(tasks, || Course::new(market, listed), work)?;
    compound(out)
}

/// Turns the growth into each row into wealth from 1.
pub(super) fn compound(series: &mut [f64]) -> Result<()> {
    let mut wealth = 1.0;
    series[0] = 1.0;
    for (row, growth) in series.iter_mut().enumerate() {
        wealth *= *growth;
        if !wealth.is_normal() {
            return Err(Kind::Overflow.on(row));
        }
        *growth = wealth;
    }
    Ok(())
}

struct Investor<'a, 'o> {
    instruction_set: InstructionSet,
    books: Books,
    entries: [PerRow; 3],
    caps: Reader<'a>,
    weights: GivenWeights<'a>,
    tilts: Buffer,
    bond: &'a [f64],
    schedule: Schedule<'a>,
    last_growth: Option<f64>,
    out: std::slice::IterMut<'o, f64>,
}

impl Investor<'_, '_> {
    /// Takes a stretch of one row.
    #[inline(always)]
    fn step<S: Isa>(&mut self, simd: S, stretch: &Stretch) -> Result<()> {
        let (span, row) = (&stretch.span, stretch.span.first_row);
        let [kept, turnover, growth] = &self.entries;
        let entries = Entries { kept, turnover, growth };
        let bond_growth = self.bond.get(row + 1).map_or(1.0, |next| next / self.bond[row]);
        if self.schedule.rebalances(row) {
            let (values, width) = (span.shape.row(&self.tilts, 0), span.shape.width);
            gather(values, self.weights.read(row, self.caps.read(row)?)?, span.columns);
            let [sum, size] =
                sums(simd, width, [values], kernel!(|[weight]| [weight, weight.abs()]));
            // Weights that sum to 1 but for rounding leave nothing to save them from ruin.
            let is_invested = (1.0 - sum).abs() <= size * f64::EPSILON * (width as f64).sqrt();
            let bond = if is_invested { 0.0 } else { 1.0 - sum };
            map(simd, values, [values, span.current], kernel!(|[own, market]| own / market));
            let one = &[Cell::new(1.0)];
            let targets = Targets { values, scale: one, mean: one, bond };
            self.books.trade(simd, stretch, &targets, bond_growth, &entries)?;
        } else {
            self.books.hold(simd, stretch, bond_growth, &entries)?;
        }
        if let Some(growth) = self.last_growth {
            *self.out.next().expect("one per row") = growth * kept[0].get();
        }
        self.last_growth = stretch.price_growth.first().map(|price| price.get() * growth[0].get());
        Ok(())
    }
}

impl Visitor for Investor<'_, '_> {
    const NEEDS_STEPS: bool = true;

    fn needs_single_row(&self) -> bool {
        self.books.has_strays()
    }

    fn visit(&mut self, stretch: &Stretch) -> Result<()> {
        dispatch!(self.instruction_set, |simd| {
            for index in 0..stretch.span.shape.rows {
                self.step(simd, &stretch.part(index..index + 1))?;
            }
            Ok(())
        })
    }

    fn reseat(&mut self, reseating: &Reseating) {
        self.books.reseat(reseating);
    }
}
