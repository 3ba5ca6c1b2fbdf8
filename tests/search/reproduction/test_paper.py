"""`python -m search.paper`, on its quick setting."""

import csv
from types import SimpleNamespace

import pytest

from certifier import InputError
from search.reproduction import published
from search.reproduction.job import reproduce
from search.workspace.folder import claim_folder
from tests import commands
from tests.commands import unwrapped


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    done = commands.run("search.paper", "--quick", "--out", "out", cwd=folder)
    with (folder / "out/rates.csv").open(encoding="utf-8") as file:
        rates = {
            (row["curve"], row["ours"], float(row["kappa"])): row for row in csv.DictReader(file)
        }
    return SimpleNamespace(out=folder / "out", printed=done.stdout, rates=rates)


def test_it_writes_every_figure_and_prints_the_comparison(run):
    names = {f"figure-{n}.{kind}" for n in ("1", "2a", "2b", 3, 4, 5) for kind in ("png", "pdf")}
    assert {file.name for file in (run.out / "figures").iterdir()} == names
    assert run.printed.startswith("Compare the figures") and "arXiv:2511.21210" in run.printed
    comparison = (run.out / "comparison.txt").read_text(encoding="utf-8")
    assert "no data for that figure" in comparison
    admm = next(line for line in comparison.splitlines() if line.startswith("ADMM ")).split()
    assert admm[1] == "197.66" and 110 < float(admm[2]) < 145


@pytest.mark.parametrize(
    ("curve", "ours", "truth"),
    [
        ("order 1", "order 2", 1.05532),
        ("order 4", "order 6", 0.98628),
        ("A-ADMM (GS)", "our best tuning", 0.95424),
        ("A-ADMM (GS)", "Figure 2's parameters", 1.16550),
        ("A-ADMM (GS)", "the paper's law", 0.99639),
        ("OR-A-ADMM (GS)", "our best tuning", 0.94449),
        ("OR-A-ADMM (GS)", "our best with α free", (1000**0.5 - 1) / (1000**0.5 + 1)),
    ],
)
def test_rates_at_kappa_1000(run, curve, ours, truth):
    row = run.rates[curve, ours, 1000]
    assert float(row["lower_bound"]) <= float(row["rho"]) == pytest.approx(truth, abs=2e-4)


def test_divergence_is_reported_only_where_a_quadratic_shows_it(run):
    warnings = [text.strip() for text in unwrapped(run.printed).split("Warning:")]
    lines = [text for text in warnings if "diverges on" in text]
    assert lines == [
        "A-ADMM (GS), with Figure 2's parameters, diverges on a quadratic "
        "at 2 of 2 κ, from 233.57.",
        "OR-A-ADMM (GS), with Figure 2's parameters, diverges on a quadratic "
        "at 1 of 2 κ, from 1000.",
    ]


def test_the_published_values_are_those_that_the_paper_plots():
    assert published.grid_parameters(1000, 1.0) == {"nu1": 0.05, "nu2": 0.7209, "alpha": 1.0}
    assert published.curve("4", "OR-A-ADMM (GS)")[1000] == 0.9477
    assert max(published.curve("1", "order 0")) == 112.88


@pytest.mark.parametrize("name", ["comparison.txt", "rates.csv", "lasso.csv", "figures"])
def test_other_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="overwritten"):
        reproduce(tmp_path, quick=True)
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("command", ["search.run", "search.paper"])
def test_a_sweep_or_a_full_reproduction_is_not_overwritten(tmp_path, command):
    with claim_folder(tmp_path, command, {"quick": False}, 0, ()):
        pass
    with pytest.raises(InputError, match="another --out"):
        reproduce(tmp_path, quick=True)
