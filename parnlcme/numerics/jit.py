"""The one place that says how kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Fused multiply-adds, but no reordering: a value must not depend on its place in a batch.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and cache on disk."""
    return numba.njit(cache=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper of a kernel. Keep it in the kernel's file: the cache watches only that file."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
