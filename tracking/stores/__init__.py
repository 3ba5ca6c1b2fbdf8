"""Read and write MLflow's runs in a SQLite file, in another database, or on an MLflow server."""
