"""A sweep's parent run and its child runs, brought up to date with what the caller has."""

import threading
from collections.abc import Sequence
from pathlib import Path

from . import layout, pages
from .database import ARTIFACTS, DATABASE
from .layout import Point, now
from .records import Batch, Best, Results, Study, SweepRecord, Trial
from .stores.base import Store, StoredRun
from .trial_log import TrialLog
from .view_log import ViewLog

COLOUR = "mlflow.runColor"
REVISION = "revision"  # a metric, so that it is written in one step with the best point


class SweepLog:
    """Every method can be repeated. After an error, call `refresh` before anything else."""

    def __init__(self, store: Store, sweep: SweepRecord) -> None:
        self._store, self._sweep = store, sweep
        self._parent = StoredRun("")
        self._children: dict[str, StoredRun] = {}
        self._trials: TrialLog | None = None
        self._choosing_colour = threading.Lock()
        self.trials_at_once = store.runs_at_once if sweep.mode == "runs" else store.steps_at_once
        self.studies_at_once = store.studies_at_once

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
            parent = StoredRun(store.create(self._experiment, layout.sweep_run(sweep, now())))
        # A server is slow to list trials: ask once, unless it has come back with another store.
        if self._trials is None or store.in_bulk or parent.id != self._parent.id:
            log = TrialLog(store, sweep, trials)
            for key, child in runs.items():
                log.count_steps(str(key), child.id)
            self._trials = log
        self._parent = parent
        self._children = {str(key): child for key, child in runs.items()}
        self._linked: set[tuple[str, bool]] = set()  # children whose links are up to date
        self._colours = {run.tags["family"]: run.tags.get(COLOUR) for run in runs.values()}
        self._site = pages.Site(sweep.id, sweep.mode, self._experiment, trials, parent.id)
        self._views = ViewLog(store, self._site)
        self._views.start()
        self._set_status(parent, "RUNNING")
        note = {} if layout.NOTE in parent.tags else {layout.NOTE: pages.sweep_note(self._site)}
        self._write(parent, layout.setting_tags(sweep.settings) | note)

    def _stored_runs(self) -> dict[str | None, StoredRun]:
        """Children by their study's key, and the parent under None."""
        runs: dict[str | None, StoredRun] = {}
        for run in list(self._store.search(self._experiment, {"sweep": self._sweep.id})):
            # A second one was created by a request that arrived after its retry.
            if runs.setdefault(run.tags.get("study"), run) is not run:
                self._store.discard(run.id)
        return runs

    def _child(self, study: Study) -> StoredRun:
        """The study's run, with its links up to date. Its parameters come with the next write."""
        child, has_view = self._children.get(study.key), self._views.exists(study)
        if child and (study.key, has_view) in self._linked:
            return child
        note = pages.study_note(self._site, study, has_view)
        links = {layout.NOTE: note, layout.PARENT: self._parent.id}
        if child is None:
            run = layout.study_run(self._sweep, study, now())
            run.tags.update(links | {COLOUR: self._colour(study.family)})
            child = StoredRun(self._store.create(self._experiment, run), tags=run.tags)
            self._children[study.key] = child
        self._write(child, links)
        self._linked.add((study.key, has_view))
        return child

    def _colour(self, family: str) -> str:
        with self._choosing_colour:
            unused = pages.COLOURS[len(self._colours) % len(pages.COLOURS)]
            return self._colours.setdefault(family, unused) or unused

    def add_trials(self, batch: Batch) -> bool:
        """Store those that are missing, and say whether there were any."""
        batch = [(study, new) for study, some in batch if (new := self.trials.missing(study, some))]
        if not batch:
            return False
        with self._store.transaction():
            if self._sweep.mode == "steps":
                self._store.for_each(batch, lambda part: self._add_steps(*part))
                return True
            for study, trials in batch:
                has_room = len(self._children) < self._store.study_views
                self._views.show_trial(study, trials[0], has_room or self._views.exists(study))
                child = self._child(study)
                self._write(child, {}, params={} if child.params else layout.study_params(study))
                self._set_status(child, "RUNNING")
            self.trials.add_runs(batch)
        return True

    def _add_steps(self, study: Study, trials: Sequence[Trial]) -> None:
        child = self._child(study)
        self._set_status(child, "RUNNING")
        params = {} if child.params else layout.study_params(study)
        self.trials.add_steps(study, child.id, trials, params)
        child.params |= params

    def set_bests(self, bests: Sequence[Best]) -> None:
        with self._store.transaction():
            for best in bests:
                self._views.show_best(best)
            self._store.for_each(bests, self._set_best)
        if recommended := next((best for best in bests if best.recommended), None):
            self.trials.recommend(recommended.origin)

    def _set_best(self, best: Best) -> None:
        child, metrics, points = self._child(best.study), layout.best_metrics(best), []
        if metrics.items() - child.metrics.items():
            # MLflow shows the value at the highest step, so each better point takes the next.
            step = metrics[REVISION] = int(child.metrics.get(REVISION, -1)) + 1
            points = [Point(*item, now(), step) for item in metrics.items()]
            child.metrics = metrics
        params = {} if child.params else layout.study_params(best.study)
        self._write(child, layout.best_tags(best), points, params)
        self._set_status(child, "FINISHED")

    def set_description(self, results: Results) -> None:
        files = [file.relative_to(self._sweep.folder) for file in self.files_of(results)]
        by_kappa = any("kappa" in child.tags for child in self._children.values())
        note = pages.sweep_note(self._site, results.description, files, by_kappa)
        self._write(self._parent, {layout.NOTE: note})

    def files_of(self, results: Results) -> list[Path]:
        """Each once, in the caller's order."""
        folder, files = self._sweep.folder, []
        for path in (folder / name for name in results.files):
            for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
                top = file.relative_to(folder).parts[0]
                if file.is_file() and top != ARTIFACTS and not top.startswith(DATABASE):
                    files.append(file)
        return [*dict.fromkeys(files)]

    def upload(self, file: Path) -> None:
        """Store the file as an artifact, under its path in the output folder."""
        place = file.parent.relative_to(self._sweep.folder)
        self._store.upload(self._parent.id, file, place.as_posix() if place.parts else None)

    def end(self, status: str) -> None:
        """Leave no run of the sweep RUNNING."""
        running = [child for child in self._children.values() if child.status == "RUNNING"]
        with self._store.transaction():
            runs = [self._parent, *running]
            self._store.for_each(runs, lambda run: self._set_status(run, status))
            self.trials.end_strays()

    def _set_status(self, run: StoredRun, status: str) -> None:
        if run.status != status:
            self._store.set_status(run.id, status)
            run.status = status

    def _write(
        self,
        run: StoredRun,
        tags: dict[str, str],
        points: Sequence[Point] = (),
        params: dict[str, str] | None = None,
    ) -> None:
        changed = {name: value for name, value in tags.items() if run.tags.get(name) != value}
        if changed or points or params:
            self._store.write(run.id, points, params, changed)
            run.tags, run.params = run.tags | changed, run.params | (params or {})
