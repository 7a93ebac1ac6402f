from collections.abc import Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from pathfolio._from_path import Session
from pathfolio._market import Data, Limits

__version__: str
COLUMNS: list[str]

_Floats: TypeAlias = NDArray[np.float64]
_Panel: TypeAlias = NDArray[Any]
_Mask: TypeAlias = NDArray[np.bool_] | None
_Tally: TypeAlias = tuple[int, int, int] | None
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
    def __new__(cls, data: Data, max_gap: int, limits: Limits) -> Audit: ...
    def halts(self) -> _Tally: ...
    def spikes(self) -> _Tally: ...

@final
class Universes:
    def __new__(cls, data: Data, mask: _Mask, top: int | None, limits: Limits) -> Universes: ...

def instruction_sets() -> list[str]: ...
def choose_instruction_set(name: str) -> bool: ...
def apply(name: str, exponent: float, values: _Floats) -> None: ...
def padded_stocks(caps: _Panel) -> _Tally: ...
def decompose(
    generator: _Functional,
    data: Data,
    universes: Universes | None,
    mask: _Mask,
    costs: tuple[float, float],
    with_turnover: bool,
    out: _Floats,
    limits: Limits,
) -> bool: ...
def weights(
    generator: _Functional, data: Data, universes: Universes | None, out: _Floats
) -> bool: ...
def wealth(
    data: Data,
    listed: Universes,
    weights: _Panel,
    bond: _Floats,
    mask: _Mask,
    costs: tuple[float, float],
    out: _Floats,
) -> None: ...
def shares(
    data: Data, weights: _Panel, wealth: _Floats, stocks: _Floats, in_bond: _Floats
) -> None: ...
def excess_growth(data: Data, weights: _Panel, out: _Floats) -> None: ...
def relative_covariance(data: Data, weights: _Panel, out: _Floats) -> None: ...
def quadratic_variation(path: _Panel, out: _Floats) -> None: ...
def covariation(path: _Panel, at: Sequence[int], out: _Floats) -> None: ...
def follmer_integral(integrand: _Panel, path: _Panel, out: _Floats) -> None: ...
def along_path(quantity: str, functional: _Functional, path: _Panel, out: _Floats) -> None: ...
def rank_based(panel: _Floats, growth: Sequence[float], volatility: float) -> None: ...
def squared_bessel(panel: _Floats, squares: _Floats, width: int, pace: float) -> None: ...
