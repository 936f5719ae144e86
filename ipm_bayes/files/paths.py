"""Paths as users type them, and as the readers of a report should see them."""

import os
from collections.abc import Iterable
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on `~$book.xlsx`)


def without_folders(sentences: Iterable[str], sources: Iterable[object]) -> list[str]:
    """Remarks go into saved fits and reports, where a file's name is enough.

    Sources that are not paths are passed over. Faults keep the path that the user typed.
    """
    paths = [user_path(source) for source in sources if isinstance(source, str | os.PathLike)]
    files = {path.parent / path.name.partition("#")[0] for path in paths}  # less any `#Sheet`
    shortened = list(sentences)
    # Longest first, since one path can end in another.
    for file in sorted(files, key=lambda file: -len(str(file))):
        if file.name:
            shortened = [sentence.replace(str(file), file.name) for sentence in shortened]
    return shortened
