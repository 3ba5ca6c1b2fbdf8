"""The type of an array of floats, for every package's annotations."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
