"""The type by which every module names a numpy array."""

from typing import Any

import numpy.typing as npt

Array = npt.NDArray[Any]
