//! Runs a tape over a tile.

use pulp::Scalar;

use super::instruction::{Instruction, When};
use super::paths::Path;
use super::tape::{Line, Register, Tape};
use super::{Bound, across};
use crate::error::{Error, Fault, Result};
use crate::evaluator::{Evaluation, Evaluator, Reseating, Span, Task};
use crate::panel::Reader;
use crate::real::Real;
use crate::simd::Cells::{Number, Tile};
use crate::simd::{
    InstructionSet, Isa, Prefetcher, dispatch, kernel, map, sum_rows, summing, update_rows,
};
use crate::tile::{Buffer, MAX_ROWS, Row, gather, padded, tile_cells};

pub struct Machine<'a> {
    registers: Registers,
    state: State<'a>,
    instruction_set: InstructionSet,
}

struct Registers {
    vectors: Buffer,
    vector_cells: usize,
    scalars: Buffer,
}

/// What lasts from one tile to the next.
struct State<'a> {
    formula: &'a Bound<'a>,
    paths: Vec<Path<'a>>,
    signals: Vec<Reader<'a>>,
    scratch: Buffer,
}

impl<'a> Machine<'a> {
    pub(super) fn new(formula: &'a Bound<'a>, capacity: usize) -> Result<Self> {
        let tapes = formula.tapes.all();
        let most = |count: fn(&Tape) -> usize| tapes.into_iter().map(count).max().unwrap_or(0);
        let vector_cells = tile_cells(capacity);
        let registers = Registers {
            vectors: Buffer::new(most(|tape| tape.vectors) * vector_cells)?,
            vector_cells,
            scalars: Buffer::new(most(|tape| tape.scalars) * MAX_ROWS)?,
        };
        let paths = formula.tapes.paths.iter().map(|&(operator, is_vector)| {
            Path::new(operator, formula.clock, if is_vector { padded(capacity) } else { 1 })
        });
        let state = State {
            formula,
            paths: paths.collect::<Result<_>>()?,
            signals: formula.signals.iter().map(|&signal| Reader::new(signal)).collect(),
            scratch: Buffer::new(capacity)?,
        };
        Ok(Self { registers, state, instruction_set: InstructionSet::current() })
    }

    fn run(&mut self, tape: &Tape, span: &Span) -> Result<()> {
        let (registers, state) = (&self.registers, &mut self.state);
        dispatch!(self.instruction_set, |simd| {
            let upcoming = Prefetcher::new(span.upcoming, tape.lines.len());
            for line in &tape.lines {
                upcoming.advance(simd);
                state.execute(simd, line, registers, span)?;
            }
            Ok(())
        })
    }
}

impl Evaluator for Machine<'_> {
    fn restart(&mut self) {
        self.state.paths.iter_mut().for_each(Path::restart);
    }

    fn reseat(&mut self, reseating: &Reseating) {
        self.state.paths.iter_mut().for_each(|path| path.reseat(reseating));
    }

    fn pass(&mut self, span: &Span) -> Result<()> {
        self.run(&self.state.formula.tapes.pass, span)
    }

    fn evaluate<'s>(&'s mut self, span: &Span<'s>, task: Task) -> Result<Evaluation<'s>> {
        let tapes = self.state.formula.tapes;
        let tape = match task {
            Task::Value => &tapes.value,
            Task::Gradient => &tapes.gradient,
            Task::Slope => &tapes.slope,
            Task::Step { detour: false, .. } => &tapes.step,
            Task::Step { detour: true, .. } => &tapes.detour,
            Task::Horizontal => &tapes.horizontal,
            Task::HessianProduct => &tapes.hessian_product,
        };
        self.run(tape, span)?;
        let [level, value, gradient_scale, gradient, mean, slope, curvature, jumped, moved] =
            tape.results.map(|register| self.registers.get(register, span));
        let level = level[0].get();
        Ok(Evaluation {
            level,
            value,
            gradient,
            gradient_scale,
            mean,
            slope,
            curvature,
            jumped,
            moved,
        })
    }
}

impl Registers {
    /// A vector is a tile, and a scalar has one cell for each row of the tile.
    #[inline(always)]
    fn get<'r>(&'r self, register: Register, span: &Span<'r>) -> Row<'r> {
        match register {
            Register::None => &[],
            Register::Current => span.current,
            Register::Next => span.next,
            Register::Vector(index) => {
                &self.vectors[index * self.vector_cells..][..span.shape.cells()]
            }
            Register::Scalar(index) => &self.scalars[index * MAX_ROWS..][..padded(span.shape.rows)],
        }
    }
}

