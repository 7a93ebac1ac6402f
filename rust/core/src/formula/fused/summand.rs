//! The f of a separable generator F(Σ f(zᵢ)).

use crate::simd::{Isa, Lanes, Tables, elementwise, root, roots};
use crate::tile::Row;

pub trait Summand: Copy {
    /// The power or logarithm that f is made from.
    fn costly<S: Isa, const N: usize>(self, z: Lanes<S, N>) -> Lanes<S, N>;

    /// Whether that takes many instructions.
    const IS_LONG: bool = true;

    /// The same in a pass of its own. The row may be its own output.
    fn apply<S: Isa>(self, simd: S, output: Row, row: Row);

    /// That pass, if there is one.
    #[inline(always)]
    fn ahead<S: Isa>(self, simd: S, output: Row, row: Row) {
        if const { goes_ahead::<S, Self>() } {
            self.apply(simd, output, row);
        }
    }

    /// The costly part at z, where [`Self::ahead`] may have `found` it.
    #[inline(always)]
    fn costly_unless_ahead<S: Isa>(self, z: Lanes<S>, found: Lanes<S>) -> Lanes<S> {
        if const { goes_ahead::<S, Self>() } { found } else { self.costly(z) }
    }

    /// f(z), then f′(z) and z·f″(z), each up to a constant factor. These are a power's.
    #[inline(always)]
    fn derivatives<S: Isa>(self, _: Lanes<S>, power: Lanes<S>, inverse: Lanes<S>) -> [Lanes<S>; 3] {
        [power, power * inverse, power * inverse]
    }
}

/// Whether the costly part gets a pass of its own. With 16 registers, one long loop spills and stalls.
///
/// Ask in a `const` block, so that the other branch is not compiled.
pub const fn goes_ahead<S: Isa, F: Summand>() -> bool {
    F::IS_LONG && !S::HAS_32_REGISTERS
}

impl Summand for &Tables {
    #[inline(always)]
    fn costly<S: Isa, const N: usize>(self, z: Lanes<S, N>) -> Lanes<S, N> {
        self.power_of(z)
    }

    #[inline(always)]
    fn apply<S: Isa>(self, simd: S, output: Row, row: Row) {
        Tables::apply(self, simd, output, row);
    }
}

/// A power that a [`Split`](crate::simd::Split) has found ahead.
#[derive(Clone, Copy)]
pub struct FoundPower;

impl Summand for FoundPower {
    fn costly<S: Isa, const N: usize>(self, _: Lanes<S, N>) -> Lanes<S, N> {
        unreachable!("it has been found")
    }

    fn apply<S: Isa>(self, _: S, _: Row, _: Row) {
        unreachable!("it has been found")
    }
}

#[derive(Clone, Copy)]
pub struct Root;

impl Summand for Root {
    #[inline(always)]
    fn costly<S: Isa, const N: usize>(self, z: Lanes<S, N>) -> Lanes<S, N> {
        root(z)
    }

    /// The divider takes it while the rest of the loop goes on.
    const IS_LONG: bool = false;

    #[inline(always)]
    fn apply<S: Isa>(self, simd: S, output: Row, row: Row) {
        roots(simd, output, row);
    }
}

/// ln z, or with `ENTROPY` -z ln z.
#[derive(Clone, Copy)]
pub struct Logarithm<const ENTROPY: bool>;

impl<const ENTROPY: bool> Summand for Logarithm<ENTROPY> {
    #[inline(always)]
    fn costly<S: Isa, const N: usize>(self, z: Lanes<S, N>) -> Lanes<S, N> {
        z.ln()
    }

    #[inline(always)]
    fn apply<S: Isa>(self, simd: S, output: Row, row: Row) {
        elementwise::ln(simd, output, row);
    }

    #[inline(always)]
    fn derivatives<S: Isa>(self, z: Lanes<S>, ln: Lanes<S>, inverse: Lanes<S>) -> [Lanes<S>; 3] {
        if ENTROPY {
            [z * ln * -1.0, z.filled(-1.0) - ln, z.filled(1.0)]
        } else {
            [ln, inverse, inverse]
        }
    }
}
