"""MLflow's switches. They must be set before it is imported."""

import logging
import os

OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}


def configure_mlflow() -> None:
    """No telemetry, no output of MLflow's own, and requests that fail quickly."""
    os.environ.update(
        OFFLINE,
        MLFLOW_CONFIGURE_LOGGING="false",
        MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT="true",
        # A blind retry of a request whose answer was lost would create its run twice.
        MLFLOW_HTTP_REQUEST_MAX_RETRIES="0",
    )
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "10")
    # MLflow's messages quote URIs with their passwords; its errors reach the user as notices.
    logger = logging.getLogger("mlflow")
    logger.handlers = [logging.NullHandler()]
    logger.propagate = False
