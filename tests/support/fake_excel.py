"""The built add-in, run by pyopenvba's VBA interpreter on its model of Excel, with xlwings' real CallUDF behind it.

The model lacks functions written in VBA, Application's events, dialogs and DLLs, so those are supplied here. Python is
reached through a `FakePython`, or on Windows through a `RealPython`.
"""

import functools
import inspect
import re
from importlib import import_module

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication, SheetView, _sheet_copy
from pyopenvba.apps.excel import _model as model
from pyopenvba.formula._calc import values as engine
from pyopenvba.formula._calc.evaluator import Context
from pyopenvba.interpreter import (
    EMPTY,
    MISSING,
    ModuleRuntime,
    VBAArray,
    VBAErrorValue,
    VBAObject,
    VBARuntimeError,
    parse_module,
)
from pyopenvba.interpreter._objects import MemberSpec

from support import fake_excel_com as com

MANUAL = -4135

_ERRORS = {"#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029, "#NUM!": 2036, "#N/A": 2042}
_EXITED = "Python process exited before it was possible to create the interface object.\nCommand: {}"
_WINDOWS = """
Public Function XLPyDLLActivateAuto(ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
    result = Application.Dll.Activate(commandLine, mode)
    If result <> "" Then
        XLPyDLLActivateAuto = 1
    ElseIf mode = 1 Then
        Set result = Application.Dll
    End If
End Function
Public Function LoadLibraryW(ByVal fileName As String) As Long
    LoadLibraryW = Application.Dll.Load(fileName)
End Function
Public Function FindWindowW(ByVal className As String, ByVal title As Long) As Long
    FindWindowW = Application.Dll.Window(className)
End Function
Public Sub DoEvents()
End Sub
Public Function StrPtr(ByVal text As String) As String
    StrPtr = text
End Function
Public Function ObjPtr(ByVal target As Object) As Double
    ObjPtr = Application.Dll.Pointer(target)
End Function
"""


class Bag(VBAObject):
    """An object whose members are its keywords."""

    def __init__(self, **members):
        self.members = {name.lower(): value for name, value in members.items()}

    def vba_get(self, name, args=(), named=None):
        found = self.members[name.lower()]
        return found(*args) if inspect.isroutine(found) else found

    def vba_set(self, name, value, *_, **__):
        self.members[name.lower()] = value


@functools.cache
def _parsed_modules(addin, bits):
    """Less the three things that the interpreter cannot run: Declare, WithEvents and a function's attributes."""
    with ExcelFile(addin) as file:
        sources = file.vba_modules()
    return [
        parse_module(
            re.sub(r".* Declare .*|WithEvents |Attribute MORT_.*", "", source).replace(
                "#If Win64", f"#If {bits == 64}"
            ),
            name=name,
            kind="standard" if name.startswith("Xlmort") else "document",
        )
        for name, source in sources.items()
        if name != "Sheet1"
    ]


def _copy_without_charts(sheet, *place, copy=_sheet_copy.copy_sheet):
    """The model cannot copy a chart."""
    sheet.shapes_.clear()
    return copy(sheet, *place)


class Excel:
    def __init__(self, addin, monkeypatch, bits=64, python=None):
        self.app, self.patch = ExcelApplication(), monkeypatch
        self.application, self.vba = self.app.application, self.app.interpreter
        self.python_starts, self.dll_loads, self.dialog_is_open, self.wizard_is_open = True, True, False, False
        self.commands, self.libraries, self.requests, self.status, self.relinked = [], [], [], [], []
        self.timers, self.callers, self.chosen, self.links, self.wizard_help = [], [], [], [], {}
        self.full_calculations, self.volatile, self.decimal_mark = 0, [], "."
        self.python = python or com.FakePython()
        self.restart_python()
        if python is None:
            monkeypatch.setattr(import_module("win32com.client.dynamic"), "DumbDispatch", com.Dispatched)
        self._complete_model()
        self.addin = self.application._this_workbook = self.app.add_workbook()
        self.addin.name, self.addin.code_name = "xlmort.xlam", "ThisWorkbook"
        for parsed in _parsed_modules(addin, bits):
            self.vba.modules[parsed.name.lower()] = ModuleRuntime(parsed, self.vba)
        self.vba.bind_document("ThisWorkbook", self.addin)
        self.app.add_module(_WINDOWS, name="FakeWindows")
        self.event("Workbook_Open")

    def restart_python(self):
        """Only as far as the add-in can tell, which is much quicker."""
        self.python.run(com.FORGET_EVERYTHING)

    def event(self, name, *arguments):
        self.vba.run(name, arguments, module="ThisWorkbook")

    def idle(self):
        """What Excel does between a user's actions. It must come to rest."""
        for _ in range(4):
            self.event("Watched_AfterCalculate")
            if not self.timers:
                return
            while self.timers:
                self.vba.run(self.timers.pop(0).removeprefix("'xlmort.xlam'!"))
        raise AssertionError("the add-in keeps recalculating")

    def _opened(self, path):
        book = self.app.open_workbook(path)
        self.event("Watched_WorkbookOpen", book)
        return book

    def open(self, path):
        book = self._opened(path)
        self.idle()
        return book

    def range(self, address, book=None):
        book, (sheet, _, cells) = book or self.app.workbook, address.rpartition("!")
        return (book.vba_get("Worksheets", [sheet]) if sheet else book.active_sheet).vba_get("Range", [cells])

    def enter(self, address, content):
        self.range(address).vba_set("Formula2", content)
        self.application.vba_get("Calculate")
        self.event("Watched_SheetChange", self.range(address).sheet, self.range(address))
        self.idle()
        return self[address]

    def __getitem__(self, address):
        value = com.to_python(self.range(address).vba_get("Value2"))
        codes = {com.error_code(number): code for code, number in _ERRORS.items()}
        return (
            [[codes.get(c, c) for c in row] for row in value] if isinstance(value, tuple) else codes.get(value, value)
        )

    def rows(self, sheet):
        return SheetView(self.app.workbook.vba_get("Worksheets", [sheet])).rows()

    def press(self, macro, *chosen, typed=()):
        """`chosen` answers the file dialogs and `typed` the input boxes. Gives the text of all the boxes."""
        self.chosen, self.vba.answers = list(chosen), list(typed)
        self.vba.dialogs.clear()
        self.vba.run(macro)
        self.idle()
        assert self.status[-1] is False or "warning" in self.status[-1]
        return "\n".join(prompt for _, prompt, _, _ in self.vba.dialogs)

    def _activate(self, command, mode):
        self.commands.append(command)
        return self.python.activate(command, mode) if self.python_starts else _EXITED.format(command)

    def _load(self, path):
        self.libraries.append(path)
        if self.dll_loads:
            self.python.load(path)
        return int(self.dll_loads)

    def _call_udf(self, module, function, arguments):
        self.requests.append(com.to_python(arguments))
        return self.python.call_udf(module, function, arguments)

    def _calculate_full(self, _):
        self.full_calculations += 1
        books = self.app.workbooks()
        for cell in (cell for book in books for sheet in book.sheets_ for cell in sheet.cells_.values()):
            cell.stale = bool(cell.formula)
        mode, self.application.calculation = self.application.calculation, -4105
        for book in books:
            book.calculator.calculate_all()
        self.application.calculation = mode

    def _calculate(self, application):
        for cell in self.volatile:
            cell.sheet.cell(cell.first.top, cell.first.left).stale = True
        application.Calculate()

    def _choose(self, *_):
        chosen = self.chosen.pop(0)
        if isinstance(chosen, list):
            return VBAArray([(1, len(chosen))], items=[*map(str, chosen)])
        return chosen and str(chosen)

    def _describe(self, _, macro, category, description, argumentdescriptions):
        self.wizard_help[macro.rpartition("!")[2]] = (description, com.to_python(argumentdescriptions))

    def _complete_model(self):
        def add(kind, name, getter, setter=None):
            parameters = tuple(inspect.signature(getter).parameters)[1:]
            spread = "*" in str(inspect.signature(getter)) and len(parameters) == 1
            what = "method" if parameters else "property"
            spec = MemberSpec(name, what, getter, setter, parameters=() if spread else parameters, varargs=spread)
            self.patch.setitem(kind._vba_members, name.lower(), spec)

        dll = Bag(
            Activate=self._activate,
            CallUDF=self._call_udf,
            Load=self._load,
            Window=lambda _: int(self.dialog_is_open or self.wizard_is_open),
            Pointer=lambda target: float(id(target)),
        )
        correct, application, book = Bag(AutoFillFormulasInLists=True), model.Application, model.Workbook
        add(application, "Dll", lambda _: dll)
        add(application, "International", lambda _, which: self.decimal_mark)
        add(application, "OperatingSystem", lambda _: "Windows (64-bit) NT 10.00")
        add(application, "AutoCorrect", lambda _: correct)
        add(application, "Caller", lambda _: self.callers[-1] if self.callers else VBAErrorValue(2023))
        add(application, "Volatile", lambda _: self.volatile.extend(self.callers[-1:]))
        add(application, "Calculate", self._calculate)
        add(application, "CalculateFull", self._calculate_full)
        add(application, "OnTime", lambda _, when, macro: self.timers.append(macro))
        add(application, "MacroOptions", self._describe)
        add(application, "GetOpenFilename", lambda _, *given: self._choose())
        add(application, "GetSaveAsFilename", lambda _, *given: self._choose())
        add(application, "InputBox", lambda _, *given: self.vba.show_message(given[0], 0, given[1]))
        add(application, "EnableCancelKey", lambda _: 1, lambda _, how: None)
        add(
            application,
            "StatusBar",
            lambda _: self.status[-1] if self.status else False,
            lambda _, text: self.status.append(text),
        )
        add(application, "CommandBars", lambda _, name: Bag(Controls=lambda _: Bag(Enabled=not self.wizard_is_open)))
        add(book, "IsAddin", lambda each: each is self.addin)
        add(book, "Date1904", lambda _: False)
        add(book, "LinkSources", lambda _, kind: com.to_vba(self.links) if self.links else EMPTY)
        add(book, "ChangeLink", lambda _, old, new, kind: self.relinked.append((old, new)))
        add(model.Workbooks, "Open", lambda books, *given: self._opened(given[0]))
        add(model.Workbooks, "Add", lambda books, path: books.Add() if path is MISSING else self._opened(path))
        self.patch.setattr(_sheet_copy, "copy_sheet", _copy_without_charts)
        built_in = Context._call
        self.patch.setattr(
            Context,
            "_call",
            lambda context, node: (self._evaluate if "MORT_" in node.function else built_in)(context, node),
        )

    def _evaluate(self, context, node):
        if "." in node.function or self.vba.find_procedure(node.function)[0] is None:
            return engine.NAME
        book = next(each for each in self.app.workbooks() if each.calculator.engine_book is context.book)

        def area(sheet, *boxes):
            return model.Range(book.vba_get("Worksheets", [sheet]), [model.Area(*box, sheet) for box in boxes])

        def inward(value):
            if isinstance(value, engine.Reference):
                found = area(value.areas[0].sheet, *((a.top, a.left, a.bottom, a.right) for a in value.areas))
                for row, column in found.cell_positions():  # Excel works out a function's inputs before it
                    book.calculator.value_of(found.sheet.name, row, column)
                return found
            if isinstance(value, engine.Array):
                bounds = [(1, value.height), (1, value.width)][value.height == 1 :]
                return VBAArray(bounds, items=[inward(c) for column in zip(*value.rows, strict=True) for c in column])
            if isinstance(value, engine.CellError):
                return VBAErrorValue(_ERRORS[value.code])
            return MISSING if value is engine.OMITTED else EMPTY if value is engine.EMPTY else value

        arguments = [inward(context.evaluate(each)) for each in node.args]
        self.callers.append(area(context.sheet, (context.row, context.column) * 2))
        try:
            result = self.vba.run(node.function, arguments)
        except VBARuntimeError:
            return engine.VALUE
        finally:
            self.callers.pop()
        if isinstance(result, VBAErrorValue):
            return engine.CellError(next(code for code, number in _ERRORS.items() if number == result.number))
        if isinstance(result, VBAArray):
            rows = com.to_python(result)
            return engine.Array([*map(list, rows if result.dimensions == 2 else [rows])])
        return result
