"""Sweeps and their trials in MLflow. Importing this package does not import MLflow."""

from tracking.records import Study, Trial
from tracking.tracker import Tracker
from tracking.uris import check_uri, redact

__all__ = ["Study", "Tracker", "Trial", "check_uri", "redact"]
