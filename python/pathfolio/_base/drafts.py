"""Files that are written whole or not at all, and never over an input.

Targets go by what the user calls them, such as "--out" or "path".
"""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pathfolio._base.errors import PathfolioError


def check_targets(
    targets: Mapping[str, Path], endings: Mapping[str, Sequence[str]], inputs: Sequence[Path]
) -> None:
    """Refuses, before any work is done, what could not or must not be written."""
    taken = [(path, "an input") for path in inputs]
    for name, path in targets.items():
        subject = f"{name} {path}"
        for other, role in taken:
            both_exist = path.exists() and other.exists()
            if path.resolve() == other.resolve() or (both_exist and path.samefile(other)):
                raise PathfolioError(f"{subject} would overwrite {role}. Choose another name.")
        if path.exists() and not path.is_file():
            raise PathfolioError(f"{subject} is a folder or a device. Give the name of a file.")
        if not path.resolve().parent.is_dir():
            raise PathfolioError(f"{subject} is in a folder that does not exist. Create it first.")
        if path.suffix.lower() not in endings[name]:
            raise PathfolioError(f"{subject} must end in one of {' '.join(endings[name]).strip()}.")
        taken.append((path, f"the file of {name}"))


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
                    f"{name} {targets[name]} cannot be written: {error.strerror}."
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
