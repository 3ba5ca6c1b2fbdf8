"""The study loop, its samplers and its journal. It knows no objective."""

from search.studies.cutting_plane import CuttingPlaneSampler

__all__ = ["CuttingPlaneSampler"]
