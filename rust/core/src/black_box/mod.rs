//! Any function of the stopped path, differentiated by central differences.

mod differences;

use differences::{Fit, Known, Point};

use crate::error::Result;
use crate::evaluator::{Evaluation, Evaluator, Functional, Gradient, SlotChange, Task, Tile};
use crate::formula::Role;
use crate::tile::{Buffer, PACK, Row};

/// The user's function, and the path that it sees. Vectors are in order of column.
pub trait PathFunction: Sync {
    /// Makes `row` the last row of the path, whether it is new or not.
    fn record(&self, row: usize, columns: &[usize], values: &[f64]) -> Result<()>;

    /// The value after a vertical move to `current`. It is finite, and positive for a generator.
    fn value(&self, current: &[f64]) -> Result<f64>;

    /// The same at a point that may be outside the function's domain, where it is NaN.
    fn try_value(&self, current: &[f64]) -> Result<f64>;

    /// The gradient after a vertical move to `current`, if the user supplies it.
    fn gradient(&self, current: &[f64]) -> Result<Option<Vec<f64>>>;

    /// vᵀ∇²F v on the last row, if the user supplies it.
    fn curvature(&self, direction: &[f64]) -> Result<Option<f64>>;
}

pub struct BlackBox<'a> {
    pub function: &'a dyn PathFunction,
    pub role: Role,
}

impl Functional for BlackBox<'_> {
    fn evaluator(&self, capacity: usize) -> Result<Box<dyn Evaluator + '_>> {
        Ok(Box::new(Prober {
            black_box: self,
            gradient: Buffer::new(capacity)?,
            drifts: Buffer::new(capacity)?,
            scalars: Buffer::new(7 * PACK)?,
        }))
    }

    fn reach(&self, _: usize) -> usize {
        0
    }

    fn is_serial(&self) -> bool {
        true
    }
}

struct Prober<'a> {
    black_box: &'a BlackBox<'a>,
    gradient: Buffer,
    drifts: Buffer,
    scalars: Buffer,
}

/// A tile's single row, with its slots in order of column.
struct Sorted {
    slots: Vec<usize>,
    columns: Vec<usize>,
}

impl Sorted {
    fn new(tile: &Tile) -> Self {
        let mut slots: Vec<usize> = (0..tile.shape.width).collect();
        slots.sort_by_key(|&slot| tile.columns[slot]);
        Self { columns: slots.iter().map(|&slot| tile.columns[slot]).collect(), slots }
    }

    fn read(&self, row: Row) -> Vec<f64> {
        self.slots.iter().map(|&slot| row[slot].get()).collect()
    }

    fn write(&self, row: Row, values: impl Iterator<Item = f64>) {
        self.slots.iter().zip(values).for_each(|(&slot, value)| row[slot].set(value));
    }
}

impl Evaluator for Prober<'_> {
    // The path is kept by row and column, so it needs neither.
    fn restart(&mut self) {}

    fn change_slots(&mut self, _: &SlotChange) {}

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        let sorted = Sorted::new(tile);
        self.black_box.function.record(tile.first_row, &sorted.columns, &sorted.read(tile.current))
    }

    fn evaluate<'s>(&'s mut self, tile: &Tile<'s>, task: Task) -> Result<Evaluation<'s>> {
        let BlackBox { function, role } = *self.black_box;
        let sorted = Sorted::new(tile);
        let (x, next) = (sorted.read(tile.current), sorted.read(tile.next));
        function.record(tile.first_row, &sorted.columns, &x)?;
        let point = Point::new(function, role, x)?;

        let is_generator = role == Role::Generator;
        let divisor = if is_generator { point.value } else { 1.0 };
        let keep = |at: usize, number: f64| {
            self.scalars[at * PACK].set(number);
            &self.scalars[at * PACK..][..PACK]
        };
        let keep_value =
            |at: usize, value: f64| keep(at, if is_generator { value.ln() } else { value });
        let mut evaluation = Evaluation {
            value: keep_value(0, point.value),
            gradient_scale: keep(1, divisor.recip()),
            gradient: &self.gradient[..tile.shape.stride()],
            ..Evaluation::default()
        };

        let step = point.move_to(&next);
        let gradient = match task {
            Task::Value | Task::Horizontal => Vec::new(),
            Task::Gradient | Task::Slope => point.gradient(None)?,
            Task::HessianProduct => point.hessian_product(&next)?,
            Task::SlopeAlone => point.gradient_along(&step)?,
            Task::Step { gradient, by_stock, .. } => {
                let Fit { slope, curvature, .. } = point.along(&step)?;
                let curvature = function.curvature(&step)?.unwrap_or(curvature);
                evaluation.curvature = keep(2, curvature / divisor);
                if by_stock {
                    let parts = point.split_curvature(&step, curvature)?;
                    sorted.write(&self.drifts, parts.iter().map(|part| -0.5 * part / divisor));
                    evaluation.drift_by_stock = &self.drifts[..tile.shape.stride()];
                }
                evaluation.jumped = keep_value(3, function.value(&next)?);
                let second = |to: Row| point.move_to(&sorted.read(to));
                point.gradient(match gradient {
                    Gradient::Full => None,
                    Gradient::Directional(to) => {
                        Some(Known { step: step.clone(), slope, second: to.map(second) })
                    }
                })?
            }
        };
        let product = |v: &[f64]| gradient.iter().zip(v).map(|(g, v)| g * v).sum::<f64>() / divisor;
        (evaluation.mean, evaluation.slope) = (keep(5, product(&point.x)), keep(6, product(&step)));
        sorted.write(&self.gradient, gradient.into_iter());

        if matches!(task, Task::Horizontal | Task::Step { may_leak: true, .. }) {
            function.record(tile.first_row + 1, &sorted.columns, &next)?;
            evaluation.moved = keep_value(4, function.value(&next)?);
        }
        Ok(evaluation)
    }
}
