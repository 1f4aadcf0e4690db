"""The array types that kernels take. Importing this does not import Numba."""

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
