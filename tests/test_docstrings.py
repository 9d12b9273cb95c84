"""Every public class and function has a page that is whole, and an example that runs."""

import doctest
import re
from pathlib import Path

import pytest

import sklearn_cfc as cfc
from sklearn_cfc._utils.references import REFERENCES

ROOT = Path(__file__).resolve().parents[1]
MODULES = [cfc, *(item for item in map(vars(cfc).get, cfc.__all__) if hasattr(item, "__all__"))]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, request):
    if ".fetch_" in name:
        request.getfixturevalue("cache")
    if ".plot." in name:
        request.getfixturevalue("mne")
        request.addfinalizer(pytest.importorskip("matplotlib.pyplot").close)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", PUBLIC)
def test_the_page_is_whole(name):
    text = PUBLIC[name].__doc__
    assert f"   {name.rpartition('.')[2]}\n" in (ROOT / "docs" / "api.md").read_text("utf-8")
    assert not re.search(r"^ *\{[\w: ]+\}$", text, re.MULTILINE)
    if ".metrics." in name or hasattr(PUBLIC[name], "_band_arguments"):
        assert ".. math::" in text and "References" in text
    related = re.search(r"See Also\s+-+\n(.*?)\n\n", text, re.DOTALL)[1].replace(",", " ").split()
    module = name.rpartition(".")[0]
    assert all(other in PUBLIC or f"{module}.{other}" in PUBLIC for other in related)


def test_references_have_short_forms_of_their_own():
    shorts = [reference.short for reference in REFERENCES.values()]
    assert not [(a, b) for a in shorts for b in shorts if a is not b and a in b]
    assert REFERENCES["dupre2017"].short == "Dupré la Tour et al. 2017"
    assert REFERENCES["jirsa2013"].short == "Jirsa & Müller 2013"
    assert REFERENCES["palus2014"].short == "Paluš 2014"


def test_the_citation_file_has_the_version():
    assert f"\nversion: {cfc.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
