//! What a summary needs of some series that takes a loop over their rows.

use std::array::from_fn;

use crate::error::Result;
use crate::parallel::{Host, Watch};
use crate::simd::{InstructionSet, dispatch, inlined};

/// The series that go side by side. Each alone would wait on its own additions.
const ABREAST: usize = 4;

type Abreast = [f64; ABREAST];

/// For each series: the sum of the squared deviations of its steps from their mean, and its deepest
/// fall from an earlier peak. Then those two for it plus `base`, unless that is empty. Then the least
/// and the most that it rises from one of `ends` to the next. All must be equally long.
pub fn variations(
    series: &[&[f64]],
    base: &[f64],
    ends: &[usize],
    out: &mut [[f64; 6]],
    host: Host,
) -> Result<()> {
    let rows = series.first().map_or(0, |it| it.len());
    let work = |(): &mut (), (series, out): (&[&[f64]], &mut [[f64; 6]]), watch: &Watch| {
        let series: [_; ABREAST] = from_fn(|at| &series[at.min(series.len() - 1)][..rows]);
        let level = inlined!(|row: usize| -> Abreast { from_fn(|at| series[at][row]) });
        let raised = inlined!(|row: usize| level(row).map(|level| level + base[row]));
        let found = dispatch!(InstructionSet::current(), |_simd| {
            [variation(rows, level), variation(base.len(), raised), extreme_rises(ends, level)]
        });
        for (at, out) in out.iter_mut().enumerate() {
            *out = from_fn(|which| found.as_flattened()[which][at]);
        }
        watch.check()
    };
    let tasks = series.chunks(ABREAST).zip(out.chunks_mut(ABREAST)).collect();
    host.for_numbers(rows * series.len()).run(tasks, || Ok(()), work).map(drop)
}

#[inline(always)]
fn variation(rows: usize, level: impl Fn(usize) -> Abreast) -> [Abreast; 2] {
    let [mut squares, mut fall] = [[0.0; ABREAST]; 2];
    if rows > 1 {
        let (mut before, mut peak, last) = (level(0), level(0), level(rows - 1));
        let mean: Abreast = from_fn(|at| (last[at] - before[at]) / (rows - 1) as f64);
        for row in 1..rows {
            let level = level(row);
            squares = from_fn(|at| squares[at] + (level[at] - before[at] - mean[at]).powi(2));
            peak = from_fn(|at| larger(peak[at], level[at]));
            fall = from_fn(|at| larger(fall[at], peak[at] - level[at]));
            before = level;
        }
    }
    [squares, fall]
}

#[inline(always)]
fn extreme_rises(ends: &[usize], level: impl Fn(usize) -> Abreast) -> [Abreast; 2] {
    let (mut least, mut most) = ([f64::INFINITY; ABREAST], [f64::NEG_INFINITY; ABREAST]);
    for pair in ends.windows(2) {
        let (before, after) = (level(pair[0]), level(pair[1]));
        let rise: Abreast = from_fn(|at| after[at] - before[at]);
        least = from_fn(|at| if least[at] < rise[at] { least[at] } else { rise[at] });
        most = from_fn(|at| larger(most[at], rise[at]));
    }
    [least, most]
}

/// Unlike `max`, this is a single instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
