"""The type of the model's arrays, apart from the modules that load SciPy."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
