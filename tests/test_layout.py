"""The layers of the package, as the manual's page on architecture lists them."""

import ast
import importlib.util
import re
from pathlib import Path

from helpers import SFREQ, coupled

import sklearn_cfc as cfc
from sklearn_cfc._engine import protocol

PACKAGE = Path(cfc.__file__).parent
LAYERS = [
    "_version _typing _checks _references _docs _doubts _compile _parallel _sharing",
    "_input",
    "_artifacts",
    "_features",
    "filters",
    "metrics",
    "surrogates",
    "_engine _state _base",
    "measures",
    "_union wrappers _presets _anatomy _tracing",
    "_design _decoding _statistics",
    "study",
    "datasets diagnostics decoding stats plot",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield importlib.util.resolve_name("." * node.level + (node.module or ""), package)


def test_imports_point_down():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imports(path) if layer != "__init__" else ():
            assert RANK[module.split(".")[1]] <= RANK[layer], f"{path.name} imports {module}"


def test_only_the_protocol_of_a_measure_is_used_outside_it():
    allowed = {*vars(protocol.Measure), *protocol.Measure.__annotations__}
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
