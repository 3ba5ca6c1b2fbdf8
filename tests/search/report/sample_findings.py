"""Small sweep results for the report's tests, made without Ray, and a parser for its HTML page."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from certifier import certify, get_algorithm, lower_bound, preset
from search.rates.floor import find_floor
from search.rates.objective import Outcome, TrialRecord
from search.report.findings import Baseline, Findings, SearchResults
from search.settings.config import load_config
from search.space import BestPoint

# A family's name that HTML, Matplotlib or Jinja would take for markup.
HOSTILE = r"_<script>alert(1)</script> $x\q$ {{7}}"


def configure(folder, toml):
    (folder / "config.toml").write_text(toml, encoding="utf-8")
    return load_config(str(folder / "config.toml"))


def searched(config, folder, start=lambda problem: find_floor(problem).position):
    """Return a sweep's results with three trials for each problem.

    The trial at `start` has a proven rate. Two random ones have only a lower bound on theirs.
    """
    rng, best, trials = np.random.default_rng(0), [], {}
    for index, problem in enumerate(config.problems()):
        size = len(problem.family.ranges)
        positions = [start(problem), *rng.random((2 * bool(size), size))]
        first, *others = map(problem.parameters_at, positions)
        algorithm, kappa = problem.family.algorithm, problem.kappa
        result = certify(kappa, algorithm=algorithm, parameters=first)
        tried = [(first, Outcome(result.status, result.rho, result.lower_bound))]
        tried += [(p, Outcome("pruned", None, lower_bound(kappa, p, algorithm))) for p in others]
        trials[problem.key] = records = [
            TrialRecord(number, *trial, "RandomSampler", 0.0) for number, trial in enumerate(tried)
        ]
        file = f"best-{index}.json" if result.certificate else ""
        if file:
            result.certificate.save(folder / file)
        best.append(BestPoint(problem, first, result.rho, result.lower_bound, len(records), file))
    algorithms = {get_algorithm(f.algorithm).name: f.algorithm for f in config.families}
    baselines = [
        Baseline(name, tuning, kappa, result.rho, result.lower_bound)
        for name, algorithm in algorithms.items()
        for tuning in get_algorithm(algorithm).presets
        for kappa in config.search.kappas
        for values in [preset(tuning, kappa, algorithm)]
        for result in [certify(kappa, algorithm=algorithm, parameters=values, order=1)]
    ]
    return Findings(config, SearchResults(best, baselines, trials, dict.fromkeys(trials, "floor")))


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree, self.open = TreeBuilder(), []

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        self.open.append(tag)
        if tag in ("meta", "link", "img", "br"):
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag
        self.tree.end(tag)

    def handle_data(self, data):
        if self.open:
            self.tree.data(data)


def parse(html):
    """Parse HTML into an ElementTree element. Fail unless every tag is closed in order."""
    reader = _Reader()
    reader.feed(html)
    assert not reader.open
    return reader.tree.close()


def words(element):
    return " ".join("".join(element.itertext()).split())


def as_python(element):
    """Translate a MathML element to the Python expression that a reader would take it for."""
    parts = [as_python(child) for child in element]
    signs = {"−": "-", "\u2062": "*", "κ": "kappa", "α": "alpha", "ν": "nu", "ρ": "rho"}
    match element.tag:
        case "mi" | "mo" | "mn":
            return "".join(signs.get(char, char) for char in element.text)
        case "mfrac":
            return f"(({parts[0]})/({parts[1]}))"
        case "msqrt":
            return f"({''.join(parts)})**0.5"
        case "mroot":
            return f"({parts[0]})**(1/{parts[1]})"
        case "msup":
            return f"{parts[0]}**({parts[1]})"
    assert element.tag in ("math", "mrow", "msub"), f"browsers do not draw <{element.tag}>"
    return "".join(parts)


def section(page, name):
    return page.find(f".//section[@id='{name}']")


def rows(element):
    return {words(row[0]): [*map(words, row[1:])] for row in element.iterfind(".//tbody/tr")}
