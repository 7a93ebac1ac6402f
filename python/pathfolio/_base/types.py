"""Names for the types that many modules share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
# Row or column numbers, where there is one for each of many records.
Codes = NDArray[np.int32]
Dates = NDArray[np.datetime64]
Flags = NDArray[np.bool_]
# The rows that rebalance, or None for all of them.
Mask = Flags | None
