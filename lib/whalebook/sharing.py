"""Slow results that several pages of one build need, computed once between them."""

import hashlib
import inspect
import io
import os
import pickle
import re
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

if sys.platform != "win32":
    import fcntl

P = ParamSpec("P")
T = TypeVar("T")

FOLDER = "WHALEBOOK_SHARED"
"""The environment variable in which a build names its own temporary folder."""
_UNPICKLABLE = (pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError)


class _Describer(pickle.Pickler):
    """Writes what makes a call the same call in any page, or refuses."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, np.random.Generator) or getattr(value, "__module__", "") == "__main__":
            raise pickle.PicklingError("a generator moves on, and a page's own names mean its own")
        state = {} if isinstance(value, type) else getattr(value, "__dict__", {})
        members = inspect.getmembers_static(type(value)) if state else []
        if lazy := {name for name, member in members if isinstance(member, cached_property)}:
            return type(value), ({name: x for name, x in state.items() if name not in lazy},)
        return NotImplemented


def _key(function: Callable[..., Any], args: Any, kwargs: Any) -> str | None:
    written = io.BytesIO()
    describer = _Describer(written)
    describer.fast = True  # equal values then read the same, whether or not they are one object
    with suppress(*_UNPICKLABLE):
        call = inspect.signature(function).bind(*args, **kwargs)
        call.apply_defaults()
        name = f"{function.__module__}.{function.__qualname__}"
        if call.arguments.get("seed", 0) is not None and not re.search("__main__|<", name):
            describer.dump((name, call.arguments))
            return hashlib.sha256(written.getvalue()).hexdigest()
    return None


def _once(file: Path, compute: Callable[[], T]) -> T:
    with file.with_suffix(".lock").open("w") as lock:
        if sys.platform != "win32":  # there, two pages that ask at once both compute it
            fcntl.flock(lock, fcntl.LOCK_EX)
        if file.exists():
            with file.open("rb") as kept:
                result, raised = pickle.load(kept)
        else:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                result = compute()
            raised = [warning.message for warning in caught]
            draft = file.with_suffix(f".{os.getpid()}")
            with suppress(OSError, *_UNPICKLABLE):
                with draft.open("wb") as kept:
                    pickle.dump((result, raised), kept, pickle.HIGHEST_PROTOCOL)
                draft.replace(file)
    for warning in raised:
        warnings.warn(warning, stacklevel=3)
    return result


def cached_in_build(function: Callable[P, T]) -> Callable[P, T]:
    """Let the pages of one build share a function's results. Elsewhere it changes nothing.

    Nothing is kept from one build to the next, and each page gets the call's warnings. A call is
    not shared if it has ``seed=None`` or a random generator, or if it cannot be pickled.

    Parameters
    ----------
    function
        At the top level of a module. Its result must depend on its arguments alone.

    Returns
    -------
    callable
        The same function.

    Examples
    --------
    >>> @cached_in_build
    ... def slow_sum(n):
    ...     return sum(range(n))
    >>> slow_sum(4)
    6
    """

    @wraps(function)
    def shared(*args: P.args, **kwargs: P.kwargs) -> T:
        # Catching warnings is safe only in one thread.
        folder = threading.current_thread() is threading.main_thread() and os.environ.get(FOLDER)
        if not (folder and (key := _key(function, args, kwargs))):
            return function(*args, **kwargs)
        return _once(Path(folder) / f"{key}.pickle", lambda: function(*args, **kwargs))

    return shared
