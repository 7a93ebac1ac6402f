"""All that the rest of the package may ask of a functional."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeVar

from pathfolio import _core
from pathfolio._base import memory
from pathfolio._base.types import Floats
from pathfolio._tables.table import Table

if TYPE_CHECKING:
    from pathfolio._core import _Functional

Result = TypeVar("Result")


class Definition(Protocol):
    """A traced formula, or a Python function of the path. It pickles without its labels."""

    @property
    def calls_python(self) -> bool:
        """Whether it runs the user's code, which holds the GIL and need not be thread-safe."""

    @property
    def has_gradient(self) -> bool:
        """Whether the whole gradient is cheap. By differences it takes two calls for each stock."""

    def run(
        self,
        job: Callable[[_Functional], Result],
        table: Table,
        *,
        is_generator: bool,
        rows_past_end: int = 0,
    ) -> Result:
        """Calls `job` with the functional as the core takes it, and puts any fault into words."""


def along(
    definition: Definition,
    path: Table,
    quantity: str,
    shape: tuple[int, ...],
    rows_past_end: int = 0,
) -> Floats:
    """The named quantity of a functional, on every row of a path."""
    out = memory.zeros(shape)
    definition.run(
        lambda bound: _core.along_path(quantity, bound, path.values, out),
        path,
        is_generator=False,
        rows_past_end=rows_past_end,
    )
    return out
