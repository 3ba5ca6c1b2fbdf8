"""Read back what an MLflow store holds, through MLflow's own client."""

import json
from contextlib import closing
from unittest.mock import patch

from tests.tracking.sample_sweep import trial
from tracking import database, naming
from tracking.environment import configure_mlflow
from tracking.ui import views


def dump(folder, query):
    with closing(database.connect(folder / database.DATABASE)) as connection:
        return connection.execute(query).fetchall()


class Stored:
    """The runs of one sweep in a store. `place` is an output folder or a tracking URI."""

    def __init__(self, place, sweep="s"):
        configure_mlflow()
        from mlflow import MlflowClient

        uri = place if isinstance(place, str) else database.uri_of(place / database.DATABASE)
        # With a pool MLflow would keep the file open, which a test may delete or replace.
        with patch.dict("os.environ", MLFLOW_SQLALCHEMYSTORE_POOLCLASS="NullPool"):
            self.client = MlflowClient(uri)
        self.trials = self._runs(naming.TRIALS_EXPERIMENT, sweep)
        runs = self._runs(naming.SWEEPS_EXPERIMENT, sweep)
        (self.parent,) = (run for run in runs if run.data.tags["kind"] == "sweep")
        self.children = [run for run in runs if run.data.tags["kind"] == "study"]
        self.statuses = {run.info.status for run in runs + self.trials}

    def _runs(self, name, sweep):
        experiment = self.client.get_experiment_by_name(name).experiment_id
        runs = self.client.search_runs([experiment], max_results=50_000)
        return [run for run in runs if run.data.tags["sweep"] == sweep]

    def trial_views(self):
        tags = self.client.get_experiment_by_name(naming.TRIALS_EXPERIMENT).tags
        return [
            json.loads(view)
            for name, view in tags.items()
            if name.startswith(views.VIEW_TAG_PREFIX)
        ]

    def history(self, child, metric):
        points = self.client.get_metric_history(child.info.run_id, metric)
        return sorted((point.step, point.value) for point in points)

    def assert_holds(self, studies, count, first_with_param_metrics=0):
        """Check that each trial is stored once and whole, and that no run is RUNNING."""
        assert "RUNNING" not in self.statuses
        children = {run.data.tags["study"]: run for run in self.children}
        assert len(self.children) == len(studies)
        for study in studies:
            child = children[study.key]
            assert child.data.tags[naming.PARENT_TAG] == self.parent.info.run_id
            assert float(child.data.params["kappa"]) == study.kappa
            steps = self.history(child, "trial_parameter/nu1")
            assert steps == [(step, trial(study, step).parameters["nu1"]) for step, _ in steps]
            numbers = [step for step, _ in steps]
            for run in (run for run in self.trials if run.data.tags["study"] == study.key):
                expected = trial(study, int(run.data.tags["trial"]))
                numbers.append(expected.number)
                assert {k: float(v) for k, v in run.data.params.items()} == expected.parameters
                as_metrics = {f"param_{k}": v for k, v in expected.parameters.items()}
                if expected.number < first_with_param_metrics:  # stored by version 0.1
                    as_metrics = {}
                assert run.data.metrics == as_metrics | {
                    name: value
                    for name, value in expected.metrics.items()
                    if value not in (None, float("inf"))
                }
                assert run.data.tags["status"] == expected.status
                assert run.info.status == ("FAILED" if expected.status == "failed" else "FINISHED")
            assert sorted(numbers) == list(range(count))
