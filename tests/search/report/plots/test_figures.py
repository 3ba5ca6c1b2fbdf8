"""What the figures of a small A-ADMM sweep show."""

import numpy as np
import pytest

from certifier import lower_bound


def test_axes_are_labelled_and_legends_lie_clear_of_them(run):
    for name, axes in run.axes.items():
        assert axes.get_xlabel() and axes.get_ylabel(), name
        legend, canvas = axes.figure.legends[0].get_window_extent(), axes.figure.bbox
        assert 0 <= legend.y0 < legend.y1 <= axes.bbox.y0, name
        assert 0 <= legend.x0 < legend.x1 <= canvas.x1, name


def test_iterations_per_decade_are_what_the_rate_needs(run):
    counts = run.axes["iterations"].lines[0].get_ydata()
    rates = run.axes["rates"].lines[0].get_ydata()
    assert list(rates) == [point.rho for point in run.findings.search.best[:3]]
    assert rates**counts == pytest.approx([0.1] * 3)


def test_the_proven_rate_is_drawn_above_the_samples_and_the_lower_bound(run):
    proven, samples = run.axes["proof"].lines[:2]
    at_samples = np.interp(
        np.log(samples.get_xdata()), np.log(proven.get_xdata()), proven.get_ydata()
    )
    assert (samples.get_ydata() <= at_samples).all() and min(samples.get_ydata()) >= 0
    assert max(proven.get_xdata()) == 1e6


def test_what_is_shaded_as_diverging_diverges(run):
    shade = run.axes["trials-relaxed"].collections[-1].get_paths()[0]
    shaded = 0
    for nu1 in (0.006, 0.02, 0.045, 0.2):
        for nu2 in (0.1, 0.2, 0.4, 0.6, 0.85):
            diverges = lower_bound(500, {"nu1": nu1, "nu2": nu2, "alpha": 1.6}) > 1
            assert shade.contains_point((nu1, nu2)) == diverges
            shaded += diverges
    assert 0 < shaded < 20
