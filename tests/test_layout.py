"""The layers of the package, as the manual's page on architecture lists them."""

import ast
import importlib.util
import re
from collections import Counter
from pathlib import Path

from helpers import SFREQ, coupled

import sklearn_cfc as cfc
from sklearn_cfc._engine import protocol

PACKAGE = Path(cfc.__file__).parent
LAYERS = [
    "_version _utils _compile",
    "_input",
    "_artifacts",
    "_features",
    "filters",
    "metrics",
    "surrogates",
    "_rows",
    "_engine _state _base",
    "measures",
    "_union wrappers _presets _anatomy",
    "stats decoding",
    "study",
    "datasets diagnostics plot",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield importlib.util.resolve_name("." * node.level + (node.module or ""), package)


def test_imports_point_down():
    """A public name may be fetched from above, by the __init__ of the package or of its folder."""
    fetchers = [PACKAGE / folder / "__init__.py" for folder in (".", "stats", "decoding")]
    for path in set(PACKAGE.rglob("*.py")) - set(fetchers):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imports(path):
            assert RANK[module.split(".")[1]] <= RANK[layer], f"{path.name} imports {module}"


def test_the_comparisons_are_found_like_any_other_name():
    assert "compare_conditions" in dir(cfc.stats) and "compare_with_power" in dir(cfc.decoding)
    assert not hasattr(cfc.stats, "compare_with_power")
    assert not hasattr(cfc.decoding, "compare_conditions")


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_only_the_protocol_of_a_measure_is_used_outside_it():
    allowed = {*vars(protocol.FittedMeasure), *protocol.FittedMeasure.__annotations__}
    used = {
        name
        for folder in ("_engine", "wrappers", "diagnostics", "decoding", "plot")
        for path in (PACKAGE / folder).rglob("*.py")
        for name in re.findall(r"\b(?:measure|learner)\.(_[a-z]\w*)", path.read_text("utf-8"))
    }
    assert used and used <= allowed
    fitted = cfc.Bicoherence(SFREQ).fit(coupled())
    assert all(hasattr(fitted, name) for name in used)


def test_vectors_and_pointers_stay_in_the_folders_of_tuned_kernels():
    for path in PACKAGE.rglob("*.py"):
        if any(module.endswith(("_compile.simd", "_compile.pointers")) for module in imports(path)):
            assert {"_kernels", "_compile"} & set(path.parts), path.name


def test_the_internals_of_numba_stay_in_one_folder():
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text("utf-8")
        assert not re.search(r"\.pointee|\.as_pointer\(", source), path.name
        if re.search(r"^(from|import) (llvmlite|numba\.)", source, re.MULTILINE):
            assert path.parent.name == "machine_code", path.name
