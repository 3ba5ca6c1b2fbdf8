"""The steps of tuning on LASSO data."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from certifier import WorkError, certify, preset
from lasso_bench import Counts, Instance, Parameters, resolve_parameters
from search.cluster.pool import Shared
from search.tuning.acceptance import AcceptanceRule
from search.tuning.driver import CommonOptions, Job, Tuner
from search.tuning.lasso.formulations import Formulation, plain_form
from search.tuning.lasso.pareto import Choice, fastest, finished, front, in_split_class
from search.tuning.lasso.result import FrontPoint, Method, Tuning
from search.tuning.lasso.stages import FrontStage, SpeedStage, ranges
from search.tuning.lasso.targets import Sides
from search.tuning.measurement import Measurement
from search.tuning.stage import Point, TrialRecord
from search.tuning.storage import CERTIFICATE, RECOMMENDED
from search.workspace.progress import progress_bar, say

MAX_ITERATIONS = 20_000
_OWN = "your targets"
_VECTOR_WORK = 100  # what an iteration spends on a column, in entries of F
_EXPLORED = 1_000  # iterations, beyond which a count is extrapolated while exploring


@dataclass(kw_only=True)
class LassoTuner(Tuner[list[Choice], Tuning]):
    options: CommonOptions
    config: Mapping[str, Any]
    notes: Sequence[str]
    sides: Sides
    forms: Sequence[Formulation]
    max_rho: float | None
    given: Mapping[str, Any]  # fields of the result

    def __post_init__(self) -> None:
        self.factors = factors = self.sides.tuning.factors
        self.title = f"tune {' × '.join(map(str, factors.F.shape))}; τ = {self.sides.tuning.tau:g}"
        self.kappa = factors.kappa if factors.m else None
        self.shared_bytes = 2 * (factors.F.nbytes + 2 * factors.gram.nbytes)
        # Without a rate, a baseline often runs to the cap, which must not take hours.
        work = factors.F.size + _VECTOR_WORK * factors.F.shape[1]
        affordable = int(np.clip(2e10 / work, 2_000, MAX_ITERATIONS))
        self.longest = MAX_ITERATIONS if factors.m else affordable

    def search(self, job: Job) -> list[Choice]:
        """Each formulation's best point. They share the trials evenly."""
        shared, choices = job.session.pool.share(self.sides.tuning), []
        for index, form in enumerate(self.forms):
            even = math.ceil((self.options.trials - index) / len(self.forms))
            share = max(0, min(even, self.options.trials - len(job.history)))
            if choice := Choice.tuned(form, self._search_form(job, shared, form, share)):
                choices.append(choice)
        if not choices:
            raise WorkError("no trial was certified to converge; try more --trials, or --l2")
        split = in_split_class(min(choices, key=lambda each: each.price), self.sides.tuning)
        return [*choices, split] if split else choices

    def _search_form(
        self, job: Job, instance: Shared[Instance], form: Formulation, trials: int
    ) -> TrialRecord | None:
        """A third of the trials explores, and the rest refines."""
        # A candidate that is much slower than the safest start need not be run to its end.
        safest = form.for_solver(form.rounded(form.starts()[0]), self.factors)
        most = self.longest if self.max_rho else _EXPLORED
        counts = self.sides.tuning.count_admm(safest, max_iterations=most // 2)
        common: dict[str, Any] = {"instance": instance, "form": form, "max_rho": self.max_rho}
        exploring = FrontStage(
            name=f"tune{form.suffix}",
            label=f"Exploring{form.suffix}",
            trials=min(trials, max(8, trials // 3)),
            seed=self.options.seed,
            ranges=ranges(form),
            starts=form.starts(),  # so the answer is never slower than a safe preset
            cap=2 * int(counts.iterations.max()) + 10,
            **common,
        )
        if not (best := fastest(form, tried := job.run(exploring))):
            return None
        box = ranges(form, self.max_rho)
        refining = SpeedStage(
            name=f"refine{form.suffix}",
            label=f"Refining{form.suffix}",
            trials=max(0, trials - len(tried)),
            seed=self.options.seed,
            ranges=box,
            centre={name: min(max(best.point[name], d.low), d.high) for name, d in box.items()},
            cap=int(min(self.longest, 3 * (best.cost or 0) + 10)),
            **common,
        )
        return fastest(form, tried + job.run(refining))

    def assess(self, best: list[Choice], job: Job) -> Tuning:
        job.session.release_workers()
        say("Measuring each method on the held-out right-hand sides")
        factors, baselines, first = self.factors, self._baselines(), best[0].settings(self.factors)
        measured = {each.name: self._measure_admm(each) for each in (best[0], *baselines)}
        measured["FISTA"] = self._measure_fista()
        measured |= {each.name: self._measure_admm(each) for each in best[1:]}
        # The result's guarantee is that of the first choice, and must hold of the answer.
        as_safe = (each for each in best if each.form.linear or not best[0].form.linear)
        is_split = best[-1].form.problem_class == "split"
        ours, plain = best[-1] if is_split else min(as_safe, key=lambda c: c.price), baselines[0]
        is_as_safe = (plain.rho or math.inf) <= (ours.rho or 0)
        rule = AcceptanceRule(
            plain.name,
            "plain ADMM",
            limit=self.longest,
            candidate=ours.name,
            candidate_label="the tuned parameters"
            + (" in the split class" if is_split else ours.form.suffix),
            baseline_may_win=is_as_safe,
        )
        chosen = ours if rule.choice(measured) == ours.name else plain
        recommended = chosen.settings(factors)
        recommended["iterations"] = measured[chosen.name].mean
        other = {} if chosen is best[0] else {RECOMMENDED: recommended["certificate"]}
        edge = front(finished(job.history, best[0].form.per_coordinate))
        (rows, columns), tau = factors.F.shape, self.sides.tuning.tau
        data = "the standardized data" if self.given["standardized"] else "the data as given"
        return Tuning(
            parameters=Parameters(first["nu1"], first["nu2"], first["alpha"]),
            rho=first["rho"],
            certificate=first["certificate"],
            m=factors.m,
            L=factors.L,
            kappa=factors.kappa,
            tau=tau,
            l2=factors.l2,
            max_rho=self.max_rho,
            methods=[Method(n, m.rho, m.mean, m.further.get(_OWN)) for n, m in measured.items()],
            front=[*map(_on_front, edge)],
            sides=self.sides.description,
            resampled=self.sides.own is not None,
            max_iterations=self.longest,
            out=job.out,
            recommended=recommended,
            rows=rows,
            columns=columns,
            description=f"{rows:,} rows and {columns:,} columns: m = {factors.m:.6g}, "
            f"L = {factors.L:.6g}, κ = {factors.kappa:.6g} for {data}, with τ = {tau:.6g} and "
            f"l2 = {factors.l2:g}",
            scope=f"Iterations to a relative error of 1e-4, {self.sides.description}",
            split=self.sides.split,
            measurements=measured,
            rule=rule,
            certificates={CERTIFICATE: first["certificate"], **other},
            **self.given,
        )

    def _baselines(self) -> list[Choice]:
        form = plain_form(self.factors)
        if not self.factors.m:
            return [Choice.of("plain ADMM, penalty 1", form, Parameters(1.0, 0.0, 1.0))]
        presets = {"plain ADMM": "admm", "Peaceman–Rachford": "peaceman-rachford"}
        return [Choice.of(n, form, resolve_parameters(p, self.factors)) for n, p in presets.items()]

    def _measure_admm(self, choice: Choice) -> Measurement:
        given = choice.form.for_solver(choice.parameters, self.factors)
        given["nu1"] = np.asarray(given["nu1"]).tolist()
        count = partial(Instance.count_admm, parameters=given)
        return self._measure(choice.name, given, count, rho=choice.rho, trial=choice.trial)

    def _measure_fista(self) -> Measurement:
        kappa, rate = self.factors.kappa, None
        if plain_form(self.factors).linear:
            standard = preset("standard", kappa, "fista")
            rate = certify(kappa, algorithm="fista", parameters=standard).rho
        return self._measure("FISTA", {}, Instance.count_fista, rho=rate)

    def _measure(
        self, name: str, given: Point, count: Callable[..., Counts], **known: Any
    ) -> Measurement:
        own, most = self.sides.own, self.longest * (2 if self.sides.own else 1)
        with progress_bar(f"Measuring {name}", most, "iterations at most", delay=1) as bar:
            count = partial(count, max_iterations=self.longest, progress=bar.update)
            if own:
                known["further"] = {_OWN: count(own).mean}
            counts = count(self.sides.held_out)
        ends = zip(counts.iterations.tolist(), counts.statuses, strict=True)
        return Measurement.of(
            given, [n if end == "converged" else None for n, end in ends], **known
        )


def _on_front(trial: TrialRecord) -> FrontPoint:
    return FrontPoint(
        Parameters(**trial.parameters), trial.metrics["rho"], trial.metrics["iterations"]
    )
