"""A sweep's saved views, whose columns grow as parameters and metrics turn up."""

from collections.abc import Callable, Iterable

from . import layout, views
from .pages import Site
from .records import Best, Study, Trial
from .stores.base import Store


def _columns(kind: str, names: Iterable[str]) -> list[str]:
    return [views.column(kind, layout.key(name)) for name in names]


class ViewLog:
    def __init__(self, store: Store, site: Site) -> None:
        self._store, self._site = store, site
        self._stored = {  # the columns of each view
            (experiment, name.removeprefix(views.VIEW_TAG)): views.columns_of(value)
            for experiment in (site.sweeps, site.trials)
            for name, value in store.experiment_tags(experiment).items()
        }

    def start(self) -> None:
        """The parent's links must work before the first trial."""
        self._show_best([])
        self._show_trials(None, [])

    def exists(self, study: Study) -> bool:
        return (self._site.trials, self._site.view_key(study)) in self._stored

    def show_best(self, best: Best) -> None:
        numbers = layout.finite(best.parameters, "best_")
        columns = _columns("metrics", [*best.metrics, *numbers])
        self._show_best(columns + _columns("tags", layout.best_tags(best)))

    def show_trial(self, study: Study, trial: Trial, own_view: bool) -> None:
        columns = _columns("metrics", trial.metrics) + _columns("params", trial.parameters)
        self._show_trials(None, columns)
        if own_view:
            self._show_trials(study, columns)

    def _show_best(self, columns: list[str]) -> None:
        query = f"{self._site.query()} AND tags.kind = 'study'"
        self._show(self._site.sweeps, self._site.view_key(), views.best_view, query, columns)

    def _show_trials(self, study: Study | None, columns: list[str]) -> None:
        site, columns = self._site, columns + _columns("tags", ["status", "proposer"])
        self._show(site.trials, site.view_key(study), views.trials_view, site.query(study), columns)

    def _show(
        self,
        experiment: str,
        key: str,
        build: Callable[[str, list[str]], str],
        query: str,
        columns: list[str],
    ) -> None:
        old = self._stored.get((experiment, key))
        if old is None or not set(old).issuperset(columns):
            columns = list(dict.fromkeys((old or []) + columns))
            view = build(query, columns)
            if len(view) <= layout.MAX_TAG_LENGTH:
                self._store.tag_experiment(experiment, views.VIEW_TAG + key, view)
                self._stored[experiment, key] = columns
