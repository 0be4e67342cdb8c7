"""Stand-ins for pywin32, under which xlwings' real Windows code runs anywhere, and values as COM carries them."""

import atexit
import ctypes
import datetime
import functools
import sys
import traceback
import types
from importlib import import_module
from unittest.mock import MagicMock, patch

from pyopenvba.interpreter import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAObject, VBARuntimeError

from xlmort.sheets.excel.dll import SHUT_DOWN

OMITTED = 0x80020004 - 2**32  # DISP_E_PARAMNOTFOUND
FORGET_EVERYTHING = "from xlmort.sheets.excel import server; server._host = server.Host()"

_MODULES = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com
win32com.client win32com.client.dynamic win32com.server win32com.server.util win32com.server.policy
win32com.server.dispatcher"""


class ComError(Exception):
    pass


class Pointer:
    """An object as it arrives inside an array: of no use until it is dispatched."""

    def __init__(self, target):
        self.target = target


class Dispatched:
    """An object of the model of Excel, as pywin32 presents one for setting a property."""

    def __init__(self, pointer):
        vars(self)["target"] = pointer.target

    def __setattr__(self, name, value):
        self.target.vba_set(name, value)


def error_code(number):
    return 0x800A0000 + number - 2**32


def to_python(value):
    if isinstance(value, VBAArray):
        indices = [range(low, high + 1) for low, high in value.bounds]
        if len(indices) == 1:
            return tuple(to_python(value.get([i])) for i in indices[0])
        return tuple(tuple(to_python(value.get([r, c])) for c in indices[1]) for r in indices[0])
    if isinstance(value, VBAErrorValue):
        return error_code(value.number)
    if isinstance(value, VBAObject):
        return Pointer(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return int(value)
    return None if value is EMPTY else OMITTED if value is MISSING else value


def to_vba(value):
    """Refuses what pywin32 would not turn into a value, or a rectangle of values."""
    if not isinstance(value, list):
        assert type(value) in (float, str, bool), value
        return value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=[*map(to_vba, value)])
    by_column = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=by_column)


class _Lenient(types.ModuleType):
    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return vars(self).setdefault(name, MagicMock(name=name))


@functools.cache
def xlwings_server():
    """xlwings' own COM server object, with its CallUDF."""
    import xlwings

    if sys.platform == "win32":
        return import_module("xlwings.com_server").XLPython()
    for name in _MODULES.split():
        sys.modules[name] = _Lenient(name)
        if "." in name:
            parent, _, child = name.rpartition(".")
            setattr(sys.modules[parent], child, sys.modules[name])
    kinds, client = sys.modules["pywintypes"], sys.modules["win32com.client"]
    kinds.TimeType, kinds.com_error = type("TimeType", (datetime.datetime,), {}), ComError
    kinds.error = OSError
    client.CDispatch, client.DispatchBaseClass = type("CDispatch", (), {}), type("DispatchBaseClass", (), {})
    sys.modules["pythoncom"].__file__ = "pythoncom"
    sys.modules["pythoncom"].com_error = ComError
    sys.modules["win32com.server.util"].unwrap = _not_wrapped
    with patch.multiple(ctypes, create=True, windll=MagicMock(), oledll=MagicMock(), PyDLL=MagicMock()):
        windows, udfs, server = (import_module(f"xlwings.{name}") for name in ("_xlwindows", "udfs", "com_server"))
    atexit.unregister(windows.cleanup)
    xlwings.engines.add(xlwings.Engine(impl=windows.engine))
    xlwings.engines.active = xlwings.engines["excel"]
    xlwings.arg, xlwings.ret = udfs.xlarg, udfs.xlret
    return server.XLPython()


class FakePython:
    """Stands in for xlwings' DLL and COM. The server is in this process, where a test can patch it."""

    def load(self, path):
        self.server = xlwings_server()

    def activate(self, command, mode):
        """Gives the DLL's complaint, if it has one."""
        if mode == SHUT_DOWN:
            self.stop()
        return ""

    def call_udf(self, module, function, arguments):
        try:
            result = self.server.CallUDF(module, function, to_python(arguments))
        except Exception:
            # The DLL drops a traceback's heading and turns the rest upside down, so that the error comes first.
            raise VBARuntimeError(440, "\n".join(traceback.format_exc().splitlines()[:0:-1])) from None
        return to_vba(result)

    def run(self, code):
        xlwings_server()
        exec(code, {})

    def stop(self):
        self.run(FORGET_EVERYTHING)


def _not_wrapped(value):
    raise ValueError(value)
