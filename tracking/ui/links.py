"""Build the addresses of pages in MLflow's web UI, relative to the server's root."""

import hashlib
from dataclasses import dataclass
from urllib.parse import quote

from .. import naming
from ..records import JobKind, Mode, Study

SHOW_CHARTS = "&compareRunsMode=CHART"  # after the address of a table, opens its charts
_CLASSIC_LAYOUT = "workflowType=machine_learning"  # else the UI opens in its generative-AI layout
_VIEW_KEY_LENGTH = 12


@dataclass(frozen=True)
class Site:
    """The MLflow ids from which the addresses of one job's pages in MLflow's UI are built."""

    sweep_id: str
    mode: Mode
    sweeps: str  # the id of the experiment with the runs of sweeps and studies
    trials: str  # the id of the experiment with the runs of trials
    parent: str  # the id of the sweep's own run
    kind: JobKind = "sweep"

    def view_key(self, study: Study | None = None) -> str:
        """Return the key of MLflow's saved view (table layout) of a study, or of the whole job."""
        return self._hashed(study.key if study else None)

    @property
    def methods_view_key(self) -> str:
        """The key of the saved view of the methods that a tuning has compared."""
        return self._hashed(None, naming.METHOD_ROLE)

    def _hashed(self, *parts: str | None) -> str:
        name = ascii((self.sweep_id, *parts))
        return hashlib.sha256(name.encode()).hexdigest()[:_VIEW_KEY_LENGTH]

    def search_filter(self, study: Study | None = None) -> str:
        """Return MLflow's filter for the runs of one study, or by default of the whole job."""
        tags = naming.study_tags(study) if study else {}
        tags["sweep"] = self.sweep_id
        return " AND ".join(naming.tag_filter(name, value) for name, value in tags.items())


def run_page(experiment_id: str, run_id: str, tab: str = "") -> str:
    """Return the address of an MLflow run's page, or of one of its tabs."""
    path = f"#/experiments/{experiment_id}/runs/{run_id}"
    if tab:
        path += f"/{quote(tab)}"
    return f"{path}?{_CLASSIC_LAYOUT}"


def view_page(experiment_id: str, view_key: str) -> str:
    """Return the address of an experiment's table of runs, as a saved view arranges it."""
    return f"#/experiments/{experiment_id}/runs?{_CLASSIC_LAYOUT}&viewStateShareKey={view_key}"


def search_page(experiment_id: str, search_filter: str, by_rate: bool) -> str:
    """Return the address of a table of the runs that match a filter, if wanted best rate first.

    Unlike a saved view, such an address cannot choose columns or charts.
    """
    search = f"searchFilter={quote(search_filter, safe='')}"
    page = f"#/experiments/{experiment_id}/runs?{_CLASSIC_LAYOUT}&{search}"
    if by_rate:
        page += "&orderByKey=metrics.%60rho%60&orderByAsc=true"
    return page
