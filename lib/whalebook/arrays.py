"""The names of the array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Booleans = NDArray[np.bool_]
Integers = NDArray[np.int64]
Records = NDArray[Any]  # of a structured type, whose fields a kernel reads by name
