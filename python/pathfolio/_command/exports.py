"""The files that the command writes: whole or not at all, and never over an input."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pathfolio._base.errors import PathfolioError
from pathfolio._base.extras import optional
from pathfolio._base.to_frames import distinct
from pathfolio._results import plots
from pathfolio._results.decomposition import Decomposition

_TABLES = (".csv", ".tsv", ".txt", ".parquet", "")
_PLOTS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")

# A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_targets(targets: Mapping[str, Path], inputs: Sequence[Path]) -> None:
    """Refuses, before any work is done, what could not or must not be written."""
    taken = [(path, "an input") for path in inputs]
    for name, path in targets.items():
        subject, endings = f"--{name} {path}", _PLOTS if name == "plot" else _TABLES
        for other, role in taken:
            both_exist = path.exists() and other.exists()
            if path.resolve() == other.resolve() or (both_exist and path.samefile(other)):
                raise PathfolioError(f"{subject} would overwrite {role}. Choose another name.")
        if path.exists() and not path.is_file():
            raise PathfolioError(f"{subject} is a folder or a device. Give the name of a file.")
        if not path.resolve().parent.is_dir():
            raise PathfolioError(f"{subject} is in a folder that does not exist. Create it first.")
        if path.suffix.lower() not in endings:
            raise PathfolioError(f"{subject} must end in one of {' '.join(endings).strip()}.")
        taken.append((path, f"the file of --{name}"))


@contextmanager
def all_or_none(targets: Mapping[str, Path]) -> Iterator[dict[str, Path]]:
    """Gives a draft beside each target, and puts them in place once every one is written."""
    drafts = {
        name: path.resolve().with_name(f".pathfolio-{uuid.uuid4().hex}{path.suffix.lower()}")
        for name, path in targets.items()
    }
    try:
        for name, draft in drafts.items():
            try:
                draft.touch(exist_ok=False)
            except OSError as error:
                raise PathfolioError(
                    f"--{name} {targets[name]} cannot be written: {error.strerror}."
                ) from None
        yield drafts
        for name, draft in drafts.items():
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if targets[name].exists():
                shutil.copymode(targets[name], draft)
        for name, draft in drafts.items():
            draft.replace(targets[name].resolve())
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def write_table(frame: Any, path: Path) -> None:
    if path.suffix == ".parquet":
        frame.write_parquet(path)
        return
    names = distinct(
        [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in frame.columns]
    )
    frame = frame.rename(dict(zip(frame.columns, names, strict=True)))
    frame.write_csv(path, separator="\t" if path.suffix == ".tsv" else ",")


def write_plot(result: Decomposition, title: str, path: Path) -> None:
    # A bare figure needs no window system, whatever backend the user has set.
    figure = optional("matplotlib.figure", extra="plot", purpose="--plot").Figure(**plots.FIGURE)
    result.plot(figure.subplots()).set_title(plots.literal(title))
    figure.savefig(path, dpi=150)
