"""What people see in MLflow's web UI: saved tables and charts, descriptions, and a local server."""
