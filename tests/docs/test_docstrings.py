"""Every public function and class has a docstring that names its arguments, and an example."""

import doctest
import inspect
import re
from functools import cached_property

import matplotlib.pyplot as plt
import pytest
from example_files import write_files_named_in

import ipm_bayes as ipm

PUBLIC = {
    f"{module.__name__.replace('ipm_bayes', 'ipm')}.{name}": thing
    for module in (ipm, ipm.plots, ipm.couples, ipm.couples.prep)
    for name in module.__all__
    if callable(thing := getattr(module, name))
}
MEMBERS = {
    f"{name}.{member}": thing
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for base in owner.__mro__
    if base.__module__.startswith("ipm_bayes")
    for member, thing in vars(base).items()
    if not member.startswith("_")
    and (inspect.isfunction(thing) or isinstance(thing, property | cached_property))
}


def described(thing):
    """The names under `Args:` and `Attributes:`."""
    sections = re.findall(
        r"^(?:Args|Attributes):\n((?: .*\n?)+)", inspect.getdoc(thing), re.MULTILINE
    )
    return set(re.findall(r"^    \**(\w+):", "".join(sections), re.MULTILINE))


def arguments(thing):
    if inspect.isclass(thing):
        thing = thing.__init__
    names = inspect.signature(thing).parameters if inspect.isfunction(thing) else []
    # `unknown` only catches misspelt options.
    return {name for name in names if name not in ("self", "unknown") and name[0] != "_"}


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_the_docstring_names_each_argument(name):
    thing = (PUBLIC | MEMBERS)[name]
    assert thing.__doc__
    if isinstance(thing, property | cached_property):
        # The site would take the words before a colon for the property's type.
        assert ":" not in thing.__doc__.partition("\n")[0]
    if inspect.isclass(thing) and "Args:" not in thing.__doc__ and "Made by" in thing.__doc__:
        return  # users get these from a function, and never call the class
    assert arguments(thing) - described(thing) == set()
    if not inspect.isclass(thing):
        assert described(thing) - arguments(thing) == set()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ipm_bayes.FitWarning", "ignore::ipm_bayes.InputWarning")
@pytest.mark.usefixtures("shared_fits", "uncompiled")
@pytest.mark.parametrize(
    "name", [*PUBLIC, *(name for name, thing in MEMBERS.items() if ">>>" in (thing.__doc__ or ""))]
)
def test_the_example_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    docstring = inspect.cleandoc((PUBLIC | MEMBERS)[name].__doc__)
    example = doctest.DocTestParser().get_doctest(docstring, {"ipm": ipm}, name, None, 0)
    assert example.examples
    write_files_named_in("".join(line.source for line in example.examples))
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    report = []
    failed, _ = runner.run(example, out=report.append)
    plt.close("all")
    assert not failed, "".join(report)
