"""The public names with their arguments, the commands with their flags, and the input's words."""

import inspect
import io
import os
import re
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from unittest import mock

import numpy as np
import pandas as pd

import ipm_bayes as ipm
from ipm_bayes.cli import main

MODULES = ("ipm_bayes", "ipm_bayes.plots", "ipm_bayes.couples", "ipm_bayes.couples.prep")
# Users get the other classes from functions, so their constructors are private.
CONSTRUCTED = ("Inputs", "InputError", "Metropolis", "Strategy")


def names(module_name):
    module = import_module(module_name)
    return {name: _described(getattr(module, name)) for name in module.__all__}


def _described(thing):
    if inspect.isclass(thing):
        return _class(thing)
    if callable(thing):
        return _arguments(thing)
    return list(thing) if isinstance(thing, tuple) else type(thing).__name__


def _class(kind):
    described = {}
    if kind.__name__ in CONSTRUCTED:
        described["__init__"] = _arguments(kind.__init__, skip=1)
    if kind.__name__ == "Metropolis":  # its methods are for PyMC to call
        return described
    bases = {base.__name__ for base in kind.__mro__[1:]}
    if public := bases & {"ValueError", "RuntimeError", "UserWarning", "CouplesResult"}:
        described["is a"] = sorted(public)
    for name, member in inspect.getmembers(kind):
        # Attributes are held in `runs`, on instances: a property may become a field.
        if inspect.isfunction(member) and not name.startswith("_"):
            described[name] = _arguments(member, skip=1)
    return described


def _arguments(function, skip=0):
    described, required = {}, []
    for position, given in enumerate([*inspect.signature(function).parameters.values()][skip:]):
        if given.kind is given.VAR_KEYWORD:  # `runs` passes the keywords that these take
            continue
        name = "*" if given.kind is given.VAR_POSITIONAL else given.name
        described[name] = given.kind.description
        if given.kind is not given.KEYWORD_ONLY:
            described[name] += f", at {position}"
        if given.default is not given.empty:
            described[name] += f", default {_default(given.default)!r}"
        elif name != "*":
            required.append(name)
    # As one string, so that a new argument must be optional.
    return described | {"(required)": " ".join(sorted(required))}


def _default(value):
    if isinstance(value, tuple | list | np.ndarray):
        return np.round(value, 12).tolist()
    return getattr(value, "name", value)  # a Strategy's repr would change with a new field


def command(*words):
    """The exit status and standard output of `ipm-bayes WORDS`."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return status, printed.getvalue()


def flags(line):
    """What `--help` says that a command, such as `ipm-bayes couples table`, takes."""
    with mock.patch.dict(os.environ, COLUMNS="10000", NO_COLOR="1"):
        status, text = command(*line.split()[1:], "--help")
    assert status == 0, f"{line} --help failed"
    usage, _, body = text.partition("\n\n")
    usage = usage.removeprefix(f"usage: {line}")
    options, positionals = {}, []
    for entry in re.findall(r"^  (\S+(?: \S+)*)", body, re.MULTILINE):
        if entry.startswith("-"):
            value = re.split(r", (?=-)", entry)[-1].partition(" ")[2]
            options |= dict.fromkeys(re.findall(r"(?:^|, )(-[\w-]+)", entry), _values(value))
            usage = usage.replace(f"{entry.split()[0].rstrip(',')} {value}", entry.split()[0])
        else:
            positionals.append(entry)
    compulsory = re.sub(r"\[[^][]*]|\([^()]*\)", "", usage)
    return {
        "flags": options,
        "required flags": " ".join(sorted(re.findall(r"--[\w-]+", compulsory))),
        "positionals": {
            str(at): _values(name) | {"takes": _how_many(name, usage, compulsory)}
            for at, name in enumerate(positionals)
        },
        "required positionals": sum(name in compulsory.split() for name in positionals),
        "commands": sorted(re.findall(r"^    (\w[\w-]*)", body, re.MULTILINE)),
    }


def _values(placeholder):
    """The placeholder's own name is only wording."""
    described = {"takes": "several" if "..." in placeholder else "one" if placeholder else "none"}
    if placeholder.startswith("{"):
        described["choices"] = sorted(placeholder.strip("{}").split(","))
    return described


def _how_many(name, usage, compulsory):
    least = 1 if name in compulsory.split() else 0
    return f"{least} to {'any' if f'[{name} ...]' in usage else 1}"


def commands(line="ipm-bayes"):
    found = {line: flags(line)}
    for name in found[line]["commands"]:
        found |= commands(f"{line} {name}")
    return found


def understood(measure, group, province="North", heading=None):
    """One row as it is read, with the column `heading[0]` headed `heading[1]`; None if refused."""
    row = {"province": province, "measure": measure, "group": group, "source": "survey"}
    rows = [{"province": "North", "measure": "population", "group": "all", "estimate": 100_000}]
    if measure in ("population", "populacao"):
        row["estimate"] = 50_000
        other = {"men": "women", "women": "men"}.get(group)
        rows = [row | {"group": other}] if other else []
    elif measure == "years_active":
        row |= {"estimate": 5, "n": 200, "sd": 3}
    elif re.search("infec", measure):
        row["estimate"] = 20
    else:
        row |= {"estimate": 0.02, "lower": 0.01, "upper": 0.04}
    table = pd.DataFrame([*rows, row]).rename(columns=dict([heading] if heading else []))
    with suppress(ipm.InputError):
        read = ipm.read_inputs(table).table
        return read[read["source"] == "survey"].iloc[-1] if heading is None else read.iloc[-1]
    return None


def meaning(kind, word):
    """What the input table makes of a word. `kind` is a column, `heading`, or a measure."""
    if kind == "heading":
        column, heading = word.split(": ")
        measure = "years_active" if column in ("n", "sd") else "prevalence"
        row = understood(measure, "fsw", heading=(column, heading))
        return None if row is None else str(row[column])
    if kind == "province":
        row = understood("prevalence", "all", word)
    elif kind == "measure":
        row = understood(word, "fsw" if word in ("share", "proportion", "proporcao") else "all")
    elif kind == "group":
        row = understood("incidence", word)
        row = understood("prevalence", word) if row is None else row
        row = understood("share", word) if row is None else row
    else:
        row, kind = understood(kind, word), "group"
    return None if row is None else row[kind]
