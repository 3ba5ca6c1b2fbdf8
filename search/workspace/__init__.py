"""What every search has around it: an output folder, workers, a log and progress messages."""
