"""Draws docs/figures/convex-region.png: where A-ADMM is proven to converge for convex f and g."""

import argparse
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from certifier import certify
from search.plotting.style import GREY, INK, PALETTE, add_legend, new_axes, plot_style

CONVEX = (0, math.inf)
LOOKS = {
    "converges": ("proven to converge", {"color": PALETTE[0], "marker": "o"}),
    "diverges": ("diverges on a witness", {"color": PALETTE[1], "marker": "x"}),
    "unknown": ("neither", {"color": GREY, "marker": "s"}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/figures/convex-region.png"))
    file = parser.parse_args().out
    found = defaultdict(list)
    for nu2 in np.arange(21) / 25:
        for alpha in np.arange(1, 23) / 10:
            status = certify(None, 1, nu2, alpha, f=CONVEX, g=CONVEX, order=1).status
            found[status].append((nu2, alpha))
    with plot_style():
        axes = new_axes("momentum ν2", "relaxation α", "A-ADMM with f and g merely convex, any ν1")
        legend = [
            (label, axes.plot(*np.transpose(found[status]), linestyle="", **look)[0])
            for status, (label, look) in LOOKS.items()
            if found[status]
        ]
        nu2 = np.linspace(0, 0.8, 200)
        (curve,) = axes.plot(nu2, 2 * (1 - nu2) ** 2 / (1 - nu2 + 2 * nu2**2), color=INK)
        add_legend(axes, [*legend, ("2(1 − ν2)²/(1 − ν2 + 2ν2²)", curve)])
        axes.grid(False)
        axes.figure.savefig(file, dpi=130)
    print(*(f"{len(points)} {status}" for status, points in found.items()), sep=", ")
    print("neither:", np.round(found["unknown"], 2).tolist())


if __name__ == "__main__":
    main()
