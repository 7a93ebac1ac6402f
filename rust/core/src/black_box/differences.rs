//! Central differences around one point.
//!
//! Market weights are positive, so a generator's steps are a fixed share of each weight. Any other
//! path can cross zero and has no scale of its own, so there the step is searched for.

use super::PathFunction;
use crate::error::Result;
use crate::formula::Role;

/// The relative step of a two-point difference: the cube root of the machine's precision.
const GRADIENT_STEP: f64 = 6e-6;

/// That of a mixed second difference: a little above the fourth root.
const MIXED_STEP: f64 = 3e-4;

/// The range of the relative step of a five-point difference.
const SMALLEST_STEP: f64 = 1e-6;
const LARGEST_STEP: f64 = 2e-3;

/// A search stops where halving the step changes the fit by no more than this share of it.
const AGREEMENT: f64 = 1e-9;
const NEAR_AGREEMENT: f64 = 3e-5;
const MOST_HALVINGS: usize = 200;

/// The directions that matter, and the slope along the first.
pub struct Known {
    pub step: Vec<f64>,
    pub slope: f64,
    pub second: Option<Vec<f64>>,
}

pub struct Point<'a> {
    function: &'a dyn PathFunction,
    role: Role,
    pub x: Vec<f64>,
    pub value: f64,
    /// The size of a large move in each coordinate.
    scales: Vec<f64>,
}

/// The first and second derivatives along a direction, to fourth order in the step `h`.
#[derive(Clone, Copy)]
pub struct Fit {
    pub slope: f64,
    pub curvature: f64,
    h: f64,
}

impl Fit {
    /// From the function's changes at ±h and ±2h.
    fn new(h: f64, [up, down]: [f64; 2], [far_up, far_down]: [f64; 2]) -> Self {
        let slope = (8.0 * (up - down) - (far_up - far_down)) / (12.0 * h);
        Self { slope, curvature: (16.0 * (up + down) - (far_up + far_down)) / (12.0 * h * h), h }
    }

    /// The change in the function that a slope and a curvature make over this step.
    fn effect(&self, slope: f64, curvature: f64) -> f64 {
        (slope.abs() + curvature.abs() * self.h) * self.h
    }
}

