"""Speed and memory, as ratios within one run. Start each as `python -m benchmarks.NAME`."""

import os

# Before NumPy loads: every comparison is on one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ["RAYON_NUM_THREADS"] = "1"
