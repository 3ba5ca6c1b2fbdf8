"""Keep the MLflow runs of a sweep (a job) up to date: a parent run, and a child for each search."""

import threading
from collections.abc import Sequence
from pathlib import Path

from .. import naming
from ..database import ARTIFACTS, DATABASE
from ..naming import MetricPoint, now_ms
from ..records import Best, Results, Study, SweepRecord, Trial, TrialBatch
from ..stores.base import Store, StoredRun
from ..ui import descriptions
from ..ui.links import Site
from .trial_log import TrialLog
from .view_log import ViewLog

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#F0E442", "#777777")
_COLOUR_TAG = "mlflow.runColor"
# Counts a study's best points from 0. It is a metric, so that it is written with the point.
_REVISION_METRIC = "revision"


class SweepLog:
    """The MLflow runs of one sweep (a job of several searches), cached so as to write only changes.

    Every method can safely be repeated. Call `refresh` first, and again after any error.
    """

    def __init__(self, store: Store, sweep: SweepRecord) -> None:
        self._store = store
        self._sweep = sweep
        self._parent = StoredRun(id="")
        self._children: dict[str, StoredRun] = {}  # by the study's key
        self._trials: TrialLog | None = None
        self._choosing_colour = threading.Lock()
        self._methods: dict[str, Best] = {}  # those that this run of the job has logged, by key
        self.trials_at_once = store.runs_at_once if sweep.mode == "runs" else store.steps_at_once
        self.studies_at_once = store.studies_at_once

    @property
    def trials(self) -> TrialLog:
        assert self._trials is not None, "refresh comes first"
        return self._trials

    def refresh(self) -> None:
        """Read the sweep's runs from the store, and mark its parent run as RUNNING.

        The experiments, the parent run and the sweep's saved views are created if they are missing.
        """
        trials_experiment = self._ensure_experiment(naming.TRIALS_EXPERIMENT)
        self._experiment = self._ensure_experiment(naming.SWEEPS_EXPERIMENT)
        parent, children = self._read_runs()
        if parent is None:
            run = naming.sweep_run(self._sweep, now_ms())
            parent = StoredRun(self._store.create_run(self._experiment, run))
        # A server is slow to list trials: ask once, unless it has come back with another store.
        if self._trials is None or self._store.in_bulk or parent.id != self._parent.id:
            self._trials = self._read_trials(trials_experiment, children)
        self._parent = parent
        self._children = children
        # The studies whose links are up to date, each with whether it then had a saved view.
        self._linked: set[tuple[str, bool]] = set()
        self._colours = {run.tags["family"]: run.tags.get(_COLOUR_TAG) for run in children.values()}
        self._site = Site(
            sweep_id=self._sweep.id,
            mode=self._sweep.mode,
            sweeps=self._experiment,
            trials=trials_experiment,
            parent=parent.id,
            kind=self._sweep.kind,
        )
        self._views = ViewLog(self._store, self._site)
        self._views.create_sweep_views()
        self._set_status(parent, "RUNNING")
        tags = naming.setting_tags(self._sweep.settings)
        if naming.DESCRIPTION_TAG not in parent.tags:
            tags[naming.DESCRIPTION_TAG] = descriptions.sweep_description(self._site)
        self._write(parent, tags=tags)

    def _ensure_experiment(self, name: str) -> str:
        tags = descriptions.experiment_tags(name)
        experiment_id = self._store.ensure_experiment(name, tags)
        stored = self._store.experiment_tags(experiment_id).get(naming.DESCRIPTION_TAG)
        if stored in descriptions.FORMER_EXPERIMENT_DESCRIPTIONS:
            self._store.set_experiment_tag(
                experiment_id, naming.DESCRIPTION_TAG, tags[naming.DESCRIPTION_TAG]
            )
        return experiment_id

    def _read_runs(self) -> tuple[StoredRun | None, dict[str, StoredRun]]:
        """Return the sweep's parent run, if any, and its child runs by study. Delete duplicates."""
        parent = None
        children = {}
        for run in list(self._store.search_runs(self._experiment, {"sweep": self._sweep.id})):
            study_key = run.tags.get("study")
            if study_key is None and parent is None:
                parent = run
            elif study_key is not None and study_key not in children:
                children[study_key] = run
            else:  # created by a request that arrived after its retry
                self._store.delete_run(run.id)
        return parent, children

    def _read_trials(self, experiment_id: str, children: dict[str, StoredRun]) -> TrialLog:
        trials = TrialLog(self._store, self._sweep, experiment_id)
        for study_key, child in children.items():
            trials.read_trial_steps(study_key, child.id)
        return trials

    def _ensure_child(self, study: Study) -> StoredRun:
        """Return a study's run, after creating it or updating its links if necessary.

        A new run has no parameters yet. They go with the next write, which saves a request.
        """
        child = self._children.get(study.key)
        has_view = self._views.has_view(study)
        if child and (study.key, has_view) in self._linked:
            return child
        links = {naming.PARENT_TAG: self._parent.id, naming.ROLE_TAG: naming.role_of(study)}
        if not study.is_method:  # whose description needs its best point
            description = descriptions.study_description(self._site, study, has_view)
            links[naming.DESCRIPTION_TAG] = description
        if child is None:
            run = naming.study_run(self._sweep, study, now_ms())
            run.tags.update(links)
            run.tags[_COLOUR_TAG] = self._colour_of(study.family)
            child = StoredRun(self._store.create_run(self._experiment, run), tags=run.tags)
            self._children[study.key] = child
        self._write(child, tags=links)
        self._linked.add((study.key, has_view))
        return child

    def _colour_of(self, family: str) -> str:
        with self._choosing_colour:
            next_colour = _COLOURS[len(self._colours) % len(_COLOURS)]
            return self._colours.setdefault(family, next_colour) or next_colour

    def add_trials(self, batch: TrialBatch) -> bool:
        """Store the trials of the batch that the store lacks, and return whether there were any."""
        missing = []
        for study, trials in batch:
            new_trials = self.trials.missing(study, trials)
            if new_trials:
                missing.append((study, new_trials))
        if not missing:
            return False
        with self._store.transaction():
            if self._sweep.mode == "steps":
                self._store.for_each(missing, lambda pair: self._add_as_steps(*pair))
            else:
                self._add_as_runs(missing)
        return True

    def _add_as_runs(self, batch: TrialBatch) -> None:
        for study, trials in batch:
            has_room = len(self._children) < self._store.max_study_views
            with_study_view = has_room or self._views.has_view(study)
            self._views.add_trial_columns(study, trials[0], with_study_view)
            child = self._ensure_child(study)
            self._write(child, params=_unwritten_params(child, study))
            self._set_status(child, "RUNNING")
        self.trials.add_runs(batch)

    def _add_as_steps(self, study: Study, trials: Sequence[Trial]) -> None:
        child = self._ensure_child(study)
        self._set_status(child, "RUNNING")
        params = _unwritten_params(child, study)
        self.trials.add_steps(study, child.id, trials, params)
        child.params |= params

    def set_best_points(self, best_points: Sequence[Best]) -> None:
        """Write each best point to its study's run, and mark that run as FINISHED."""
        methods = [best for best in best_points if best.study.is_method]
        searches = [best for best in best_points if not best.study.is_method]
        with self._store.transaction():
            for best in best_points:
                self._views.add_best_columns(best)
            self._store.for_each(searches, self._set_best_point)
        for best in methods:
            self._set_method(best)
        for best in best_points:
            if best.recommended:
                self.trials.recommend(best)
                break

    def _set_method(self, best: Best) -> None:
        """Write a measured method to its run, which then has no figure of an earlier answer."""
        self._methods[best.study.key] = best
        earlier = self._children.get(best.study.key)
        if earlier and naming.has_leftovers(best, earlier.metrics.keys() | earlier.tags.keys()):
            self._delete_child(best.study.key)  # MLflow cannot take a metric off a run
        description = descriptions.method_description(self._site, best.study, self._origin(best))
        with self._store.transaction():
            self._set_best_point(best)
            self._write(self._children[best.study.key], tags={naming.DESCRIPTION_TAG: description})

    def _origin(self, best: Best) -> descriptions.Origin | None:
        trial = self.trials.origin_of(best)
        if trial is None or trial.tags["study"] not in self._children:
            return None
        return descriptions.Origin(trial.id, self._children[trial.tags["study"]].id)

    def _delete_child(self, study_key: str) -> None:
        self._store.delete_run(self._children[study_key].id)
        del self._children[study_key]

    def _withdraw_earlier_methods(self) -> None:
        """Delete the runs of methods that only an earlier run measured, and its recommendation."""
        for key, child in list(self._children.items()):
            if child.tags.get(naming.ROLE_TAG) == naming.METHOD_ROLE and key not in self._methods:
                self._delete_child(key)
        if not any(best.recommended for best in self._methods.values()):
            self.trials.recommend(None)

    def _set_best_point(self, best: Best) -> None:
        child = self._ensure_child(best.study)
        metrics = naming.best_metrics(best)
        points = []
        has_changed = not metrics.items() <= child.metrics.items()
        if has_changed:
            # MLflow shows the value at the highest step, so each better point takes the next.
            revision = int(child.metrics.get(_REVISION_METRIC, -1)) + 1
            metrics[_REVISION_METRIC] = revision
            points = [MetricPoint(key, value, now_ms(), revision) for key, value in metrics.items()]
            child.metrics = metrics
        params = _unwritten_params(child, best.study)
        self._write(child, tags=naming.best_tags(best), points=points, params=params)
        self._set_status(child, "FINISHED")

    def set_description(self, results: Results) -> None:
        """Show the results' text, and links to their files, on the page of the sweep's run."""
        files = [file.relative_to(self._sweep.folder) for file in self.files_of(results)]
        by_kappa = any("kappa" in child.tags for child in self._children.values())
        if self._methods:
            self._withdraw_earlier_methods()
        answers = [key for key, best in self._methods.items() if best.recommended]
        answer_runs = [self._children[key].id for key in answers if key in self._children]
        text = descriptions.sweep_description(
            self._site,
            results.description,
            files,
            by_kappa=by_kappa,
            answer_run=next(iter(answer_runs), None),
        )
        self._write(self._parent, tags={naming.DESCRIPTION_TAG: text})

    def files_of(self, results: Results) -> list[Path]:
        """Return the files in `results.files`, with folders expanded: each once, in order.

        MLflow's own database and artifacts are left out.
        """
        files = []
        for name in results.files:
            path = self._sweep.folder / name
            contents = sorted(path.rglob("*")) if path.is_dir() else [path]
            for file in contents:
                top_level = file.relative_to(self._sweep.folder).parts[0]
                is_mlflows = top_level == ARTIFACTS or top_level.startswith(DATABASE)
                if file.is_file() and not is_mlflows:
                    files.append(file)
        return list(dict.fromkeys(files))

    def upload(self, file: Path) -> None:
        """Store a file as an artifact of the sweep's run, under its path in the output folder."""
        relative = file.parent.relative_to(self._sweep.folder)
        subfolder = relative.as_posix() if relative.parts else None
        self._store.upload(self._parent.id, file, subfolder)

    def end(self, status: str) -> None:
        """Give the sweep's run and its unfinished studies a final status. No run stays RUNNING."""
        running = [child for child in self._children.values() if child.status == "RUNNING"]
        with self._store.transaction():
            runs = [self._parent, *running]
            self._store.for_each(runs, lambda run: self._set_status(run, status))
            self.trials.end_incomplete_runs()

    def _set_status(self, run: StoredRun, status: str) -> None:
        if run.status != status:
            self._store.set_status(run.id, status)
            run.status = status

    def _write(
        self,
        run: StoredRun,
        *,
        tags: dict[str, str] | None = None,
        points: Sequence[MetricPoint] = (),
        params: dict[str, str] | None = None,
    ) -> None:
        """Write to a run in the store and to its cached copy, leaving out unchanged tags."""
        tags = tags or {}
        changed_tags = {name: value for name, value in tags.items() if run.tags.get(name) != value}
        if changed_tags or points or params:
            self._store.write(run.id, points, params, changed_tags)
            run.tags = run.tags | changed_tags
            run.params = run.params | (params or {})


def _unwritten_params(child: StoredRun, study: Study) -> dict[str, str]:
    """Return the study's MLflow parameters if its run has none yet. They are written only once."""
    if child.params:
        return {}
    return naming.study_params(study)
