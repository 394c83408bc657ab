"""How the kernel's loops are compiled.

Numba's cache notices a change only in a function's own file. So compiled functions never call
across files, and Python strings them together.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[Any]
Indices = NDArray[np.uint32]
"""Unsigned, which spares compiled code the test for an index counted from the end."""


def compiled(function: Function) -> Function:
    options = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that the cache may write to
        return cast(Function, numba.njit(**options)(function))
