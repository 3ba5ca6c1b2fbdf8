import os

# Set before NumPy loads, and inherited by every command that a test starts.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHON_JULIAPKG_OFFLINE="yes")
# A developer's own cluster or server must never receive a test.
for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)
