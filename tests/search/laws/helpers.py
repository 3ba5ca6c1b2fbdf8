"""Constants and functions that several test files share."""

import re

from search.export import main

BEST_KNOWN = {
    "a-admm": {2: 0.42375, 10: 0.65398, 100: 0.86549, 1000: 0.95424, 10000: 0.98519},
    "or-a-admm": {2: 0.30389, 10: 0.57431, 100: 0.83616, 1000: 0.94449, 10000: 0.98206},
}
NASTY = 'a"""\'\n*/ %{ \\end{verbatim} $x_1^2 & #= é κ 日 \u202e coding: utf-7 ??/ \\'


def prose(source):
    return " ".join(re.sub(r"(?m)^#", "", source).split())


def words(text):
    return " ".join(word for word in text.split() if word not in ("#", "//", "%"))


def python_module(folder, capsys, *flags):
    assert main([str(folder), *flags]) == 0
    module = {"source": capsys.readouterr().out}
    exec(module["source"], module)
    return module