/// a + factor·b.
fn shifted(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

impl<'a> Point<'a> {
    pub fn new(function: &'a dyn PathFunction, role: Role, x: Vec<f64>) -> Result<Self> {
        let least = if role == Role::Generator { 0.0 } else { 1.0 };
        let scales = x.iter().map(|x| x.abs().max(least)).collect();
        Ok(Self { function, role, value: function.value(&x)?, x, scales })
    }

    pub fn move_to(&self, target: &[f64]) -> Vec<f64> {
        shifted(target, -1.0, &self.x)
    }

    /// The largest move of a coordinate, relative to its scale.
    fn size(&self, direction: &[f64]) -> f64 {
        direction.iter().zip(&self.scales).map(|(v, scale)| (v / scale).abs()).fold(0.0, f64::max)
    }

    fn axis(&self, coordinate: usize) -> Vec<f64> {
        (0..self.x.len()).map(|other| f64::from(other == coordinate)).collect()
    }

    pub fn along(&self, direction: &[f64]) -> Result<Fit> {
        let size = self.size(direction);
        if size == 0.0 {
            return Ok(Fit { slope: 0.0, curvature: 0.0, h: 1.0 });
        }
        let changes = |h: f64| {
            let at = |step| match (self.role, shifted(&self.x, step, direction)) {
                (Role::Generator, point) => self.function.value(&point),
                // A step too small to move x would make any function look flat.
                (Role::Functional, point) if point == self.x => Ok(f64::NAN),
                (Role::Functional, point) => self.function.try_value(&point),
            };
            Ok([at(h)? - self.value, at(-h)? - self.value])
        };
        if self.role == Role::Functional {
            return self.search(2.0 * LARGEST_STEP / size, changes);
        }
        // Well inside the move itself, in case the function bends on that scale.
        let h = (size / 16.0).clamp(SMALLEST_STEP, LARGEST_STEP) / size;
        Ok(Fit::new(h, changes(h)?, changes(2.0 * h)?))
    }

    /// Halves the step until two fits agree, or until rounding makes them drift apart again.
    fn search(&self, h: f64, changes: impl Fn(f64) -> Result<[f64; 2]>) -> Result<Fit> {
        let rounding = 16.0 * f64::EPSILON * self.value.abs();
        let mut far = changes(h)?;
        let first = Fit::new(h, far, changes(2.0 * h)?);
        let (mut fit, mut gap) = (first, f64::NAN);
        for _ in 0..MOST_HALVINGS {
            let near = changes(fit.h / 2.0)?;
            let finer = Fit::new(fit.h / 2.0, near, far);
            let difference = finer.effect(finer.slope - fit.slope, finer.curvature - fit.curvature);
            let size = near[0].abs() + near[1].abs();
            if gap < NEAR_AGREEMENT && difference > gap * size {
                break;
            }
            (far, fit, gap) = (near, finer, difference / size);
            if difference <= AGREEMENT * size + rounding {
                break;
            }
        }
        // At a kink the fits never agree, and the curvature doubles with each halving.
        let is_kink = gap > NEAR_AGREEMENT
            && first.h > 1e6 * fit.h
            && fit.curvature.abs() > 1e5 * first.curvature.abs();
        Ok(if is_kink { Fit { slope: f64::NAN, curvature: f64::NAN, ..fit } } else { fit })
    }

    /// The gradient, or where only some directions matter, its projection onto them.
    pub fn gradient(&self, known: Option<Known>) -> Result<Vec<f64>> {
        if let Some(gradient) = self.function.gradient(&self.x)? {
            return Ok(gradient);
        }
        if let Some(known) = known {
            return self.projection(known);
        }
        let partial = |coordinate: usize| {
            let axis = self.axis(coordinate);
            if self.role == Role::Functional {
                return Ok(self.along(&axis)?.slope);
            }
            let h = GRADIENT_STEP * self.scales[coordinate];
            let (high, low) = (shifted(&self.x, h, &axis), shifted(&self.x, -h, &axis));
            let rise = self.function.value(&high)? - self.function.value(&low)?;
            Ok(rise / (high[coordinate] - low[coordinate]))
        };
        (0..self.x.len()).map(partial).collect()
    }

    /// A gradient that is right along `step`, and costs no more than that.
    pub fn gradient_along(&self, step: &[f64]) -> Result<Vec<f64>> {
        match self.function.gradient(&self.x)? {
            Some(gradient) => Ok(gradient),
            None => {
                let slope = self.along(step)?.slope;
                self.projection(Known { step: step.to_vec(), slope, second: None })
            }
        }
    }

    /// Δᵢ(∇²FΔ)ᵢ for each stock, which add up to `curvature`.
    ///
    /// That is known to more digits than they are, so they share out what they miss of it.
    pub fn split_curvature(&self, step: &[f64], curvature: f64) -> Result<Vec<f64>> {
        if self.size(step) == 0.0 {
            return Ok(vec![0.0; step.len()]);
        }
        let h = MIXED_STEP / self.size(step);
        let (ahead, behind) = (shifted(&self.x, h, step), shifted(&self.x, -h, step));
        let gradients = self.function.gradient(&ahead)?.zip(self.function.gradient(&behind)?);
        let part = |stock: usize| {
            if let Some((ahead, behind)) = &gradients {
                return Ok(step[stock] * (ahead[stock] - behind[stock]) / (2.0 * h));
            }
            let axis = self.axis(stock);
            let given =
                |side: f64| self.function.curvature(&shifted(step, side * step[stock], &axis));
            if let Some((with, without)) = given(1.0)?.zip(given(-1.0)?) {
                return Ok((with - without) / 4.0);
            }
            let own = MIXED_STEP * self.scales[stock];
            let rise = |from: &[f64]| -> Result<f64> {
                let at = |side: f64| self.function.value(&shifted(from, side * own, &axis));
                Ok(at(1.0)? - at(-1.0)?)
            };
            Ok(step[stock] * (rise(&ahead)? - rise(&behind)?) / (4.0 * h * own))
        };
        let parts = (0..step.len()).map(part).collect::<Result<Vec<f64>>>()?;
        let missed = curvature - parts.iter().sum::<f64>();
        // Where every part is lost in rounding, the moves are all that there is to go by.
        let measure = if parts.iter().any(|&part| part != 0.0) { &parts } else { step };
        let sizes: Vec<f64> = measure.iter().map(|size| size.abs()).collect();
        Ok(shifted(&parts, missed / sizes.iter().sum::<f64>(), &sizes))
    }

    /// Gram-Schmidt, with each coordinate measured in its scale.
    fn projection(&self, Known { step, slope, second }: Known) -> Result<Vec<f64>> {
        let relative =
            |v: &[f64]| v.iter().zip(&self.scales).map(|(v, scale)| v / scale).collect::<Vec<_>>();
        let inner = |a: &[f64], b: &[f64]| {
            relative(a).iter().zip(relative(b)).map(|(a, b)| a * b).sum::<f64>()
        };
        let share = |amount: f64, of: &[f64]| {
            if self.size(of) == 0.0 { 0.0 } else { amount / inner(of, of) }
        };

        let mut sum = shifted(&vec![0.0; step.len()], share(slope, &step), &step);
        if let Some(second) = second {
            let without_step = |v: &[f64]| shifted(v, -share(inner(v, &step), &step), &step);
            // With two stocks all moves are parallel. What is left is rounding, and not orthogonal.
            let rest = without_step(&without_step(&second));
            if self.size(&rest) > 1e-14 * self.size(&second) {
                sum = shifted(&sum, share(self.along(&rest)?.slope, &rest), &rest);
            }
        }
        Ok(relative(&relative(&sum)))
    }

    /// ∇²F v, by polarisation, with both directions cut to the lengths over which F is smooth.
    pub fn hessian_product(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let second = |v: &[f64]| match self.function.curvature(v)? {
            Some(curvature) => Ok(curvature),
            None => Ok(self.along(v)?.curvature),
        };
        let (zeros, length) = (vec![0.0; direction.len()], self.along(direction)?.h);
        let entry = |coordinate: usize| {
            let own_length = self.along(&self.axis(coordinate))?.h;
            let axis = shifted(&zeros, own_length, &self.axis(coordinate));
            let (sum, difference) =
                (shifted(&axis, length, direction), shifted(&axis, -length, direction));
            Ok((second(&sum)? - second(&difference)?) / (4.0 * length * own_length))
        };
        (0..direction.len()).map(entry).collect()
    }
}
