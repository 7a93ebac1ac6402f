from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.limits import Limits
from pathfolio._formulas.from_path import Session
from pathfolio._markets.data import Arrays

__version__: str
COLUMNS: list[str]

_Floats: TypeAlias = NDArray[np.float64]
_Panel: TypeAlias = NDArray[Any]
_Mask: TypeAlias = NDArray[np.bool_] | None
_Tally: TypeAlias = tuple[int, int, int] | None
# Of a panel without its audit: good, good but for warnings, or void until it has been audited.
_Verdict: TypeAlias = Literal["clean", "suspect", "incomplete"]
_Functional: TypeAlias = (
    tuple[Formula, int, tuple[_Floats, float] | None, list[_Panel]] | tuple[Session, bool]
)

class Fault(Exception): ...

@final
class Formula:
    def __new__(
        cls, nodes: Sequence[tuple[str, Sequence[int], float]], is_generator: bool
    ) -> Formula: ...

@final
class Audit:
    def __new__(cls, data: Arrays, max_gap: int, limits: Limits) -> Audit: ...
    def halts(self) -> _Tally: ...
    def spikes(self) -> _Tally: ...

@final
class Universes:
    def __new__(cls, data: Arrays, mask: _Mask, top: int | None, limits: Limits) -> Universes: ...

def instruction_sets() -> list[str]: ...
def choose_instruction_set(name: str) -> bool: ...
def apply(name: str, exponent: float, values: _Floats) -> None: ...
def padded_stocks(caps: _Panel) -> _Tally: ...
def decompose(
    generator: _Functional,
    data: Arrays,
    universes: Universes | None,
    mask: _Mask,
    costs: tuple[float, float],
    with_turnover: bool,
    out: _Floats,
    limits: Limits,
) -> _Verdict: ...
def weights(
    generator: _Functional, data: Arrays, universes: Universes | None, out: _Floats
) -> _Verdict: ...
def wealth(
    data: Arrays,
    listed: Universes,
    weights: _Panel,
    bond: _Floats,
    mask: _Mask,
    costs: tuple[float, float],
    out: _Floats,
) -> None: ...
def shares(
    data: Arrays, weights: _Panel, wealth: _Floats, stocks: _Floats, in_bond: _Floats
) -> None: ...
def excess_growth(data: Arrays, weights: _Panel, out: _Floats) -> None: ...
def relative_covariance(data: Arrays, weights: _Panel, out: _Floats) -> None: ...
def quadratic_variation(path: _Panel, out: _Floats) -> None: ...
def covariation(path: _Panel, at: Sequence[int], out: _Floats) -> None: ...
def follmer_integral(integrand: _Panel, path: _Panel, out: _Floats) -> None: ...
def along_path(quantity: str, functional: _Functional, path: _Panel, out: _Floats) -> None: ...
def rank_based(panel: _Floats, growth: Sequence[float], volatility: float) -> None: ...
def squared_bessel(panel: _Floats, squares: _Floats, width: int, pace: float) -> None: ...
