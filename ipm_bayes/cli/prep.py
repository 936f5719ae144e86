"""`ipm-bayes prep`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipm_bayes.cli import prep_options
from ipm_bayes.cli.parser import NOT_CONVERGED, Commands

if TYPE_CHECKING:
    from ipm_bayes.couples.prep import Simulation

_TABLES = "incidence outcomes strategies frontier break_even settings calibration calibration_rates"
_PLOTS = "incidence outcomes cost_effectiveness break_even calibration"
_FILES = (
    *(f"{name}.csv" for name in _TABLES.split()),
    *(f"{name}.png" for name in _PLOTS.split()),
)


def register(commands: Commands) -> None:
    about = "simulate PrEP and ART in discordant couples, and compare 20 strategies"
    parser = commands.add_parser("prep", help=about, description=f"{about[0].upper()}{about[1:]}.")
    parser.set_defaults(run=run)
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--out", type=Path, metavar="DIR", help="folder for the results")
    goal.add_argument(
        "--write-tables", type=Path, metavar="DIR", help="only write the scenario's tables, to edit"
    )
    add = parser.add_argument
    add("--couples", type=int, metavar="N", help="default: 100000; for a posterior 20000")
    add("--seed", type=int, help="default: a new one, written to settings.csv")
    add("--cores", type=int, metavar="N", help="default: all")
    add("--earlier-art", default="350", choices=("350", "500", "immediate"), help="for the map")
    add("--quiet", action="store_true", help="show no progress")
    prep_options.add_scenario_options(parser)
    prep_options.add_calibration_options(parser)


def run(options: argparse.Namespace) -> int:
    from ipm_bayes._seeds import settled_seed
    from ipm_bayes.couples import prep
    from ipm_bayes.couples.plots.prep_figures import save_figures
    from ipm_bayes.files.writing import results_folder, write_csv

    scenario = prep_options.chosen_scenario(options)
    prep_options.check_counts_and_calibration(options)
    if options.write_tables:
        scenario.write_tables(options.write_tables)
        print(f"Wrote the tables to {options.write_tables}. Edit them, then give it to --tables.")
        return 0

    read = [options.calibrate, *prep_options.chosen_tables(options).values()]
    common: dict[str, Any] = {"seed": settled_seed(options.seed), "progress": not options.quiet}
    tables: dict[str, Any] = {}
    calibration = None
    with results_folder(options.out, _FILES, read) as folder:
        if options.calibrate:
            scenario, calibration, tables = prep_options.calibrate(options, scenario, common)
        common |= {"couples": options.couples, "cores": options.cores, "calibration": calibration}
        common |= {"draws": options.draws} if options.draws else {}
        result = prep.simulate(scenario, **common)
        tables |= _tables(result)
        tables["break_even"] = prep.break_even(scenario, earlier_art=options.earlier_art, **common)
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        save_figures(result, tables["break_even"], calibration, folder)
    print(_summary(result), f"Wrote the tables and plots to {options.out}.", sep="\n")
    return NOT_CONVERGED if calibration and not calibration.converged else 0


def _tables(result: "Simulation") -> dict[str, Any]:
    import pandas as pd

    from ipm_bayes.couples.prep.measures import BENEFITS

    return {
        "incidence": result.incidence(),
        "outcomes": result.outcomes(),
        "strategies": result.strategies(),
        "frontier": pd.concat(map(result.frontier, BENEFITS)),
        "settings": result.settings(),
    }


def _summary(result: "Simulation") -> str:
    values = result.scenario.parameters
    columns = {
        "infections_averted": ("averted/100", lambda value: f"{100 * value:.1f}"),
        "cost_per_infection_averted": ("cost/averted", "{:,.0f}".format),
        "cost_per_qaly": ("cost/QALY", "{:,.0f}".format),
        "dominance_by_qalys": ("by QALYs", lambda text: text.replace("_", " ")),
    }
    table = result.strategies().set_index("strategy").rename_axis(None)[list(columns)]
    headings, formatters = zip(*columns.values(), strict=True)
    return (
        f"Scenario {result.scenario.name}: {result.couples:,} simulated couples, "
        f"seed {result.seed}.\n"
        f"Lifetime infections averted per 100 couples, and costs, against {table.index[0]}:\n\n"
        f"{table.to_string(header=list(headings), formatters=list(formatters), na_rep='-')}\n\n"
        f"A year costs {values['prep_cost_per_year']:,g} on PrEP and "
        f"{values['art_cost_per_year']:,g} on ART; the default costs are assumed.\n"
        "The model dates from 2011. Nobody restarts ART after dropping out, which counts against "
        "early ART.\nDo not read it as evidence against treating at diagnosis."
    )
