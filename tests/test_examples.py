"""The examples, and the code in the README, the manual and the docstrings."""

import re
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sklearn_cfc as cfc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if "```python" in p.read_text("utf-8")
]
GALLERY = sorted(ROOT.glob("examples/*/plot_*.py"))

real = pytest.mark.filterwarnings("ignore:There (is mains|are (const|isol|regular))|The rows are")


@pytest.fixture
def run(monkeypatch, tmp_path, capsys, mne):
    plt = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    yield run
    plt.close("all")


def number(output, after):
    return float(re.search(rf"{after}\s+(-?[\d.]+)", output)[1])


def test_eyes_open_closed(run):
    output = run("eyes_open_closed")
    assert "Simulated" in output and "Neither control explains the gain" in " ".join(output.split())
    assert number(output, "  coupling") > max(0.8, number(output, "  surrogate") + 0.15)


@real
def test_eyes_open_closed_on_real_eeg(run, recordings):
    output = run("eyes_open_closed", recordings / "eegmmidb")
    assert "7 subjects, 84 epochs" in output
    assert number(output, "  coupling") >= max(0.75, number(output, "  surrogate") + 0.1)


@real
@pytest.mark.filterwarnings("ignore:With 4 (groups|subjects)")
def test_download_takes_the_first_subjects(run, cache):
    assert "4 subjects, 48 epochs, 19 channel" in run("eyes_open_closed", "--download", 4)


def test_a_folder_without_baselines_is_refused(run, tmp_path):
    with pytest.raises(SystemExit, match="S001R01"):
        run("eyes_open_closed", tmp_path)


def test_resting_coupling(run, tmp_path):
    assert re.search(r"alpha-gamma coherence.*8 of 8", run("resting_coupling"))
    assert (tmp_path / "figures" / "resting_coupling.png").exists()


@pytest.mark.filterwarnings("ignore:.*lack a channel")
def test_whole_study(run):
    first, second = (own.split("\n")[1] for own in run("whole_study").split("\n\n")[:2])
    assert first == second and "Neither control explains the gain" in first


def test_drug_dose(run):
    output = run("drug_dose")
    assert number(output, "  coupling") > number(output, "  surrogate") + 0.1


@real
def test_depth_of_anaesthesia(run, recordings, tmp_path):
    data = np.load(recordings / "anaesthesia.npz")
    thinned = {name: data[name][::4] for name in ("X", "y", "groups")}
    np.savez(tmp_path / "thinned.npz", **{**data, **thinned})
    output = run("drug_dose", tmp_path / "thinned.npz")
    assert number(output, "  coupling") > number(output, "  surrogate") + 0.1


def test_coupling_or_waveform(run):
    assert re.findall(r"\d  (coupling|masked)", run("coupling_or_waveform")) == [
        "coupling",
        "masked",
        "masked",
    ]


def test_sleep_spindles(run):
    output = run("sleep_spindles")
    assert abs(number(output, "phase") + 30) < 10 and number(output, "p =") < 0.01


def test_as_recorded_and_cleaned(run):
    output = run("as_recorded_and_cleaned")
    cleaned, truth = (number(output, f"{name}: largest index") for name in ("Cleaned", "faults"))
    assert abs(cleaned / truth - 1) < 0.2


def test_group_statistics(run):
    assert number(run("group_statistics"), "smallest p") < 0.05


def test_nested_cross_validation(run):
    assert number(run("nested_cross_validation"), "to report:") > 0.75


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_code_in_the_docs_runs_without_a_warning(page, run, request):
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    if ".fetch_" in code:
        request.getfixturevalue("cache")
        warnings.filterwarnings("ignore", "There are regular sharp")  # PhysioNet's heartbeats
    if "tidy=True" not in code and "make_drug_study" in code:
        warnings.filterwarnings("ignore", ".*lack a channel or mark it as bad")
    if "distributed" in code:
        pytest.importorskip("distributed")
    namespace = {"__name__": "docs"}
    exec(compile(code, str(page), "exec"), namespace)
    assert "sklearn_cfc" in code and len(namespace) > 3


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_a_gallery_example_stands_alone(path):
    modules = set(re.findall(r"^(?:import|from) (\w+)", path.read_text("utf-8"), re.MULTILINE))
    modules -= sys.stdlib_module_names
    assert modules <= {"matplotlib", "mne", "numpy", "pandas", "scipy", "sklearn", "sklearn_cfc"}


@real
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_the_tutorials_sentence_is_what_it_finds(cache, run):
    output = run("tutorial/plot_3_real_eeg")
    assert "PhysioNet" in output and "10Hz_12Hz" in output and "p = 0.016" in output
    assert "differ beyond band-shifted copies, but none beyond power" in output


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning", "ignore:FigureCanvasAgg")
def test_the_tutorials_study_finds_what_was_simulated(run):
    output = run("tutorial/plot_2_whole_study")
    assert re.search(r"dose: .*strongest is \w+_[OP]\d_.*neither control explains", output)
    assert "as blinks" in output and "as marked bad" in output and "wild cluster" in output


@real
def test_what_the_tutorial_says_of_another_laboratory(run, recordings):
    assert (
        abs(number(run("group_statistics", recordings / "eyes.npz"), "smallest p") - 0.051) < 0.01
    )


def test_the_manual_lists_every_measure_and_method():
    page = (ROOT / "docs" / "measures.md").read_text("utf-8")
    kinds = [kind for kind in map(vars(cfc).get, cfc.__all__) if hasattr(kind, "_band_arguments")]
    names = {name for kind in kinds for name in (kind.__name__, *getattr(kind, "_table", ()))}
    assert not [name for name in names if not re.search(rf"[`.]{name}(`| <)", page)]
