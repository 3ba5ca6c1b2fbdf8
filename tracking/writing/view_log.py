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
    also have a view of its own trials, and a tuning has one of the methods that it compared.
    Columns are only ever added to a view.
    """

    def __init__(self, store: Store, site: Site) -> None:
        self._store = store
        self._site = site
        self._stored: dict[tuple[str, str], list[str]] = {}  # columns, by experiment and view key
        self._current: set[tuple[str, str]] = set()  # the views that this object has laid out
        for experiment_id in (site.sweeps, site.trials):
            for tag, view in store.experiment_tags(experiment_id).items():
                view_key = tag.removeprefix(views.VIEW_TAG_PREFIX)
                self._stored[experiment_id, view_key] = views.selected_columns(view)

    def create_sweep_views(self) -> None:
        """Create the views of best points and of all trials, so links work before any trial."""
        self._extend_best_view([])
        if self._is_tuning:
            self._extend_methods_view([])
        self._extend_trials_view(None, _columns("tags", self._marks))

    @property
    def _is_tuning(self) -> bool:
        return self._site.kind == "tuning"

    @property
    def _marks(self) -> list[str]:
        return [naming.RECOMMENDED_TAG] if self._is_tuning else []

    def has_view(self, study: Study) -> bool:
        return (self._site.trials, self._site.view_key(study)) in self._stored

    def add_best_columns(self, best: Best) -> None:
        """Add columns for a best point's metrics and parameters to the view of best points."""
        parameters = naming.finite_numbers(best.parameters, naming.BEST_PREFIX)
        columns = _columns("metrics", [*best.metrics, *parameters])
        columns += _columns("tags", naming.best_tags(best))
        if best.study.is_method:
            self._extend_methods_view(columns)
        else:
            self._extend_best_view(columns)

    def add_trial_columns(self, study: Study, trial: Trial, with_study_view: bool) -> None:
        """Add columns for a trial's metrics and parameters to the view of the sweep's trials.

        If `with_study_view`, also add them to the study's own view, which is created if missing.
        """
        numbers = naming.finite_numbers(trial.parameters, naming.PARAMETER_PREFIX)
        texts = [name for name, value in trial.parameters.items() if isinstance(value, str)]
        columns = _columns("metrics", [*trial.metrics, *numbers]) + _columns("params", texts)
        self._extend_trials_view(None, columns)
        if with_study_view:
            self._extend_trials_view(study, columns)

    def _extend_best_view(self, columns: list[str]) -> None:
        build_view = views.best_points_view
        rows = naming.tag_filter("kind", "study")
        if self._is_tuning:
            build_view = views.listing_view
            rows = naming.tag_filter(naming.ROLE_TAG, naming.SEARCH_ROLE)
        self._extend_view(
            self._site.sweeps,
            self._site.view_key(),
            build_view=build_view,
            search_filter=f"{self._site.search_filter()} AND {rows}",
            columns=columns,
        )

    def _extend_methods_view(self, columns: list[str]) -> None:
        rows = naming.tag_filter(naming.ROLE_TAG, naming.METHOD_ROLE)
        self._extend_view(
            self._site.sweeps,
            self._site.methods_view_key,
            build_view=views.listing_view,
            search_filter=f"{self._site.search_filter()} AND {rows}",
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
        """Store a view with its old and new columns, unless none is new.

        Columns for which MLflow has no room are left out; its menu still offers them.
        A stored view is laid out once more in any case, as an earlier release may have made it.
        """
        old_columns = self._stored.get((experiment_id, view_key), [])
        if (experiment_id, view_key) in self._current and set(old_columns).issuperset(columns):
            return
        self._current.add((experiment_id, view_key))
        all_columns = list(dict.fromkeys(old_columns + columns))
        shown = list(all_columns)
        view = build_view(search_filter, shown)
        while len(view) > naming.MAX_TAG_LENGTH and shown:
            shown.remove(views.least_needed(shown))
            view = build_view(search_filter, shown)
        if len(view) <= naming.MAX_TAG_LENGTH:
            self._store.set_experiment_tag(experiment_id, views.VIEW_TAG_PREFIX + view_key, view)
            self._stored[experiment_id, view_key] = all_columns
