"""Pickling objects that hold closures, as every table does, and a model's own lambdas.

cloudpickle stores the closures. What several objects may share, such as an array or another object, is handed back to
the caller's pickler. It is then stored once, and is still shared when it is loaded.

Only a program's own call of pickle or copy leads here. No workbook, file of data or batch is ever unpickled.
"""

import dataclasses
import io
import pickle
import sys
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.version import VERSION

# A closure is stored as bytecode, which fits one version of Python and calls xlmort's private functions.
_MADE_WITH = f"xlmort {VERSION} on Python {sys.version_info.major}.{sys.version_info.minor}"

State = tuple[str, bytes, list[Any]]


class Picklable:
    """A dataclass whose fields can be pickled, whatever they hold. Cached results are left out."""

    def __getstate__(self) -> State:
        import cloudpickle

        shared: list[Any] = []
        constants = _constants(len(sys.modules))

        def reference_to(value: Any) -> int | tuple[str, str] | None:
            if not _may_be_shared(value):
                return constants.get(id(value))
            shared.append(value)
            return len(shared) - 1

        stream = io.BytesIO()
        pickler = type("Pickler", (cloudpickle.Pickler,), {"persistent_id": staticmethod(reference_to)})(stream)
        pickler.dump({field.name: getattr(self, field.name) for field in dataclasses.fields(self)})  # type: ignore[arg-type]
        return _MADE_WITH, stream.getvalue(), shared

    def __setstate__(self, state: State) -> None:
        made_with, data, shared = state
        if made_with != _MADE_WITH:
            raise MortError(f"the object was pickled by {made_with}, but this is {_MADE_WITH}. Make it again.")

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, reference: int | tuple[str, str]) -> Any:
                if isinstance(reference, int):
                    return shared[reference]
                return getattr(import_module(reference[0]), reference[1])

        vars(self).update(Unpickler(io.BytesIO(data)).load())


def _may_be_shared(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    return isinstance(value, Picklable | pd.DataFrame | pd.Series)


@lru_cache(1)
def _constants(modules_loaded: int) -> dict[int, tuple[str, str]]:
    """The module and name of each object of xlmort's own classes that a module holds, such as a cache or a link.

    These are stored by name, so that the loaded object uses those of its own process. So are LAPACK's routines.
    """
    return {
        id(value): (name, attribute)
        for name, module in list(sys.modules.items())
        if name.startswith(("xlmort.", "scipy.linalg.blas", "scipy.linalg.lapack"))
        for attribute, value in list(vars(module).items())
        if type(value).__module__.startswith("xlmort.") or type(value).__name__ == "fortran"
    }
