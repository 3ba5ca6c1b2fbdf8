"""The report of a small A-ADMM sweep, with fitted laws and a LASSO check."""

import pickle
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import matplotlib
import pytest

from lasso_bench import run_benchmark
from search.laws import fit_laws
from search.plotting import style
from search.report import write_report
from search.report.plots.files import RenderedFigure
from tests.search.report.sample_findings import HOSTILE, configure, parse, searched

CONFIG = f"""
[search]
kappa_range = [20, 500]
points = 3

[laws]
effort = 0.05
between_checks = 1

[families.'{HOSTILE}']
nu1 = {{ value = 1, kappa_power = -0.5 }}
nu2 = [0, 0.9]
alpha = 1

[families.relaxed]
nu1 = {{ range = [0.1, 10], log = true, kappa_power = -0.5 }}
nu2 = [0, 0.9]
alpha = 1.6
"""


def tuned(law, m, L):
    return law.tune(m, min(max(L, 20.1 * m), 499 * m))


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """A written report: its folder, findings, parsed page, figures' axes and tables of rates."""
    out = tmp_path_factory.mktemp("report")
    findings = searched(configure(out, CONFIG), out)
    laws = fit_laws(findings.search.best, out, engine="operon", settings=findings.config.laws)
    tunings = {f"law {law.family}": partial(tuned, law) for law in laws}
    tunings["wild"] = lambda m, L: (1 / m, 0, 9)
    lasso = run_benchmark(tunings, 2, 0.1, rows=30, columns=20)
    findings = replace(findings, laws=laws, lasso=lasso)
    axes = {}
    tables = []
    drawn = []

    def rendered(axes, render=style.rendered):
        drawn.append(axes)
        return render(axes)

    def map_with_pickling(function, items):
        results = pickle.loads(pickle.dumps([*map(function, pickle.loads(pickle.dumps(items)))]))
        tables.append(results[0])
        figures = (done for done in results[1:] if isinstance(done, RenderedFigure))
        axes.update(zip((figure.picture.name for figure in figures), drawn, strict=True))
        return results

    (out / "figures").mkdir()
    for name in ("trials-gone.png", "mine.png"):
        (out / "figures" / name).touch()
    # A user's matplotlibrc must not matter.
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context({"text.usetex": True}):
        patch.setattr(style, "rendered", rendered)
        write_report(findings, out, map_with_pickling)
    page = parse((out / "report.html").read_text(encoding="utf-8"))
    return SimpleNamespace(out=out, findings=findings, page=page, axes=axes, tables=tables)
