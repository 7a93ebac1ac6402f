from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from pathfolio._base.machine import Resources
from pathfolio._formulas.from_path import Session
from pathfolio._markets.data import Arrays
from pathfolio._runs.rules import Description
from pathfolio._tables.sparse import Sparse

__version__: str
COLUMNS: list[str]
PARTS: list[str]

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Panel: TypeAlias = NDArray[Any] | Sparse
_Mask: TypeAlias = NDArray[np.bool_] | None
# How many cells each row has, their columns and their values.
_Cells: TypeAlias = tuple[_Integers, NDArray[np.int32], _Floats]
# Of a panel without its audit: good, good but for warnings, or void until it has been audited.
_Verdict: TypeAlias = Literal["clean", "suspect", "incomplete"]
# How much of a return is explained. The last leaves out the turnover and the positions.
_Detail: TypeAlias = Literal["wealth", "summary", "terms", "terms alone"]
# Holdings whose stocks are no longer listed: in their columns, as cash, or in columns of their own.
_Dead: TypeAlias = Literal["shown", "hidden", "apart"]
# A benchmark: universes with whether all their stocks are walked, or holdings with the dead apart.
_Against: TypeAlias = tuple[Universes, bool] | Sparse
# The first row of each period. With groups: their number, and each row, column and group.
_Breakdown: TypeAlias = tuple[Sequence[int], tuple[int, _Integers] | None, _Against | None]
# The rates to buy and to sell, the impact and the volume, each a number or a panel, and the size.
_Tariff: TypeAlias = tuple[Any, Any, Any, Any, float]
# The row and column of the largest trade that has an impact, and its multiple of the volume.
_Largest: TypeAlias = tuple[int, int, float] | None
# The fewest stocks on any row or step, and the first row with that few.
_Fewest: TypeAlias = tuple[int, int]
_Plain: TypeAlias = (
    tuple[Formula, int, tuple[_Floats, float] | None, list[Any]] | tuple[Session, bool]
)
# A generator that is traded additively comes in a tuple of its own.
_Functional: TypeAlias = _Plain | tuple[_Plain]

class Fault(Exception): ...

@final
class Formula:
    def __new__(
        cls, nodes: Sequence[tuple[str, Sequence[int], float]], is_generator: bool
    ) -> Formula: ...
    def tiles(self) -> int: ...

@final
class Audit:
    def __new__(cls, data: Arrays, max_gap: int, resources: Resources) -> Audit: ...
    def events(self, kind: Literal["listings", "delistings", "additions"]) -> _Integers: ...
    def episodes(self, kind: Literal["halts", "spikes"]) -> _Integers: ...

@final
class Universes:
    def __new__(
        cls, data: Arrays, mask: _Mask, top: tuple[int, int] | None, resources: Resources
    ) -> Universes: ...
    def __eq__(self, other: object, /) -> bool: ...
    def with_holdings(self, data: Arrays, weights: _Panel, rows: _Mask) -> Universes: ...
    def on(self, row: int, columns: int) -> list[int]: ...

@final
class Recording: ...

def instruction_sets() -> list[str]: ...
def choose_instruction_set(name: str) -> bool: ...
def apply(name: str, exponent: float, values: _Floats) -> None: ...
def cells_at(values: _Panel, rows: _Integers, columns: _Integers) -> _Floats: ...
def group(keys: NDArray[np.int32], starts: _Integers, order: NDArray[np.uint32]) -> None: ...
def padded_stocks(caps: _Panel) -> _Integers: ...
def returns_of_levels(
    levels: _Panel, rows: Sequence[int], caps: _Panel, max_gap: int, out: _Floats | None
) -> _Cells: ...
def run(
    portfolio: Description,
    detail: _Detail,
    series: _Floats,
    held: tuple[_Dead, _Floats | None] | None,
    attribution: tuple[_Breakdown, _Floats] | None,
    resources: Resources,
) -> tuple[_Verdict, list[_Cells], _Largest]: ...
def run_many(
    runs: Sequence[tuple[Description, Sequence[bool], _Floats]],
    detail: _Detail,
    resources: Resources,
) -> list[tuple[list[float], _Largest] | None]: ...
def variations(
    series: Sequence[_Floats],
    base: _Floats | None,
    ends: Sequence[int],
    out: _Floats,
    resources: Resources,
) -> None: ...
def weights(
    portfolio: Description, rows: _Mask, dense: _Floats | None
) -> tuple[_Verdict, list[_Cells]]: ...
def last_weights(portfolio: Description, out: _Floats) -> None: ...
def pass_over(
    portfolio: Description, threshold: float, is_made: NDArray[np.bool_], resources: Resources
) -> None: ...
def relative_growth(
    portfolio: Description,
    out: _Floats,
    reverse: tuple[_Floats, _Floats] | None,
    resources: Resources,
) -> None: ...
def record(portfolio: Description, resources: Resources) -> Recording | None: ...
def replay(
    portfolio: Description, recording: Recording, out: _Floats, by_step: bool, resources: Resources
) -> float: ...
def retrace(
    portfolio: Description,
    recording: Recording,
    given: tuple[_Floats, _Floats],
    resources: Resources,
) -> None: ...
def price_trade(
    data: Arrays, costs: _Tariff, wanted: _Floats, held: _Floats, charges: _Floats
) -> tuple[float, _Largest]: ...
def energy_entropy(data: Arrays, universes: Universes, weights: _Panel, out: _Floats) -> None: ...
def rank_curves(data: Arrays, universes: Universes, rows: Sequence[int]) -> list[_Floats]: ...
def rank_statistics(data: Arrays, universes: Universes) -> tuple[_Floats, _Fewest]: ...
def fewest_stocks(data: Arrays, universes: Universes) -> _Fewest: ...
def rank_transitions(
    data: Arrays, universes: Universes, top: int, lag: int, counts: _Floats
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
def rank_based(panel: _Floats, by_rank: Sequence[tuple[float, float]]) -> None: ...
def squared_bessel(panel: _Floats, squares: _Floats, width: int, pace: float) -> None: ...
