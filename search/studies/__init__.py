"""Run Optuna studies on a pool of workers, with a journal to resume from, for any objective."""

from search.studies.cutting_plane import CuttingPlaneSampler

__all__ = ["CuttingPlaneSampler"]
