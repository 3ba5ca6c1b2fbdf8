"""A sweep's parent run and its child runs, brought up to date with what the caller has."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tracking import layout, pages
from tracking.database import ARTIFACTS, DATABASE
from tracking.layout import Point
from tracking.records import Best, Results, Study, Sweep, Trial
from tracking.sqlite_store import open_sqlite
from tracking.store import Store
from tracking.trial_log import TrialLog
from tracking.uris import sqlite_file
from tracking.view_log import ViewLog

COLOUR = "mlflow.runColor"
REVISION = "revision"  # a metric, so that it is written in one step with the best point


def open_store(folder: Path, uri: str | None) -> Store:
    own = folder / DATABASE
    if uri is None:
        return open_sqlite(own, own=True)
    file = sqlite_file(uri)
    return open_sqlite(file, own=file.resolve() == own.resolve()) if file else Store(uri)


def _now() -> int:
    return layout.milliseconds(time.time())


@dataclass
class _Run:
    """What the store holds of a parent or child run."""

    id: str
    status: str = "RUNNING"
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    has_params: bool = False


class SweepLog:
    """Every method can be repeated. After an error, call `refresh` before anything else."""

    def __init__(self, store: Store, sweep: Sweep) -> None:
        self._store, self._sweep = store, sweep
        self._parent = _Run("")
        self._children: dict[str, _Run] = {}
        self._trials: TrialLog | None = None

    @property
    def trials(self) -> TrialLog:
        assert self._trials is not None, "refresh comes first"
        return self._trials

    def refresh(self) -> None:
        """Read the store, and create the experiments and the parent run if it has none."""
        store, sweep = self._store, self._sweep
        trials = store.experiment(layout.TRIALS, pages.experiment_tags(layout.TRIALS))
        self._experiment = store.experiment(layout.SWEEPS, pages.experiment_tags(layout.SWEEPS))
        runs = self._stored_runs()
        parent = runs.pop(None, None)
        if parent is None:
            parent = _Run(store.create(self._experiment, layout.sweep_run(sweep, _now())))
        # Trials are many: read them once, unless the server has come back with another store.
        if self._trials is None or parent.id != self._parent.id:
            log = TrialLog(store, sweep, trials)
            for key, child in runs.items():
                log.count_steps(str(key), child.id)
            self._trials = log
        self._parent = parent
        self._children = {str(key): child for key, child in runs.items()}
        self._site = pages.Site(sweep.id, sweep.mode, self._experiment, trials, parent.id)
        self._views = ViewLog(store, self._site)
        self._views.start()
        self._set_status([parent], "RUNNING")
        note = {} if layout.NOTE in parent.tags else {layout.NOTE: pages.sweep_note(self._site)}
        self._set_tags(parent, layout.setting_tags(sweep.settings) | note)

    def _stored_runs(self) -> dict[str | None, _Run]:
        """Children by their study's key, and the parent under None."""
        runs: dict[str | None, _Run] = {}
        for run in list(self._store.search(self._experiment, self._sweep.id)):
            key = run.data.tags.get("study")
            if key in runs:  # created by a request that arrived after its retry
                self._store.discard(run.info.run_id)
            else:
                info, data = run.info, run.data
                runs[key] = _Run(
                    info.run_id, info.status, data.tags, data.metrics, bool(data.params)
                )
        return runs

    def _child(self, study: Study) -> _Run:
        child = self._children.get(study.key)
        if child is None or not child.has_params:
            run = layout.study_run(self._sweep, study, self._parent.id, _now())
            if child is None:
                run.tags[COLOUR] = self._colour(study.family)
                child = _Run(self._store.create(self._experiment, run), tags=run.tags)
                self._children[study.key] = child
            self._store.write(child.id, params=run.params, tags=self._links(study))
            child.tags, child.has_params = child.tags | self._links(study), True
        self._set_tags(child, self._links(study))
        return child

    def _links(self, study: Study) -> dict[str, str]:
        note = pages.study_note(self._site, study, self._views.exists(study))
        return {layout.NOTE: note, layout.PARENT: self._parent.id}

    def _colour(self, family: str) -> str:
        taken = {run.tags["family"]: run.tags.get(COLOUR) for run in self._children.values()}
        return taken.get(family) or pages.COLOURS[len(taken) % len(pages.COLOURS)]

    def add_trials(self, study: Study, trials: Sequence[Trial]) -> None:
        if self._sweep.mode == "runs":
            own_view = self._views.exists(study) or len(self._children) < self._store.study_views
            self._views.show_trial(study, trials[0], own_view)
        child = self._child(study)
        self._set_status([child], "RUNNING")
        self.trials.add(study, child.id, trials)

    def set_best(self, best: Best) -> None:
        child = self._child(best.study)
        self._views.show_best(best)
        metrics = layout.best_metrics(best)
        if metrics.items() - child.metrics.items():
            # MLflow shows the value at the highest step, so each better point takes the next.
            step = int(child.metrics.get(REVISION, -1)) + 1
            metrics[REVISION] = step
            self._store.write(child.id, [Point(*item, _now(), step) for item in metrics.items()])
            child.metrics = metrics
        self._set_tags(child, layout.best_tags(best))
        self._set_status([child], "FINISHED")

    def set_description(self, results: Results) -> None:
        files = [file.relative_to(self._sweep.folder) for file in self.files_of(results)]
        note = pages.sweep_note(self._site, results.description, files)
        self._set_tags(self._parent, {layout.NOTE: note})

    def files_of(self, results: Results) -> Iterator[Path]:
        folder = self._sweep.folder
        for path in (folder / name for name in results.files):
            for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                top = file.relative_to(folder).parts[0]
                if file.is_file() and top != ARTIFACTS and not top.startswith(DATABASE):
                    yield file

    def upload(self, file: Path) -> None:
        self._store.upload(self._parent.id, file, self._sweep.folder)

    def end(self, status: str) -> None:
        """Leave no run of the sweep RUNNING."""
        running = [child for child in self._children.values() if child.status == "RUNNING"]
        self._set_status([self._parent, *running], status)
        self.trials.end_strays()

    def _set_status(self, runs: Sequence[_Run], status: str) -> None:
        if changed := [run for run in runs if run.status != status]:
            self._store.set_status([run.id for run in changed], status)
            for run in changed:
                run.status = status

    def _set_tags(self, run: _Run, tags: dict[str, str]) -> None:
        changed = {name: value for name, value in tags.items() if run.tags.get(name) != value}
        self._store.write(run.id, tags=changed)
        run.tags = run.tags | changed
