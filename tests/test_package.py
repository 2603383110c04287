import doctest
import inspect
import os
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module

import pytest
from support import surface
from support.data import ROOT

import econbayes as eb

SOURCES = [file for part in ("bayes", "models", "samplers") for file in (ROOT / part).rglob("*.py")]


def dotted(path):
    return ".".join(["econbayes", *path.relative_to(ROOT).with_suffix("").parts])


def test_every_public_name_is_documented():
    assert [name for name in eb.__all__ if not getattr(eb, name).__doc__] == []


def test_every_public_function_describes_its_parameters_and_its_result():
    for function in filter(inspect.isfunction, (getattr(eb, name) for name in eb.__all__)):
        text = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
        entries, heading, _ = text.partition("Returns\n-------\n")
        named = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", entries, re.MULTILINE)))
        assert heading, function.__name__
        assert set(named) == set(inspect.signature(function).parameters), function.__name__


@pytest.mark.parametrize(
    "module", sorted(dotted(file) for file in SOURCES if ">>> " in file.read_text("utf-8"))
)
def test_the_examples_in_docstrings_run(module):
    assert doctest.testmod(import_module(module), extraglobs={"eb": eb}).failed == 0


def test_every_released_name_argument_and_flag_is_still_there():
    assert sorted(surface.kept() - set(surface.surface())) == []


def test_nothing_becomes_public_by_accident():
    """To add to the surface on purpose, run tests/support/surface.py."""
    assert sorted(set(surface.surface()) - surface.kept()) == []


def test_no_folder_holds_more_than_twenty_modules():
    assert max(Counter(file.parent for file in SOURCES).values()) <= 20


def test_the_switch_shifts_seeds_in_a_fresh_process():
    def first_draw(shift):
        folder = str(ROOT / "tests" / "support" / "shifted") if shift else ""
        environment = os.environ | {"ECONBAYES_SEED_SHIFT": str(shift), "PYTHONPATH": folder}
        program = "import numpy; print(numpy.random.default_rng(1).random())"
        return float(subprocess.check_output([sys.executable, "-c", program], env=environment))

    assert first_draw(0) != first_draw(1) == first_draw(1) != first_draw(2)
