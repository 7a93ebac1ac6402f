//! Vectors with ordinary operators, so that kernels read like scalar code.

use std::ops::{Add, Div, Mul, Sub};

use super::{Isa, unrolled};

/// `N` hardware vectors that move in step. Several at once hide the latency of a long polynomial.
#[derive(Clone, Copy)]
pub struct Lanes<S: Isa, const N: usize = 1> {
    pub(super) simd: S,
    pub(super) vectors: [S::f64s; N],
}

/// Builds lanes from an expression for the vector numbered `$i`.
macro_rules! each {
    ($like:expr, |$simd:ident, $i:ident| $vector:expr) => {{
        let mut result = $like;
        let $simd = result.simd;
        unrolled!(for $i in 0..N {
            let vector = $vector;
            result.vectors[$i] = if const { N > 1 } { $simd.in_turn(vector) } else { vector };
        });
        result
    }};
}

/// A number or lanes, on the right of an operator.
pub trait Operand<S: Isa>: Copy {
    fn vector(self, simd: S, index: usize) -> S::f64s;
}

impl<S: Isa> Operand<S> for f64 {
    #[inline(always)]
    fn vector(self, simd: S, _: usize) -> S::f64s {
        simd.splat_f64s(self)
    }
}

impl<S: Isa, const N: usize> Operand<S> for Lanes<S, N> {
    #[inline(always)]
    fn vector(self, _: S, index: usize) -> S::f64s {
        self.vectors[index]
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Isa, const N: usize, T: Operand<S>> $trait<T> for Lanes<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                each!(self, |simd, i| simd.$instruction(self.vectors[i], other.vector(simd, i)))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Isa, const N: usize> Lanes<S, N> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self { simd, vectors: [simd.splat_f64s(value); N] }
    }

    /// Lanes of the same kind, all holding `value`.
    #[inline(always)]
    pub fn filled(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// Two vectors side by side.
    #[inline(always)]
    pub fn beside(self, other: Self) -> Lanes<S, 2> {
        Lanes { simd: self.simd, vectors: [self.vectors[0], other.vectors[0]] }
    }

    #[inline(always)]
    pub fn part(self, index: usize) -> Lanes<S> {
        Lanes { simd: self.simd, vectors: [self.vectors[index]] }
    }

    /// self·factor + term.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        each!(self, |simd, i| {
            simd.fused(self.vectors[i], factor.vector(simd, i), term.vector(simd, i))
        })
    }

    /// self·factor - term.
    #[inline(always)]
    pub fn mul_sub(self, factor: impl Operand<S>, term: Self) -> Self {
        self.mul_add(factor, term * -1.0)
    }

    /// Whether every lane is above zero.
    #[inline(always)]
    pub fn is_positive(self) -> bool {
        let misses = self.filled(0.0).if_below(self, 0.0, 1.0);
        self.simd.reduce_sum_f64s(misses.vectors[0]) == 0.0
    }

    /// `then` where self < bound, and `otherwise` elsewhere, which includes NaN.
    #[inline(always)]
    pub fn if_below(
        self,
        bound: impl Operand<S>,
        then: impl Operand<S>,
        otherwise: impl Operand<S>,
    ) -> Self {
        each!(self, |simd, i| {
            let below = simd.less_than_f64s(self.vectors[i], bound.vector(simd, i));
            simd.select_f64s(below, then.vector(simd, i), otherwise.vector(simd, i))
        })
    }

    /// `then` where self = other, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        each!(self, |simd, i| {
            let equal = simd.equal_f64s(self.vectors[i], other.vectors[i]);
            simd.select_f64s(equal, then.vectors[i], otherwise.vectors[i])
        })
    }

    /// NaN stays NaN.
    #[inline(always)]
    pub fn at_least(self, floor: impl Operand<S>) -> Self {
        each!(self, |simd, i| simd.larger(floor.vector(simd, i), self.vectors[i]))
    }

    /// NaN stays NaN.
    #[inline(always)]
    pub fn at_most(self, ceiling: impl Operand<S>) -> Self {
        each!(self, |simd, i| simd.smaller(ceiling.vector(simd, i), self.vectors[i]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(self, |simd, i| simd.abs_f64s(self.vectors[i]))
    }

    /// |self|, and `other` negated where self has its sign bit.
    #[inline(always)]
    pub fn move_sign_to(self, other: Self) -> [Self; 2] {
        // Out of the compiler's sight, which would spend a second register on a mask.
        let sign = each!(self, |simd, i| {
            simd.in_turn(simd.and_f64s(self.vectors[i], simd.splat_f64s(-0.0)))
        });
        [
            each!(self, |simd, i| simd.xor_f64s(self.vectors[i], sign.vectors[i])),
            each!(self, |simd, i| simd.xor_f64s(other.vectors[i], sign.vectors[i])),
        ]
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        each!(self, |simd, i| simd.sqrt_f64s(self.vectors[i]))
    }

    /// See [`Isa::root`].
    #[inline(always)]
    pub(super) fn root(self) -> Self {
        each!(self, |simd, i| simd.root(self.vectors[i]))
    }

    /// See [`Isa::reciprocal`].
    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        each!(self, |simd, i| simd.reciprocal(self.vectors[i]))
    }

    /// See [`Isa::scale`].
    #[inline(always)]
    pub(super) fn scale(self, exponent: Self) -> Self {
        each!(self, |simd, i| simd.scale(self.vectors[i], exponent.vectors[i]))
    }

    /// See [`Isa::split`].
    #[inline(always)]
    pub(super) fn split(self) -> (Self, Self) {
        let (mut mantissa, mut exponent) = (self, self);
        unrolled!(for i in 0..N {
            (mantissa.vectors[i], exponent.vectors[i]) = self.simd.split(self.vectors[i]);
        });
        (mantissa, exponent)
    }
}
