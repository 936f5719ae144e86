"""Simulation-based calibration of the default sampler, under both forms of the model.

    python benchmarks/calibration.py --plot calibration.png

Prints a Markdown table. It exits with 1 if a sound run fails, or the planted fault is missed.
The default is 1,120 short fits, so this takes far longer than the other benchmarks.
"""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt

from ipm_bayes.model.forms import FORMS
from ipm_bayes.outputs.validation_plots import calibration_summary
from ipm_bayes.validation.calibration import DESIGNS, calibrate

HEADINGS = (
    *("equations", "design", "tables", "using each move", "quantities", "95% coverage"),
    *("largest bias", "spread", "p", "result"),
)
# Ranks need nearly independent draws, and precise national rows slow the chain.
THINNED_MORE = {"national_surveys": 30, "all_adults": 30}


def line(equations, title, result):
    summary = result.summary()
    return (
        f"`{equations}`",
        title,
        len(result.quantiles),
        ", ".join(map(str, (result.moves > 0).sum())),
        len(summary),
        f"{summary['coverage'].mean():.1%}",
        f"{summary['bias'].abs().max():.2f}",
        f"{summary['spread'].min():.2f} to {summary['spread'].max():.2f}",
        f"{result.p_value:.2g}" if result.p_value > 1e-10 else "< 1e-10",
        "passed" if result.passed else f"failed on {(~summary['uniform']).sum()}",
    )


def print_line(cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tables", type=int, default=200, help="in the first design, a form")
    parser.add_argument("--other-tables", type=int, default=60, help="in each other run")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS)
    parser.add_argument("--equations", nargs="+", choices=FORMS, default=list(FORMS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plot", type=Path, metavar="PNG", help="where to write the rank plots")
    for name in ("--burn-in", "--thin", "--cores"):
        parser.add_argument(name, type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    options = parser.parse_args()
    if options.plot and not options.plot.parent.is_dir():
        parser.error(f"there is no folder {options.plot.parent}")
    names = ("seed", "burn_in", "thin", "cores", "scheduler")
    settings = {name: vars(options)[name] for name in names if vars(options)[name] is not None}

    runs = [*((design, False) for design in options.designs), (options.designs[0], True)]
    shape = len(runs), len(options.equations)
    figure, grid = plt.subplots(
        *shape, figsize=(5 * shape[1], 2.6 * shape[0]), layout="constrained", squeeze=False
    )
    print_line(HEADINGS)
    print_line(["---"] * len(HEADINGS))
    surprises = []
    for equations, column in zip(options.equations, grid.T, strict=True):
        for (design, fault), ax in zip(runs, column, strict=True):
            is_first = (design, fault) == runs[0]
            settings["tables"] = options.tables if is_first else options.other_tables
            chosen = {"thin": THINNED_MORE.get(design, 10)} | settings
            result = calibrate(
                design, equations, plant_fault=fault, progress=sys.stderr.isatty(), **chosen
            )
            title = design.replace("_", " ") + (", planted fault" if fault else "")
            print_line(line(equations, title, result))
            if result.passed == fault:
                surprises.append(f"{equations}, {title}:\n{result.summary().head().to_string()}")
            calibration_summary(result, ax).set_title(f"{equations}: {title}")
            ax.set(ylabel="Excess over uniform", xlabel=ax.get_xlabel() if fault else "")
    if options.plot:
        figure.savefig(options.plot, dpi=100)
    return "\n\n".join(surprises) or None


if __name__ == "__main__":
    sys.exit(main())
