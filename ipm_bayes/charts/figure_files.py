"""Drawing to a file, without opening a window or touching pyplot's figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure


@contextmanager
def saved_panels(
    path: Path, width: float, height: float, rows: int = 1, columns: int = 1
) -> Iterator[list[Axes]]:
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_axisbelow(True)
    yield panels
    figure.savefig(path, dpi=150)
