"""The command that runs the studies, and the rules for a verdict."""

from types import SimpleNamespace

import pytest

from experiments import __main__ as command
from experiments.study import Study


def script(**settings):
    return SimpleNamespace(run=lambda study: study.finding("ran", "yes"), **settings)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run the command on made-up studies; give its status and the tables that it wrote."""
    scripts = {
        "a_broken": SimpleNamespace(run=lambda study: 1 / 0),
        "b_field": script(DATA=["pools.csv"]),
        "b_fitted": script(FITS=True),
        "b_plain": script(),
    }
    monkeypatch.setattr(command, "discover", lambda: scripts)

    def run(*words):
        folders = ["--data", str(tmp_path), "--out", str(tmp_path / "out")]
        status = command.main([*folders, "--threads", "1", *words])
        return status, sorted(path.stem for path in (tmp_path / "out").glob("*.csv"))

    return run


def test_studies_wait_for_their_data_and_for_a_request_to_fit(run, tmp_path, capsys):
    assert run("b") == (0, ["b_plain"])
    said = capsys.readouterr().out
    assert "pools.csv" in said and "data/README.md" in said and "--fits" in said
    (tmp_path / "pools.csv").touch()
    assert run("b", "--fits") == (0, ["b_field", "b_fitted", "b_plain"])


def test_a_failure_is_reported_and_the_rest_go_on(run, capsys):
    assert run() == (1, ["b_plain"])
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["b_pl"], "no study 'b_pl'"),
        (["--threads", "0"], "at least 1"),
        (["--out", __file__], "folder"),
    ],
)
def test_bad_options_are_refused(run, capsys, words, message):
    with pytest.raises(SystemExit):
        run(*words)
    assert message in capsys.readouterr().err


def test_verdicts_follow_from_the_numbers(tmp_path):
    study = Study("rules", tmp_path)
    for ours in (-10.4, -8.6, -8.4, float("nan")):
        study.number("number", -10, ours)
    for hits in (540, 549, 551):  # two standard errors of the difference are 0.045
        study.share("share", 0.5, [True] * hits + [False] * (1000 - hits), of=1000)
    study.share("share", 0.5, [], of=1000)
    for ours in (0.54, 0.59, 0.61, float("nan")):
        study.several("several", [0.2, 0.5], [0.2, ours])
    study.statement("statement", "yes", "no", holds=False)
    assert list(study.save()["verdict"]) == [
        *("reproduced", "close", "differs", "differs"),
        *("reproduced", "close", "differs", "untested"),
        *("reproduced", "close", "differs", "differs"),
        "differs",
    ]
