"""The repository's own rules."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys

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


def test_a_module_that_is_imported_on_demand_can_be_the_first():
    """A ring of imports fails only from some starts, and the other tests have loaded everything."""
    texts = (x.read_text("utf-8") for x in (ROOT / "app").rglob("*.py"))
    late = {x for text in texts for x in re.findall(r"^ +from (sitelake\S*) import", text, re.M)}
    script = """import importlib, sys
for name in sys.argv[1:]:
    for loaded in [x for x in sys.modules if x.startswith("sitelake")]:
        del sys.modules[loaded]
    importlib.import_module(name)
"""
    assert "sitelake.editing" in late
    subprocess.run([sys.executable, "-c", script, *sorted(late)], check=True)
