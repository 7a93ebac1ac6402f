//! Formulas and Python functions as the core's functionals.

use numpy::{PyArray1, PyReadonlyArray1};
use pathfolio_core::black_box::{BlackBox, PathFunction};
use pathfolio_core::error::Result;
use pathfolio_core::evaluator::Functional;
use pathfolio_core::formula::{self, Clock, Length, List, Operation, Role, SourceNode};
use pathfolio_core::market::{Market, Schedule, Universes};
use pathfolio_core::panel::Panel;
use pathfolio_core::parallel::Host;
use pathfolio_core::real::Real;
use pathfolio_core::simd::Function;
use pathfolio_core::walk::Additive;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Array, panel};
use crate::host::{detached, from_python};

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Formula(formula::Formula);

#[pymethods]
impl Formula {
    /// Each node is a name, the positions of its operands, and a number that some names need.
    #[new]
    fn new(
        py: Python,
        nodes: Vec<(String, Vec<usize>, f64)>,
        is_generator: bool,
    ) -> PyResult<Self> {
        let to_source = |(name, operands, number): (String, _, _)| {
            Ok(SourceNode { operation: operation(&name, number)?, operands })
        };
        let source = nodes.into_iter().map(to_source).collect::<PyResult<_>>()?;
        detached(py, |_| Ok(Self(formula::Formula::compile(source, role(is_generator)))))
    }

    fn tiles(&self) -> usize {
        self.0.tiles()
    }
}

fn role(is_generator: bool) -> Role {
    if is_generator { Role::Generator } else { Role::Functional }
}

pub fn function(name: &str, exponent: f64) -> PyResult<Function> {
    Ok(match name {
        "exp" => Function::Exp,
        "expm1" => Function::ExpM1,
        "log" => Function::Ln,
        "log1p" => Function::Ln1p,
        "tanh" => Function::Tanh,
        "sqrt" => Function::Power(Real(0.5)),
        "power" => Function::Power(Real(exponent)),
        _ => return Err(PyValueError::new_err(format!("unknown operation {name}"))),
    })
}

fn operation(name: &str, number: f64) -> PyResult<Operation> {
    let index = number as usize;
    Ok(match name {
        "x" => Operation::Input,
        "time" => Operation::Time,
        "count" => Operation::Count,
        "alone" => Operation::Alone,
        "number" => Operation::Number(number),
        "series" => Operation::Series(index),
        "table" => Operation::Table(index),
        "constants" => Operation::Constants(index),
        "parameter" => Operation::Parameter { index, per_stock: false },
        "parameters" => Operation::Parameter { index, per_stock: true },
        "labels" => Operation::Labels { index, is_dated: false },
        "dated_labels" => Operation::Labels { index, is_dated: true },
        "add" => Operation::Add,
        "subtract" => Operation::Subtract,
        "multiply" => Operation::Multiply,
        "divide" => Operation::Divide,
        "power" => Operation::Power,
        "negative" => Operation::Negate,
        "logaddexp" => Operation::LogAddExp,
        "group_sum" => Operation::GroupSum,
        "sum_by_rank" => Operation::SumByRank,
        "sum" => Operation::Sum,
        "mean" => Operation::Mean,
        "prod" => Operation::Product,
        "largest" => Operation::Largest,
        "smallest" => Operation::Smallest,
        "rank" => Operation::Rank,
        "less" => Operation::Less,
        "less_equal" => Operation::LessEqual,
        "greater" => Operation::Greater,
        "greater_equal" => Operation::GreaterEqual,
        "and" => Operation::And,
        "or" => Operation::Or,
        "not" => Operation::Not,
        "where" => Operation::Where,
        "abs" => Operation::Abs,
        "maximum" => Operation::Maximum,
        "minimum" => Operation::Minimum,
        "max" => Operation::Max,
        "min" => Operation::Min,
        "take" => Operation::Take(List::Fixed(index)),
        "fitted_take" => Operation::Take(List::Fitted(index)),
        "dated_take" => Operation::Take(List::Dated(index)),
        "piece" => Operation::Piece(index),
        "interp" => Operation::Interp(List::Fixed(index)),
        "fitted_interp" => Operation::Interp(List::Fitted(index)),
        "dated_interp" => Operation::Interp(List::Dated(index)),
        "lag" => Operation::Lag(number as usize),
        "moving_average" => Operation::MovingAverage(Length::Rows(Real(number))),
        "average_over_time" | "average_over_dates" => {
            Operation::MovingAverage(Length::Duration(Real(number)))
        }
        "ewma" => Operation::Ewma { halflife: number },
        "running_max" => Operation::RunningMax,
        "running_min" => Operation::RunningMin,
        "covariation" => Operation::Covariation { window: Some(number).filter(|&rows| rows > 0.0) },
        "running_sum" => Operation::RunningSum,
        "integral" => Operation::Integral,
        "integral_against" => Operation::IntegralAgainst,
        _ => Operation::Function(function(name, number)?),
    })
}

/// A functional with the data that it reads.
#[derive(FromPyObject)]
pub enum Argument<'py> {
    /// With the number of rows, their ticks and unit if it reads the time, and its signals.
    Formula(Py<Formula>, usize, Option<(PyReadonlyArray1<'py, f64>, f64)>, Vec<Array<'py>>),
    /// A `Session` of `_formulas/from_path.py`, and whether it is a generator.
    Function(Py<PyAny>, bool),
}

