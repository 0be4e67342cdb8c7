"""The arguments of each public function's example, so that a test can try every function."""

import functools
import re

import xlmort
from xlmort.interface.help import example_of
from xlmort.interface.stub import public_functions

FUNCTIONS = {each.name: each for each in public_functions()}
# These read a library that may not be installed, or write files.
CALCULATING = [name for name in FUNCTIONS if name not in ("find_tables", "recalculate", "run_cases", "sample_data")]


@functools.cache
def arguments_of(name):
    """By name."""
    call = re.match(rf"xlmort\.{name}(\(.*\))", example_of(name))[1]
    scope = {"xlmort": xlmort, "sample": xlmort.sample_data(), "given": lambda *args, **kwargs: (args, kwargs)}
    args, kwargs = eval(f"given{call}", scope)
    return dict(zip(FUNCTIONS[name].positional, args, strict=False)) | kwargs


def call(name, /, **changes):
    return getattr(xlmort, name)(**arguments_of(name) | changes)


@functools.cache
def objects():
    """The object that each function's example makes."""
    results = {name: call(name) for name in CALCULATING}
    return {name: each for name, each in results.items() if isinstance(each, xlmort.Result)}