impl State<'_> {
    #[inline(always)]
    fn execute<S: Isa>(
        &mut self,
        simd: S,
        line: &Line,
        registers: &Registers,
        span: &Span,
    ) -> Result<()> {
        let (shape, width) = (span.shape, span.shape.width);
        let out = registers.get(line.output, span);
        let (u, v) = (registers.get(line.operands[0], span), registers.get(line.operands[1], span));
        let w = registers.get(line.operands[2], span);
        match line.instruction {
            Instruction::Move => map(simd, out, [u, v], kernel!(|[u, v]| u - v)),
            // Not fused, so that a·u - a·v is exactly zero where u = v, as it is in NumPy.
            Instruction::Affine(Real(a), Real(b)) => map(simd, out, [u], kernel!(|[u]| u * a + b)),
            Instruction::Linear(Real(a), Real(b)) => {
                map(simd, out, [u, v], kernel!(|[u, v]| u * a + v * b));
            }
            Instruction::Multiply if w.is_empty() => {
                map(simd, out, [u, v], kernel!(|[u, v]| u * v))
            }
            Instruction::Multiply => map(simd, out, [u, v, w], kernel!(|[u, v, w]| u * v * w)),
            Instruction::Divide => map(simd, out, [u, v], kernel!(|[u, v]| u / v)),
            Instruction::Reciprocal => map(simd, out, [u], kernel!(|[u]| u.reciprocal())),
            Instruction::Map(function) => match &line.power {
                Some(power) => power.apply(simd, out, u),
                None => function.apply(simd, out, u),
            },
            Instruction::Rescale => {
                let rescale = kernel!(|[scale, v, offset]| [v * scale + offset]);
                let inputs = [Number(u), Tile(v), Number(w)];
                update_rows(simd, (shape.rows, shape.stride()), [Tile(out)], inputs, rescale);
            }
            Instruction::Reduce if v.is_empty() => {
                sum_rows(simd, shape, [], [Tile(u)], [out], summing!(|[u], [sum]| ([], [sum + u])));
            }
            Instruction::Reduce if w.is_empty() => {
                let add = summing!(|[u, v], [sum]| ([], [sum + u * v]));
                sum_rows(simd, shape, [], [Tile(u), Tile(v)], [out], add);
            }
            Instruction::Reduce => {
                let add = summing!(|[u, v, w], [sum]| ([], [sum + u * v * w]));
                sum_rows(simd, shape, [], [Tile(u), Tile(v), Tile(w)], [out], add);
            }
            Instruction::Number(Real(number)) => out.iter().for_each(|cell| cell.set(number)),
            Instruction::Count => out.iter().for_each(|cell| cell.set(width as f64)),
            Instruction::Alone => out.iter().for_each(|cell| cell.set(f64::from(width == 1))),
            Instruction::Path(_) if matches!(line.output, Register::Vector(_)) => {
                self.paths[line.path].push(simd, span.first_row, shape.stride(), out, u);
            }
            Instruction::Peek if matches!(line.output, Register::Vector(_)) => {
                self.paths[line.path].peek(simd, span.first_row + 1, out, v);
            }
            _ => self.execute_plainly(line, span, out, [u, v])?,
        }
        Ok(())
    }

    /// The instructions that gain nothing from vector hardware.
    #[inline(never)]
    fn execute_plainly(
        &mut self,
        line: &Line,
        span: &Span,
        out: Row,
        [u, v]: [Row; 2],
    ) -> Result<()> {
        let shape = span.shape;
        let stocks = |tile, row| &shape.row(tile, row)[..shape.width];
        let rows = 0..shape.rows;
        match line.instruction {
            Instruction::Time(when) => {
                let first = span.first_row + usize::from(when == When::Next);
                let clock = self.formula.clock;
                rows.for_each(|row| out[row].set(clock.ticks[first + row] / clock.unit));
            }
            Instruction::Signal { index, per_stock, when } => {
                self.read_signal(index, per_stock, when, span, out)?;
            }
            Instruction::Fill => {
                rows.for_each(|row| {
                    shape.row(out, row).iter().for_each(|cell| cell.set(u[row].get()))
                });
            }
            Instruction::Product => {
                rows.for_each(|row| out[row].set(across::product(stocks(u, row))))
            }
            Instruction::Sign => rows.for_each(|row| out[row].set(across::sign(stocks(u, row)))),
            Instruction::Extreme { largest } => {
                rows.for_each(|row| out[row].set(across::extreme(stocks(u, row), largest)));
            }
            Instruction::Others => {
                rows.for_each(|row| across::others(stocks(out, row), stocks(u, row)))
            }
            Instruction::OthersTangent => rows.for_each(|row| {
                across::others_tangent(
                    stocks(out, row),
                    &self.scratch,
                    stocks(u, row),
                    stocks(v, row),
                );
            }),
            Instruction::Path(_) => {
                self.paths[line.path].push(Scalar, span.first_row, 1, &out[rows], u)
            }
            Instruction::Peek => {
                let path = &mut self.paths[line.path];
                path.peek(Scalar, span.first_row + 1, &out[..1], &v[..1]);
            }
            Instruction::Check { kind, node, positive } => {
                let Some(row) = self.formula.suspect_row else { return Ok(()) };
                let Some(index) =
                    row.checked_sub(span.first_row).filter(|index| rows.contains(index))
                else {
                    return Ok(());
                };
                let is_scalar = matches!(line.operands[0], Register::Scalar(_));
                let values = if is_scalar { &u[index..=index] } else { stocks(u, index) };
                for (value, &column) in values.iter().map(|cell| cell.get()).zip(span.columns) {
                    if !value.is_finite() || (positive && value <= 0.0) {
                        let column = Some(column).filter(|_| !is_scalar);
                        return Err(Error::Fault(Fault {
                            kind,
                            row,
                            column,
                            value,
                            node: Some(node),
                        }));
                    }
                }
            }
            other => unreachable!("{other:?} runs on vectors"),
        }
        Ok(())
    }

    fn read_signal(
        &mut self,
        index: usize,
        per_stock: bool,
        when: When,
        span: &Span,
        out: Row,
    ) -> Result<()> {
        let signal = &mut self.signals[index];
        for index in 0..span.shape.rows {
            let row = match when {
                When::Always => 0,
                When::Now => span.first_row + index,
                When::Next => span.first_row + index + 1,
            };
            if !per_stock {
                out[index].set(signal.read(row)?[0]);
                continue;
            }
            let out = span.shape.row(out, index);
            gather(out, signal.read(row)?, span.columns);
            if when == When::Next {
                // A stock that is leaving may have no signal any more: it keeps its last.
                let last = signal.read_step(row - 1)?.0;
                for (cell, &column) in out.iter().zip(span.columns) {
                    if cell.get().is_nan() {
                        cell.set(last[column]);
                    }
                }
            }
        }
        Ok(())
    }
}
