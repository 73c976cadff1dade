"""The installed package, as its users call it."""

import json
import math
import os
import pathlib
import re
import shutil
import signal
import subprocess
import sys
import threading
from typing import Any

import nbclient
import nbformat
import nines
import pandas
import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
DUPLEX = ROOT / "tests" / "reference" / "models" / "duplex.toml"
COOLING = ROOT / "examples" / "cooling.toml"
COMMAND = pathlib.Path(sys.executable).with_name("nines")
ENDLESS: dict[str, Any] = {"method": "bfb", "rel_error": 1e-8, "max_seconds": 600, "threads": 1}


def mttf_of_duplex(rate: float) -> float:
    return (3 * rate + 1) / (2 * rate**2)


def test_a_file_its_text_and_a_dictionary_are_one_model() -> None:
    tables = {
        "name": 'Zwei "Geräte" 🛠\n',
        "parameters": {"lambda": 1e-3},
        "crews": {"repairer": {"discipline": "shared"}},
        "components": {"unit": {"count": 2, "life": {"rate": "lambda"}, "repair": {"rate": 1}, "crew": "repairer"}},
    }
    for model in (nines.load(DUPLEX), nines.loads(DUPLEX.read_text()), nines.Model(tables)):
        (result,) = nines.estimate(model, "mttf", set={"lambda": 0.1}).results
        assert result.lower <= mttf_of_duplex(0.1) <= result.upper
    assert nines.Model(tables).name == tables["name"]


def test_the_results_are_those_of_the_command() -> None:
    report = nines.estimate(nines.load(COOLING), ["unreliability", "mttf"], time="1y", rel_error=0.1, seed=7)
    flags = ["--measure", "unreliability,mttf", "--time", "1y", "--rel-error", "0.1", "--seed", "7", "--json"]
    printed = subprocess.run([str(COMMAND), "run", str(COOLING), *flags], capture_output=True, check=True).stdout
    assert [vars(result) for result in report.results] == json.loads(printed)["results"]
    assert report.converged and "unreliability at 1 y" in str(report)


def test_every_option_is_a_keyword() -> None:
    words = subprocess.run([str(COMMAND), "run", "--help"], capture_output=True, text=True, check=True).stdout.split()
    options = {word[2:].replace("-", "_") for word in words if word.startswith("--") and word[-1].isalpha()}
    assert options - set(nines.estimate.__kwdefaults__) == {"measure", "json", "csv", "mpi"}


def test_cases_are_dictionaries_or_a_frame() -> None:
    rows: list[dict[str, Any]] = [{"case": "=fast", "lambda": 0.1}, {"case": "007"}, {"lambda": "1%"}]
    for cases in (rows, pandas.DataFrame(rows)):
        frame = nines.estimate(nines.load(DUPLEX), ["mttf"], cases=cases).to_pandas()
        assert list(frame["case"]) == ["=fast", "007", "3"]
        assert list(frame["estimate"]) == pytest.approx([mttf_of_duplex(rate) for rate in (0.1, 1e-3, 0.01)])


def test_studies_have_the_attributes_of_the_json(tmp_path: pathlib.Path) -> None:
    solution = nines.estimate(nines.load(DUPLEX), "mttf", solve={"lambda": (1e-3, 1)}, target=65).solution
    assert solution is not None and solution.lower <= 0.1 <= solution.upper
    page = tmp_path / "page.html"
    report = nines.estimate(nines.load(COOLING), "unavailability", uncertainty=32, rel_error=0.2, report=page)
    (result,) = report.results
    assert result.spread is not None and result.spread.p05.estimate < result.spread["p95"].estimate
    assert result.drivers is not None and {driver.parameter for driver in result.drivers} == {"life", "fix"}
    assert page.read_text() == report.to_html() and "What drives it" in report._repr_html_()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"set": {"lamda": 1}}, "did you mean 'lambda'"),
        ({"cases": [{"lambda": 1}, {"lambda": -1}]}, "row 2, column 'lambda'"),
        ({"cases": []}, "a dictionary for each case"),
        ({"rel_error": 2}, "rel-error"),
        ({"sweep": {"lambda": []}}, "sweep"),
        ({"method": "--help"}, "method"),
    ],
)
def test_bad_input_is_a_value_error(keywords: dict[str, Any], words: str) -> None:
    with pytest.raises(nines.InputError, match=words) as caught:
        nines.estimate(nines.load(DUPLEX), **keywords)
    assert isinstance(caught.value, ValueError)


def test_another_thread_runs_meanwhile_and_its_ctrl_c_ends_the_run() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts with it ignored
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        nines.estimate(nines.load(DUPLEX), "mttf", **ENDLESS)


def test_a_watcher_may_end_a_study_with_what_there_is() -> None:
    report = nines.estimate(
        nines.load(DUPLEX), "mttf", sweep={"lambda": [0.1] * 40}, on_progress=lambda now: now.seconds < 0.3, **ENDLESS
    )
    assert not report.converged and math.isnan(report.results[-1].estimate)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_code_runs(page: str) -> None:
    (code,) = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text())
    printed = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "unreliability at" in printed


def test_the_notebook_runs(tmp_path: pathlib.Path) -> None:
    shutil.copy(COOLING, tmp_path)
    notebook = nbformat.read(ROOT / "examples" / "studies.ipynb", as_version=4)  # type: ignore[no-untyped-call]
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "What drives it" in json.dumps(notebook)
