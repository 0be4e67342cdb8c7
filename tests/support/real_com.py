"""The add-in's real way to Python on Windows: xlwings' DLL, which starts a server process, and COM.

VBA's values are sent as VBA would send them. pywin32 cannot write an array that starts at 1, an array of arrays or an
error value, so those VARIANTs are built here.
"""

import ctypes
from ctypes import POINTER, byref, c_long, c_uint, c_ushort, c_void_p
from typing import ClassVar

import pythoncom
import win32com.server.util
from pyopenvba.interpreter import EMPTY, MISSING, VBAArray, VBAErrorValue, VBAObject, VBARuntimeError

from support.fake_excel_com import OMITTED, error_code
from xlmort import MortError
from xlmort.sheets.excel import dll
from xlmort.sheets.excel.dll import Variant

_ARRAY_OF_VARIANTS = pythoncom.VT_ARRAY | pythoncom.VT_VARIANT
_KINDS_OF_RESULT = (pythoncom.VT_R8, pythoncom.VT_BSTR, pythoncom.VT_BOOL)
_GET_IDS_OF_NAMES, _INVOKE = 5, 6  # their places among the methods of IDispatch
_NO_INTERFACE = (ctypes.c_byte * 16)()
_AUTOMATION_ERROR = 440
_IS_WINE = hasattr(ctypes.windll.ntdll, "wine_get_version")

_ole = ctypes.WinDLL("oleaut32")
_ole.SafeArrayCreate.restype = c_void_p
_pywin32 = ctypes.PyDLL(pythoncom.__file__)


class _Parameters(ctypes.Structure):
    """DISPPARAMS."""

    _fields_ = (("values", POINTER(Variant)), ("names", c_void_p), ("count", c_uint), ("count_of_names", c_uint))


class _Exception(ctypes.Structure):
    """EXCEPINFO."""

    _fields_ = (
        ("code", c_ushort),
        ("source", ctypes.c_wchar_p),
        ("description", ctypes.c_wchar_p),
        ("unused", c_void_p * 5),
    )


class _Application:
    """As much of Excel's Application as Python calls back."""

    _public_methods_: ClassVar = []
    _public_attrs_: ClassVar = ["StatusBar"]

    def __init__(self, application):
        self._application = application

    @property
    def StatusBar(self):
        return self._application.vba_get("StatusBar")

    @StatusBar.setter
    def StatusBar(self, text):
        self._application.vba_set("StatusBar", text)


def _write(variant, value):
    if isinstance(value, VBAArray):
        bounds = [number for low, high in value.bounds for number in (high - low + 1, low)]
        array = _ole.SafeArrayCreate(pythoncom.VT_VARIANT, value.dimensions, (c_long * len(bounds))(*bounds))
        variant.kind, variant.value = _ARRAY_OF_VARIANTS, array
        items = POINTER(Variant)()
        _ole.SafeArrayAccessData(c_void_p(array), byref(items))
        for position, item in enumerate(value.items):  # both are stored column by column
            _write(items[position], item)
        _ole.SafeArrayUnaccessData(c_void_p(array))
    elif isinstance(value, VBAErrorValue) or value is MISSING:
        variant.kind = pythoncom.VT_ERROR
        variant.value = (OMITTED if value is MISSING else error_code(value.number)) % 2**32
    elif value is not EMPTY:
        if isinstance(value, VBAObject):
            assert value.vba_member("StatusBar"), "only the Application is sent to Python"
            value = win32com.server.util.wrap(_Application(value))
        _pywin32.PyCom_VariantFromPyObject(ctypes.py_object(value), byref(variant))


def _read(variant):
    """Refuses what a cell could not show."""
    if variant.kind != _ARRAY_OF_VARIANTS:
        assert variant.kind in _KINDS_OF_RESULT, variant.kind
        return variant.to_python()
    array, bounds, items = c_void_p(variant.value), [], POINTER(Variant)()
    for dimension in range(1, _ole.SafeArrayGetDim(array) + 1):
        low, high = c_long(), c_long()
        _ole.SafeArrayGetLBound(array, dimension, byref(low))
        _ole.SafeArrayGetUBound(array, dimension, byref(high))
        bounds.append((low.value, high.value))
    result = VBAArray(bounds)
    _ole.SafeArrayAccessData(array, byref(items))
    result.items = [_read(items[position]) for position in range(result.size)]
    _ole.SafeArrayUnaccessData(array)
    return result


def _method(interface, position, *kinds):
    methods = ctypes.cast(interface, POINTER(POINTER(c_void_p)))[0]
    return ctypes.WINFUNCTYPE(c_long, c_void_p, *kinds)(methods[position])


class Call:
    """A call of one of the server's methods, late-bound as in VBA. It can be sent again and again."""

    def __init__(self, method, *arguments):
        self.name, self.values = ctypes.c_wchar_p(method), (Variant * len(arguments))()
        for variant, value in zip(self.values, reversed(arguments), strict=True):
            _write(variant, value)

    def send(self, server):
        target, number, result, problem = Variant(), c_long(), Variant(), _Exception()
        _write(target, server)
        look_up = _method(target.value, _GET_IDS_OF_NAMES, c_void_p, c_void_p, c_uint, c_uint, c_void_p)
        invoke = _method(target.value, _INVOKE, c_long, c_void_p, c_uint, c_ushort, *[c_void_p] * 4)
        how = pythoncom.DISPATCH_METHOD | pythoncom.DISPATCH_PROPERTYGET
        in_and_out = map(byref, (_Parameters(self.values, None, len(self.values), 0), result, problem, c_uint()))
        try:
            failure = look_up(target.value, _NO_INTERFACE, byref(self.name), 1, 0, byref(number))
            if failure := failure or invoke(target.value, number, _NO_INTERFACE, 0, how, *in_and_out):
                raise VBARuntimeError(_AUTOMATION_ERROR, problem.description or f"error {failure % 2**32:#x}")
            return _read(result)
        finally:
            target.clear()
            result.clear()

    def close(self):
        for variant in self.values:
            variant.clear()


class RealPython:
    """The same methods as `FakePython`. One serves many tests, since a start takes seconds."""

    def __init__(self):
        self.library = self.server = self.command = None
        self.stops = 0

    def load(self, path):
        self.library = dll.windows_library(path)

    def activate(self, command, mode):
        """Gives the DLL's complaint, if it has one."""
        # Wine never forgets the class of a server that was killed, and the DLL makes a class for each command.
        padding = " " * self.stops if _IS_WINE else ""
        self.command, self.server = command, None
        try:
            self.server = dll.activate(self.library, command + padding, mode)
        except MortError as error:
            return str(error)
        self.stops += mode == dll.SHUT_DOWN
        return ""

    def call_udf(self, module, function, arguments):
        if self.server is None:
            raise VBARuntimeError(_AUTOMATION_ERROR, "The server has been stopped.")
        call = Call("CallUDF", module, function, arguments)
        try:
            return call.send(self.server)
        finally:
            call.close()

    def run(self, code):
        if self.server is not None:
            dll.call(self.server, "Exec", f"exec({code!r}, {{}})")

    def stop(self):
        if self.server is not None:
            self.activate(self.command, dll.SHUT_DOWN)
