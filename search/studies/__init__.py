"""Run Optuna studies of any objective on a pool of workers, and save trials to resume from."""

from search.studies.cutting_plane import CuttingPlaneSampler

__all__ = ["CuttingPlaneSampler"]
