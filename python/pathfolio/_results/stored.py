"""Results that are nothing but their fields."""

from __future__ import annotations

from typing import Any

import numpy as np

from pathfolio._base import storage, text


class Stored(text.Printable):
    """For a frozen dataclass of arrays, text and numbers: read-only, and pickled as plain state."""

    def __post_init__(self) -> None:
        for field in vars(self).values():
            if isinstance(field, np.ndarray):
                field.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        return storage.stamp(fields=dict(vars(self)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(storage.checked(state)["fields"])
        self.__post_init__()
