"""Build report.html, the self-contained page of a sweep's results. `render` fills it in."""
