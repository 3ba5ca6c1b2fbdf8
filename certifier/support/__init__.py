"""What every package shares: errors, limits, files, text, and the frame of a command."""
