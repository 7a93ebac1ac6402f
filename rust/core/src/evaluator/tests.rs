//! Each stock's drift, from every evaluator, against a closed form and against the curvature.

use std::thread;

use super::*;
use crate::black_box::{BlackBox, PathFunction};
use crate::formula::{Clock, Formula, Operation, Role, SourceNode};
use crate::market::{Market, Schedule, Universes};
use crate::panel::Panel;
use crate::parallel::Host;
use crate::real::Real;
use crate::simd::Function;
use crate::tile::{Buffer, gather};
use crate::walk::Additive;

const STOCKS: usize = 3;
const WEIGHTS: [[f64; STOCKS]; 3] = [[0.5, 0.3, 0.2], [0.45, 0.33, 0.22], [0.3, 0.42, 0.28]];
const CLOCK: Clock = Clock { rows: WEIGHTS.len(), ticks: &[], unit: 1.0 };

type Vector = [f64; STOCKS];
type Nodes = Vec<(Operation, Vec<usize>)>;

fn step(row: usize) -> Vector {
    std::array::from_fn(|stock| WEIGHTS[row + 1][stock] - WEIGHTS[row][stock])
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// ∇²G v for G = (Σ √z)².
fn hessian_times(z: &[f64], v: &[f64]) -> Vector {
    let (sum, slope) = (0..STOCKS)
        .fold((0.0, 0.0), |(sum, slope), at| (sum + z[at].sqrt(), slope + v[at] / z[at].sqrt()));
    std::array::from_fn(|at| 0.5 * (slope - sum * v[at] / z[at]) / z[at].sqrt())
}

fn diversity(z: &[f64]) -> f64 {
    z.iter().map(|z| z.sqrt()).sum::<f64>().powi(2)
}

fn diversity_gradient(z: &[f64]) -> Vec<f64> {
    z.iter().map(|own| (diversity(z) / own).sqrt()).collect()
}

fn diversity_drifts(z: &[f64], row: usize) -> Vector {
    let product = hessian_times(z, &step(row));
    std::array::from_fn(|stock| -0.5 * step(row)[stock] * product[stock] / diversity(z))
}

/// `nodes`, and then (Σ √z)² of the last.
fn diversity_of(mut nodes: Nodes) -> Nodes {
    let z = nodes.len() - 1;
    nodes.extend([
        (Operation::Function(Function::Power(Real(0.5))), vec![z]),
        (Operation::Sum, vec![z + 1]),
        (Operation::Number(2.0), vec![]),
        (Operation::Power, vec![z + 2, z + 3]),
    ]);
    nodes
}

/// Checks the fused kernel, and the tape, which is what twice the formula runs on.
fn check_formula(mut nodes: Nodes, check: impl Fn(&dyn Functional) + Sync) {
    for _ in 0..2 {
        let source = nodes.iter().cloned();
        let source = source.map(|(operation, operands)| SourceNode { operation, operands });
        let formula = Formula::compile(source.collect(), Role::Generator);
        let job = || {
            formula.run(CLOCK, &[], |generator| {
                check(generator);
                Ok(())
            })
        };
        // Without optimisation, the inlined kernels need more stack than a test's thread has.
        let roomy = thread::Builder::new().stack_size(64 << 20);
        thread::scope(|scope| roomy.spawn_scoped(scope, job).unwrap().join().unwrap()).unwrap();
        nodes.push((Operation::Add, vec![nodes.len() - 1; 2]));
    }
}

/// Takes the first `rows` steps as one tile.
fn assert_drifts(
    generator: &dyn Functional,
    rows: usize,
    error: f64,
    of: impl Fn(usize) -> Vector,
) {
    let (shape, columns) = (Shape { rows, width: STOCKS }, [0, 1, 2]);
    let cells = Buffer::new(WEIGHTS.len() * shape.stride()).unwrap();
    for (row, weights) in WEIGHTS.iter().enumerate() {
        gather(shape.row(&cells, row), weights, &columns);
    }
    let (current, next) = (&cells[..shape.cells()], &cells[shape.stride()..][..shape.cells()]);
    let tile = Tile {
        first_row: 0,
        shape,
        columns: &columns,
        current,
        next,
        upcoming: Default::default(),
    };
    let task = |by_stock| Task::Step { may_leak: rows == 1, gradient: Gradient::Full, by_stock };
    let mut evaluator = generator.evaluator(STOCKS).unwrap();
    assert!(evaluator.evaluate(&tile, task(false)).unwrap().drift_by_stock.is_empty());

    evaluator.restart();
    let evaluation = evaluator.evaluate(&tile, task(true)).unwrap();
    for row in 0..rows {
        let drifts = &shape.row(evaluation.drift_by_stock, row)[..STOCKS];
        for (drift, wanted) in drifts.iter().zip(of(row)) {
            assert!((drift.get() - wanted).abs() < error, "{drift:?} for {wanted} on row {row}");
        }
        let total: f64 = drifts.iter().map(|drift| drift.get()).sum();
        assert!((total + 0.5 * evaluation.curvature[row].get()).abs() < 1e-16);
    }
}

#[test]
fn diversity_with_and_without_a_path() {
    let x = (Operation::Input, vec![]);
    check_formula(diversity_of(vec![x.clone()]), |generator| {
        assert_drifts(generator, 2, 1e-16, |row| diversity_drifts(&WEIGHTS[row], row));
    });
    let with_peak = vec![x, (Operation::RunningMax, vec![0]), (Operation::Add, vec![0, 1])];
    check_formula(diversity_of(with_peak), |generator| {
        let z = |row: usize| {
            [0, 1, 2].map(|at| WEIGHTS[row][at] + WEIGHTS[row][at].max(WEIGHTS[0][at]))
        };
        for rows in [1, 2] {
            assert_drifts(generator, rows, 1e-16, |row| diversity_drifts(&z(row), row));
        }
    });
}

#[test]
fn entropy_and_the_geometric_mean() {
    let logarithms = vec![(Operation::Input, vec![]), (Operation::Function(Function::Ln), vec![0])];
    let entropy = vec![
        (Operation::Multiply, vec![0, 1]),
        (Operation::Sum, vec![2]),
        (Operation::Alone, vec![]),
        (Operation::Subtract, vec![4, 3]),
    ];
    check_formula([logarithms.clone(), entropy].concat(), |generator| {
        assert_drifts(generator, 2, 1e-16, |row| {
            let value = -dot(&WEIGHTS[row], &WEIGHTS[row].map(f64::ln));
            [0, 1, 2].map(|at| 0.5 * step(row)[at].powi(2) / WEIGHTS[row][at] / value)
        });
    });
    let mean = vec![(Operation::Mean, vec![1]), (Operation::Function(Function::Exp), vec![2])];
    check_formula([logarithms, mean].concat(), |generator| {
        assert_drifts(generator, 2, 1e-16, |row| {
            let moves = [0, 1, 2].map(|at| step(row)[at] / WEIGHTS[row][at]);
            moves.map(|own| own * (own - moves.iter().sum::<f64>() / 3.0) / 6.0)
        });
    });
}

#[test]
fn an_additive_generator_has_kappa_in_place_of_one_over_g() {
    check_formula(diversity_of(vec![(Operation::Input, vec![])]), |generator| {
        let market = Market {
            caps: Panel::from_slice(WEIGHTS.as_flattened(), STOCKS),
            returns: None,
            price_returns: None,
            members: None,
            delisting_return: 0.0,
            halts: &[],
        };
        let (universes, host) = (Universes::everything(STOCKS).unwrap(), Host::with_threads(1));
        let additive = Additive::new(generator, &market, &universes, Schedule(None), host).unwrap();
        let gain = |row: usize| dot(&diversity_gradient(&WEIGHTS[row]), &step(row));
        assert_drifts(&additive, 2, 1e-16, |row| {
            let wealth = diversity(&WEIGHTS[0]) + (0..row).map(gain).sum::<f64>();
            let kappa = (gain(row) / wealth).ln_1p() / gain(row);
            diversity_drifts(&WEIGHTS[row], row).map(|it| it * diversity(&WEIGHTS[row]) * kappa)
        });
    });
}

/// (Σ √x)² on the first row, with the derivatives that a user might supply.
struct Supplied {
    gradient: bool,
    curvature: bool,
}

impl PathFunction for Supplied {
    fn record(&self, _: usize, _: &[usize], _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn value(&self, current: &[f64]) -> Result<f64> {
        Ok(diversity(current))
    }

    fn try_value(&self, current: &[f64]) -> Result<f64> {
        self.value(current)
    }

    fn gradient(&self, current: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(self.gradient.then(|| diversity_gradient(current)))
    }

    fn curvature(&self, direction: &[f64]) -> Result<Option<f64>> {
        Ok(self.curvature.then(|| dot(direction, &hessian_times(&WEIGHTS[0], direction))))
    }
}

#[test]
fn a_path_function_with_any_of_its_derivatives() {
    for (gradient, curvature, error) in
        [(false, false, 1e-9), (true, false, 1e-10), (false, true, 1e-16)]
    {
        let function = &Supplied { gradient, curvature };
        let generator = BlackBox { function, role: Role::Generator };
        assert_drifts(&generator, 1, error, |row| diversity_drifts(&WEIGHTS[row], row));
    }
}
