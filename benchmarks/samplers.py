"""Our sampler beside nutpie, JAGS and stock `pm.Metropolis`, on one posterior.

python benchmarks/samplers.py TABLE... [--stock-iterations N]

The tables must make an input whose survey rows are all conjugate, with one national total, as
`ipm-bayes dhs` gives. It is fitted with the paper's equations. The others get those rows folded
into their priors, which is their fastest form. Needs nutpie, and `jags` on the path.
"""

import argparse
import logging
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import nutpie
import pymc as pm
from fit_cases import cpu_seconds, largest_gap, least_ess, national_shares

import ipm_bayes as ipm
from ipm_bayes._compat import groups_of
from ipm_bayes.model.forms import PAPER, REVISED
from ipm_bayes.model.parameters import PARAMETERS, POSITIVE
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.pymc_model import blueprint_of, model_of, named_values
from ipm_bayes.results.draws import Draws
from ipm_bayes.sampling.conjugate import conjugate_update
from ipm_bayes.sampling.run import sample
from ipm_bayes.sampling.settings import choose_settings

CHAINS, ITERATIONS, BURN_IN = 3, 25_000, 5_000


def shares_of(model, posterior):
    blueprint = blueprint_of(model)
    named = {
        name: v.reshape(CHAINS * v.shape[1], -1)
        for name, v in named_values(blueprint.blocks, posterior).items()
    }
    return national_shares(Draws(blueprint.problem, named), CHAINS)


def with_conjugate_priors(problem):
    prior, left = conjugate_update(problem)
    assert len(left) == 1, "the table has rows that are not conjugate"
    space = replace(problem.space)
    space.__dict__["prior"] = prior
    return replace(problem, space=space, observations=left)


def ours(problem, thin):
    model, settings = (
        model_of(problem),
        choose_settings("", "metropolis", 1, CHAINS, None, None, thin),
    )
    sample(model, replace(settings, iterations=200, burn_in=100), 1, False)  # compiles
    start = cpu_seconds()
    draws = sample(model, settings, 1, False)
    return cpu_seconds() - start, shares_of(model, draws.posterior)


def by_nutpie(problem):
    model = model_of(problem)
    compiled = nutpie.compile_pymc_model(model, var_names=[v.name for v in model.free_RVs])
    start = cpu_seconds()
    idata = nutpie.sample(
        compiled, draws=2000, tune=1000, chains=CHAINS, cores=1, seed=1, progress_bar=False
    )
    return cpu_seconds() - start, shares_of(model, groups_of(idata)["posterior"])


def by_stock_metropolis(problem, iterations):
    """Timed from its first draw, which leaves compiling out."""
    stamps = []
    with model_of(problem) as model:
        idata = pm.sample(
            iterations * 4 // 5,
            tune=iterations // 5,
            step=pm.Metropolis(),
            chains=CHAINS,
            cores=1,
            random_seed=1,
            var_names=[variable.name for variable in model.free_RVs],
            callback=lambda **_: stamps.append(cpu_seconds()),
            progressbar=False,
            compute_convergence_checks=False,
        )
    return stamps[-1] - stamps[0], shares_of(model, groups_of(idata)["posterior"])


def by_jags(problem):
    space, data, lines = problem.space, {}, {"shared": [], "provincial": []}
    for scope, index in (("shared", ""), ("provincial", "[r]")):
        for name in getattr(space, scope):
            prior, at = space.prior, space.indices(name)
            is_beta = not prior.precision[at].any()
            pair = (prior.successes, prior.failures) if is_beta else (prior.mean, prior.precision)
            data[f"{name}_1"], data[f"{name}_2"] = pair[0][at], pair[1][at]
            arguments = f"({name}_1{index}, {name}_2{index})"
            if is_beta or PARAMETERS[name].range == POSITIVE:
                line = f"{name}{index} ~ {'dbeta' if is_beta else 'dlnorm'}{arguments}"
            else:
                line = (
                    f"{name}_z{index} ~ dnorm{arguments}\n{name}{index} <- ilogit({name}_z{index})"
                )
            lines[scope].append(line)
    data["adults"], data["provinces"] = space.population.sum(axis=1), [len(space.population)]
    data["total"] = problem.observations[0].observed
    text = Path(__file__).with_name("paper.bug").read_text()
    for scope, priors in lines.items():
        text = text.replace(f"{{{scope}_priors}}", "\n".join(priors))

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "model").write_text(text)
        (folder / "data").write_text(
            "".join(f"{k} <- c({', '.join(map(str, v))})\n" for k, v in data.items())
        )
        script = ['model in "model"', 'data in "data"', f"compile, nchains({CHAINS})"]
        for chain in range(1, CHAINS + 1):
            (folder / f"seed{chain}").write_text(
                f'.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- {chain}\n'
            )
            script.append(f'parameters in "seed{chain}", chain({chain})')
        script += ["initialize", f"adapt {BURN_IN}", "monitor national, thin(4)"]
        (folder / "script").write_text(
            "\n".join([*script, f"update {ITERATIONS - BURN_IN}", "coda *", ""])
        )
        start = cpu_seconds()
        done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
        seconds = cpu_seconds() - start
        assert done.returncode == 0, done.stdout + done.stderr
        coda = [np.loadtxt(folder / f"CODAchain{chain + 1}.txt")[:, 1] for chain in range(CHAINS)]
    infections = np.array(coda).reshape(CHAINS, 9, -1).swapaxes(1, 2)
    return seconds, infections / infections.sum(axis=-1, keepdims=True)


def report(title, runs):
    """The first run is ours, to which the others are compared."""
    print(f"\n{title}\n| sampler | CPU s | least ESS | ESS a second | ours is ahead by | gap |")
    reference = rate = None
    for name, run in runs.items():
        seconds, shares = run()
        ess = least_ess(shares)
        reference, rate = (shares, ess / seconds) if reference is None else (reference, rate)
        gap = largest_gap(reference, shares)
        print(f"| {name} | {seconds:.1f} | {ess:,.0f} | {ess / seconds:,.1f} |", end="")
        print(
            f" {rate * seconds / ess:,.1f} | {gap:.1f} |" + " DIFFERENT POSTERIOR" * bool(gap > 4),
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+")
    parser.add_argument("--stock-iterations", type=int, default=ITERATIONS)
    options = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    survey = Problem.of(ipm.read_inputs(options.tables), PAPER, ipm.read_priors(None, "paper"))
    runs = {
        "ours, thinned by 3": lambda: ours(survey, 3),
        "ours, thinned by 10": lambda: ours(survey, 10),
        "nutpie, 3 x 3,000": lambda: by_nutpie(with_conjugate_priors(survey)),
        "JAGS, 3 x 25,000": lambda: by_jags(with_conjugate_priors(survey)),
    }
    if count := options.stock_iterations:
        runs[f"pm.Metropolis, 3 x {count:,}"] = lambda: by_stock_metropolis(
            with_conjugate_priors(survey), count
        )
    report("A survey table, paper equations", runs)
    malawi = Problem.of(ipm.example("malawi"), REVISED, ipm.read_priors())
    runs = {
        "ours, thinned by 3": lambda: ours(malawi, 3),
        "nutpie, 3 x 3,000": lambda: by_nutpie(malawi),
    }
    report("Malawi, revised equations", runs)


if __name__ == "__main__":
    main()
