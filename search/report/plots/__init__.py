"""Draw the figures of a sweep's report. `catalog` lists them, and `files` saves them."""
