"""Every notebook runs, and is stored with its figures and nothing of the machine it ran on."""

import re
from pathlib import Path

import nbformat
import pytest

from notebooks.execute import COURSE, execute

FOLDER = Path(__file__).parents[1] / "notebooks"
MOST_BYTES = 200_000
each_notebook = pytest.mark.parametrize("path", COURSE, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(notebook):
    """How many pictures each code cell shows."""
    return [
        sum(kind.startswith("image/") for output in cell.outputs for kind in output.get("data", {}))
        for cell in code_cells(notebook)
    ]


def assert_clean(notebook):
    for cell in code_cells(notebook):
        for output in cell.outputs:
            assert output.output_type != "error", output.evalue
            assert output.get("name") != "stderr", output.text
            text = output.get("text") or output.data["text/plain"]
            assert not re.search(r"Warning|Compiling| at 0x|/\w+/\w+/|[A-Z]:\\", text), text


@each_notebook
def test_it_runs_and_draws_the_stored_figures(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    executed = execute(path)
    assert_clean(executed)
    assert pictures(executed) == pictures(nbformat.read(path, as_version=4))


@each_notebook
def test_it_is_stored_executed_and_small(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert_clean(notebook)
    assert sum(pictures(notebook)) >= 2
    assert not any(cell.metadata for cell in notebook.cells)
    assert path.stat().st_size < MOST_BYTES


@each_notebook
def test_its_links_lead_somewhere(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    for link in re.findall(r"\]\((?!https?:)([^)#\s]+)", prose):
        assert (FOLDER / link).exists(), link


def test_the_readme_lists_the_course():
    listed = re.findall(r"\]\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed
    assert listed == [path.name for path in COURSE]
