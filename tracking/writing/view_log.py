"""Keep a job's saved views (table layouts) in MLflow's UI up to date as new columns appear."""

from collections.abc import Callable, Iterable

from .. import naming
from ..records import Best, Study, Trial
from ..stores.base import Store
from ..ui import views
from ..ui.links import Site


def _columns(kind: views.ColumnKind, names: Iterable[str]) -> list[str]:
    return [views.column(kind, naming.valid_key(name)) for name in names]


class ViewLog:
    """The saved views (table layouts in MLflow's UI) of one sweep, a job of several searches.

    A sweep has a view of its best points and a view of all its trials. A study (one search) may
    also have a view of its own trials. Columns are only ever added to a view.
    """

    def __init__(self, store: Store, site: Site) -> None:
        self._store = store
        self._site = site
        self._stored: dict[tuple[str, str], list[str]] = {}  # columns, by experiment and view key
        for experiment_id in (site.sweeps, site.trials):
            for tag, view in store.experiment_tags(experiment_id).items():
                view_key = tag.removeprefix(views.VIEW_TAG_PREFIX)
                self._stored[experiment_id, view_key] = views.selected_columns(view)

    def create_sweep_views(self) -> None:
        """Create the views of best points and of all trials, so links work before any trial."""
        self._extend_best_view([])
        self._extend_trials_view(None, [])

    def has_view(self, study: Study) -> bool:
        return (self._site.trials, self._site.view_key(study)) in self._stored

    def add_best_columns(self, best: Best) -> None:
        """Add columns for a best point's metrics and parameters to the view of best points."""
        parameters = naming.finite_numbers(best.parameters, naming.BEST_PREFIX)
        columns = _columns("metrics", [*best.metrics, *parameters])
        self._extend_best_view(columns + _columns("tags", naming.best_tags(best)))

    def add_trial_columns(self, study: Study, trial: Trial, with_study_view: bool) -> None:
        """Add columns for a trial's metrics and parameters to the view of the sweep's trials.

        If `with_study_view`, also add them to the study's own view, which is created if missing.
        """
        columns = _columns("metrics", trial.metrics) + _columns("params", trial.parameters)
        self._extend_trials_view(None, columns)
        if with_study_view:
            self._extend_trials_view(study, columns)

    def _extend_best_view(self, columns: list[str]) -> None:
        self._extend_view(
            self._site.sweeps,
            self._site.view_key(),
            build_view=views.best_points_view,
            search_filter=f"{self._site.search_filter()} AND tags.kind = 'study'",
            columns=columns,
        )

    def _extend_trials_view(self, study: Study | None, columns: list[str]) -> None:
        self._extend_view(
            self._site.trials,
            self._site.view_key(study),
            build_view=views.trials_view,
            search_filter=self._site.search_filter(study),
            columns=columns + _columns("tags", ["status", "proposer"]),
        )

    def _extend_view(
        self,
        experiment_id: str,
        view_key: str,
        *,
        build_view: Callable[[str, list[str]], str],
        search_filter: str,
        columns: list[str],
    ) -> None:
        """Store a view with its old and new columns, unless none is new or it would be too long."""
        old_columns = self._stored.get((experiment_id, view_key))
        if old_columns is not None and set(old_columns).issuperset(columns):
            return
        all_columns = list(dict.fromkeys((old_columns or []) + columns))
        view = build_view(search_filter, all_columns)
        if len(view) <= naming.MAX_TAG_LENGTH:
            self._store.set_experiment_tag(experiment_id, views.VIEW_TAG_PREFIX + view_key, view)
            self._stored[experiment_id, view_key] = all_columns
