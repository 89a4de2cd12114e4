"""The repository's own rules."""

import doctest
import importlib
import pkgutil
import re

import pytest

import sitelake
from support import ROOT

MAY_IMPORT = {
    "lake": {"lake"},
    "etl": {"lake", "etl"},
    "queries": {"lake", "queries"},
    "analytics": {"lake", "etl", "queries", "analytics"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    text = "".join(path.read_text("utf-8") for path in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"(?:from|import) sitelake(?:\.| import )(\w+)", text))
    assert imported and imported <= MAY_IMPORT[layer]


def test_docstring_examples():
    names = [x.name for x in pkgutil.walk_packages(sitelake.__path__, "sitelake.")]
    outcomes = [doctest.testmod(importlib.import_module(x)) for x in names if "__main__" not in x]
    assert sum(x.attempted for x in outcomes) > 0
    assert sum(x.failed for x in outcomes) == 0
