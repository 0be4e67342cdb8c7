"""The versions of Python, xlmort and its libraries, which a batch records and which every worker must match."""

import hashlib
import marshal
import platform
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from xlmort.core.version import VERSION
from xlmort.sheets.worksheet.registry import functions

_LIBRARIES = ("numpy", "scipy", "pandas", "formualizer")


def versions() -> dict[str, str]:
    return _versions(tuple(function.implementation for function in functions().values()))


@cache
def _versions(implementations: tuple[Callable[..., Any], ...]) -> dict[str, str]:
    found = {"xlmort": VERSION, "python": ".".join(platform.python_version_tuple()[:2])}
    found |= {name: metadata.version(name) for name in _LIBRARIES}
    return found | {"code": _code_digest(implementations)}


def _code_digest(implementations: tuple[Callable[..., Any], ...]) -> str:
    """A hash of the source of xlmort and of any added functions. A firm's code may change under one version number."""
    sources: dict[str, bytes] = {}
    for package in {"xlmort", *(each.__module__.partition(".")[0] for each in implementations)}:
        module = sys.modules.get(package)
        files = [(Path(top), path) for top in getattr(module, "__path__", ()) for path in Path(top).rglob("*.py")]
        if not files and (lone := getattr(module, "__file__", None)):
            files = [(Path(lone), Path(lone))]
        for top, path in files:
            with suppress(OSError):
                sources[f"{package}/{path.relative_to(top).as_posix()}"] = path.read_bytes().replace(b"\r\n", b"\n")
        if not files:  # as in a notebook
            own = (each.__code__ for each in implementations if each.__module__ == package)
            sources[package] = marshal.dumps(list(own), 2)
    return hashlib.sha256(b"\0".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


def version_mismatch(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str | None:
    """Why a worker's results could differ from those of this process."""
    for name, version in ours.items():
        if theirs.get(name) != version:
            if name == "code":
                return (
                    "a worker has different code for xlmort or for added functions. "
                    "Install the same packages on every worker."
                )
            return f"a worker has {name} {theirs.get(name)}, not {version}. Install the same versions on every worker."
    return None
