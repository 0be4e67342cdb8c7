"""Calling xlwings' DLL as the add-in's VBA does. The DLL starts Python, and gives a pointer to its COM server."""

import ctypes
import sys
from importlib import import_module
from typing import Any

from xlmort.core.errors import MortError

START_IF_NEEDED, SHUT_DOWN = 1, -1  # as in XlmortWindows.bas


class Variant(ctypes.Structure):
    """COM's VARIANT: a code for the kind of value, and room for the value or for a pointer to it."""

    _fields_ = (
        ("kind", ctypes.c_ushort),
        ("reserved", ctypes.c_ushort * 3),
        ("value", ctypes.c_void_p),
        ("more", ctypes.c_void_p),
    )

    def to_python(self) -> Any:
        convert = ctypes.PyDLL(import_module("pythoncom").__file__).PyCom_PyObjectFromVariant
        convert.restype = ctypes.py_object
        return convert(ctypes.byref(self))

    def clear(self) -> None:
        windows_library("oleaut32").VariantClear(ctypes.byref(self))


def windows_library(path: str) -> Any:
    if sys.platform == "win32":
        return ctypes.WinDLL(path)
    raise OSError(f"{path} needs Windows")


def activate(dll: Any, command: str, mode: int = START_IF_NEEDED) -> Any:
    """The server that `command` starts. The DLL keeps one for each command, and ends it when this process ends."""
    import_module("pythoncom")  # which initialises COM
    result = Variant()
    try:
        if dll.XLPyDLLActivateAuto(ctypes.byref(result), command.encode("mbcs"), mode):
            raise MortError(result.to_python())
        return result.to_python()
    finally:
        result.clear()


def call(server: Any, method: str, *arguments: Any) -> Any:
    """Call a method of the server, such as CallUDF."""
    as_method = import_module("pythoncom").DISPATCH_METHOD
    return server.Invoke(server.GetIDsOfNames(method), 0, as_method, True, *arguments)


def probe(dll_path: str, command: str, edition: str) -> None:
    """Start a server, and print its answer about a known annuity. On a failure, exit with the reason in one line."""
    try:
        server = activate(windows_library(dll_path), command)
        print(call(server, "CallUDF", "xlmort.sheets.excel.server", "request", ["probe", edition, None]))
    except MortError as error:
        sys.exit(" ".join(str(error).partition("Command:")[0].split()))
    except import_module("pythoncom").com_error as error:
        description = error.excepinfo[2] if error.excepinfo else error.strerror
        sys.exit(description.splitlines()[0])  # the DLL puts a traceback's last line first
