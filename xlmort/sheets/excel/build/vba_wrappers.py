"""Generating the VBA of an add-in: a wrapper and help for each worksheet function, the settings and the macros."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import groupby

from xlmort.core.errors import MortError, shorten
from xlmort.sheets.excel.build.ribbon import COMMANDS
from xlmort.sheets.worksheet.registry import Function

_LONGEST_HELP = 255
_LONGEST_NAMES = 240  # of a function and its arguments together, beyond which the function wizard breaks

# VBA's reserved identifiers, and the two names that a wrapper itself uses.
_RESERVED_WORDS = """
abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur cdate cdbl cdec cdecl cint
circle clng clnglng clngptr close const csng cstr currency cvar cverr date debug decimal declare defbool defbyte defcur
defdate defdbl defdec defint deflng deflnglng deflngptr defobj defsng defstr defvar dim do doevents double each else
elseif empty end endif enum eqv erase event exit false fix for friend function get global gosub goto if imp implements
in input inputb int integer is lbound len lenb let like lineinput lock long longlong longptr loop lset me mod new next
not nothing null on open option optional or paramarray preserve print private pset public put raiseevent redim rem
resume return rset scale seek select set sgn shared single spc static stop string sub tab then to true type typeof
ubound unlock until variant wend while with withevents write xor xlmortcall gives_values gives_handle gives_failures
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())


def literal(text: str) -> str:
    """A VBA expression for the text, in plain ASCII, since a module's code page may not be the user's."""
    parts: list[str] = []
    for is_plain, letters in groupby(text, lambda letter: " " <= letter <= "~"):
        run = "".join(letters)
        if is_plain:
            parts += ['"' + run[at : at + 200].replace('"', '""') + '"' for at in range(0, len(run), 200)]
        else:
            parts += [f"ChrW({unit})" for unit in memoryview(run.encode("utf-16-le")).cast("H")]
    lines = [""]
    for part in parts or ['""']:
        if len(lines[-1]) + len(part) > 700:  # VBA allows 1,023 characters to a line
            lines.append("")
        lines[-1] += (" & " if lines[-1] else "") + part
    return " & _\n        ".join(lines)


def _argument_names(function: Function) -> list[str]:
    names = [f"{name}_" if name.lower() in _RESERVED else name for name, _, _ in function.arguments]
    is_valid = all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in [function.name, *names])
    if not is_valid or len({name.lower() for name in names}) < len(names):
        raise MortError(f"{function.signature} has a name that VBA cannot take. Use distinct names in plain letters.")
    if len(",".join([function.name, *names])) > _LONGEST_NAMES:
        raise MortError(f"the arguments of {function.name} have names too long for Excel. Shorten them.")
    return names


def _wrapper(function: Function) -> str:
    names = _argument_names(function)
    gives = "FAILURES" if function.reports_failures else "HANDLE" if function.makes_handle else "VALUES"
    plain = unicodedata.normalize("NFKD", function.description).encode("ascii", "ignore").decode()
    description = shorten(plain, _LONGEST_HELP).replace('"', "'")
    # All are optional here, so that Python can say which one is missing.
    declared = ", ".join(f"Optional {name} As Variant" for name in names)
    return (
        f"Public Function {function.name}({declared}) As Variant\n"
        f'Attribute {function.name}.VB_Description = "{description}"\n'
        f'    {function.name} = XlmortCall("{function.name}", GIVES_{gives}, Array({", ".join(names)}))\n'
        "End Function\n"
    )


def functions_module(functions: Iterable[Function]) -> str:
    return "\n".join(["Option Explicit\n", *map(_wrapper, functions)])


def _description(function: Function) -> str:
    helps = [("Optional. " if optional else "") + text for _, text, optional in function.arguments]
    lines = [f"Private Sub Describe_{function.name}()"]
    if helps:
        lines.append(f"    Dim helps(0 To {len(helps) - 1}) As String")
        lines += [f"    helps({i}) = {literal(shorten(text, _LONGEST_HELP))}" for i, text in enumerate(helps)]
    lines += [
        f'    Application.MacroOptions Macro:="\'" & ThisWorkbook.Name & "\'!{function.name}", Category:="xlmort", _',
        f"        Description:={literal(shorten(function.description, _LONGEST_HELP))}"
        + (", ArgumentDescriptions:=helps" if helps else ""),
        "End Sub\n",
    ]
    return "\n".join(lines)


def wizard_module(functions: Iterable[Function]) -> str:
    listed = list(functions)
    calls = "".join(f"    Describe_{function.name}\n" for function in listed)
    head = f"Option Explicit\nOption Private Module\n\nPublic Sub DescribeFunctions()\n{calls}End Sub\n"
    return "\n".join([head, *map(_description, listed)])


def names_module(functions: Iterable[Function]) -> str:
    cases = "".join(f'        Case "{function.name}": IsOurFunction = True\n' for function in functions)
    return (
        "Option Explicit\nOption Private Module\n\n"
        "Public Function IsOurFunction(ByVal functionName As String) As Boolean\n"
        f"    Select Case functionName\n{cases}    End Select\nEnd Function\n"
    )


def settings_module(**settings: str) -> str:
    """The settings are code, so no workbook, sheet or file can supply others."""
    return "Option Explicit\nOption Private Module\n" + "".join(
        f"\nPublic Function {name}() As String\n    {name} = {literal(value)}\nEnd Function\n"
        for name, value in settings.items()
    )


def macros_module() -> str:
    macros = "".join(f'\nPublic Sub {each.macro}()\n    Perform "{each.macro}"\nEnd Sub\n' for each in COMMANDS)
    return (
        f"Option Explicit\n{macros}\n"
        "' A control's tag is its macro, a colon, and the template if it names one.\n"
        "Public Sub XlmortRibbon(ByVal control As Object)\n"
        '    Dim parts As Variant\n    parts = Split(control.Tag, ":", 2)\n'
        "    Perform CStr(parts(0)), CStr(parts(1))\nEnd Sub\n"
    )
