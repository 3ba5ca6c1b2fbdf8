"""Give all of the project's Matplotlib figures the same style and the same notation."""
