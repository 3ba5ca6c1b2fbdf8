"""Set up what every search needs: an output folder, workers, an MLflow log and progress bars."""