/// The same, ready for use without the GIL.
pub enum Runner<'a> {
    Formula(&'a formula::Formula, Clock<'a>, Vec<Panel<'a>>),
    Function(Callback<'a>, Role),
}

impl Argument<'_> {
    pub fn runner(&self) -> PyResult<Runner<'_>> {
        Ok(match self {
            Self::Formula(formula, rows, times, signals) => {
                let clock = match times {
                    Some((ticks, unit)) => {
                        Clock { rows: *rows, ticks: ticks.as_slice()?, unit: *unit }
                    }
                    None => Clock { rows: *rows, ticks: &[], unit: 1.0 },
                };
                Runner::Formula(
                    &formula.get().0,
                    clock,
                    signals.iter().map(panel).collect::<PyResult<_>>()?,
                )
            }
            Self::Function(function, is_generator) => {
                Runner::Function(Callback(function), role(*is_generator))
            }
        })
    }
}

impl Runner<'_> {
    /// A formula, with no second run where it fails.
    pub fn on_tape(&self) -> Option<impl Functional + '_> {
        match self {
            Self::Formula(formula, clock, signals) => Some(formula.on_tape(*clock, signals)),
            Self::Function(..) => None,
        }
    }

    /// With no second run where it fails.
    pub fn bind(&self) -> Box<dyn Functional + '_> {
        match *self {
            Self::Formula(formula, clock, ref signals) => Box::new(formula.bind(clock, signals)),
            Self::Function(ref function, role) => Box::new(BlackBox { function, role }),
        }
    }

    pub fn run<T>(&self, mut job: impl FnMut(&dyn Functional) -> Result<T>) -> Result<T> {
        match *self {
            Self::Formula(formula, clock, ref signals) => formula.run(clock, signals, job),
            Self::Function(ref function, role) => job(&BlackBox { function, role }),
        }
    }
}

/// The generator of a portfolio. One that is traded additively comes in a tuple of its own.
#[derive(FromPyObject)]
pub enum Generator<'py> {
    Plain(Argument<'py>),
    Additive((Argument<'py>,)),
}

/// The same, ready for use without the GIL.
pub struct GeneratorRunner<'a> {
    runner: Runner<'a>,
    is_additive: bool,
}

impl Generator<'_> {
    pub fn runner(&self) -> PyResult<GeneratorRunner<'_>> {
        let (Self::Plain(argument) | Self::Additive((argument,))) = self;
        Ok(GeneratorRunner {
            runner: argument.runner()?,
            is_additive: matches!(self, Self::Additive(_)),
        })
    }
}

impl GeneratorRunner<'_> {
    /// Its functional, unless that is traded additively.
    pub fn plain(&self) -> Option<&Runner<'_>> {
        Some(&self.runner).filter(|_| !self.is_additive)
    }

    /// For a job that walks this market and these universes, with no second run where it fails.
    pub fn bind(
        &self,
        market: &Market,
        universes: &Universes,
        schedule: Schedule,
        host: Host,
    ) -> Result<Box<dyn Functional + '_>> {
        Ok(match self.is_additive {
            true => Box::new(Additive::new(self.runner.bind(), market, universes, schedule, host)?),
            false => self.runner.bind(),
        })
    }

    /// Runs `job`, which must walk this market and these universes.
    pub fn run<T>(
        &self,
        market: &Market,
        universes: &Universes,
        schedule: Schedule,
        host: Host,
        mut job: impl FnMut(&dyn Functional) -> Result<T>,
    ) -> Result<T> {
        self.runner.run(|generator| match self.is_additive {
            true => job(&Additive::new(generator, market, universes, schedule, host)?),
            false => job(generator),
        })
    }
}

pub struct Callback<'a>(&'a Py<PyAny>);

impl Callback<'_> {
    fn call_on<T: for<'py> FromPyObjectOwned<'py>>(
        &self,
        method: &str,
        vector: &[f64],
    ) -> Result<T> {
        self.call(|py, function| {
            let result = function.call_method1(method, (PyArray1::from_slice(py, vector),))?;
            result.extract().map_err(Into::into)
        })
    }

    fn call<T>(&self, action: impl FnOnce(Python, &Bound<PyAny>) -> PyResult<T>) -> Result<T> {
        Python::attach(|py| action(py, self.0.bind(py))).map_err(from_python)
    }
}

impl PathFunction for Callback<'_> {
    fn record(&self, row: usize, columns: &[usize], values: &[f64]) -> Result<()> {
        self.call(|py, function| {
            let columns = PyArray1::from_iter(py, columns.iter().map(|&column| column as i64));
            function
                .call_method1("record", (row, columns, PyArray1::from_slice(py, values)))
                .map(drop)
        })
    }

    fn value(&self, current: &[f64]) -> Result<f64> {
        self.call_on("value", current)
    }

    fn try_value(&self, current: &[f64]) -> Result<f64> {
        self.call_on("try_value", current)
    }

    fn gradient(&self, current: &[f64]) -> Result<Option<Vec<f64>>> {
        self.call_on("gradient", current)
    }

    fn curvature(&self, direction: &[f64]) -> Result<Option<f64>> {
        self.call_on("curvature", direction)
    }
}
