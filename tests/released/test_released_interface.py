"""Every released name, argument, flag, exit status and input word still means what it did."""

import subprocess
import sys
from contextlib import redirect_stdout
from unittest import mock

import pytest
from released import interface, upgrading
from released.holding import FIRST_RELEASE, RELEASES, assert_kept, breaches, entries, recorded

import ipm_bayes as ipm
from ipm_bayes.cli import main


def test_the_records_are_found():
    assert FIRST_RELEASE in RELEASES  # without them, the other tests would skip


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ({"columns": ["a", "new", "b"], "default": 1, "new": 2}, True),
        ({"columns": ["a"], "default": 1}, False),
        ({"columns": ["b", "a"], "default": 1}, False),
        ({"columns": ["a", "b"], "default": 2}, False),
        ({"columns": ["a", "b"]}, False),
    ],
)
def test_only_additions_keep_a_record(now, kept):
    assert any(breaches({"columns": ["a", "b"], "default": 1}, now)) != kept


@pytest.mark.parametrize(("release", "module"), entries("names"))
def test_names_and_their_arguments(release, module):
    then = recorded(release, "names")[module]
    for (changed, name, argument), (old, new) in upgrading.DEFAULTS.items():
        if changed == module:
            then[name][argument] = then[name][argument].replace(repr(old), repr(new))
    assert_kept(then, interface.names(module))


def test_an_input_error_lists_its_faults():
    assert ipm.InputError("one", "two").faults == ("one", "two")


@pytest.mark.parametrize(("release", "line"), entries("commands"))
def test_commands_and_their_flags(release, line):
    assert_kept(recorded(release, "commands")[line], interface.flags(line))


def test_the_package_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "ipm_bayes", "--version"], capture_output=True)
    assert (done.returncode, done.stdout.decode().split()) == (0, ["ipm-bayes", ipm.__version__])


@pytest.mark.parametrize("line", ["", "absent", "example malawi --absent", "check absent.csv"])
def test_bad_usage_or_input_gives_status_2(line):
    assert interface.command(*line.split())[0] == 2


@pytest.mark.parametrize(("error", "status"), [(ipm.SamplingError, 1), (KeyboardInterrupt, 130)])
def test_the_status_of_a_command_that_is_cut_short(error, status):
    # Printing is the one step of a command that can be made to fail from outside.
    output = mock.Mock(encoding="utf-8")
    output.write.side_effect = output.buffer.write.side_effect = error
    with redirect_stdout(output):
        assert main(["example", "malawi"]) == status


@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
@pytest.mark.parametrize(("release", "kind"), entries("vocabulary"))
@pytest.mark.slow
def test_the_input_tables_words(release, kind):
    then = recorded(release, "vocabulary")[kind]
    assert {word: interface.meaning(kind, word) for word in then} == then
