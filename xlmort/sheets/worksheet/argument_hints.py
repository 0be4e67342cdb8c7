"""Messages for arguments that are valid, but are in the wrong position in the formula."""

from collections.abc import Mapping

from xlmort.core.errors import MortError, normalise_name, shorten
from xlmort.sheets.worksheet.cells import Argument
from xlmort.sheets.worksheet.conversion import HandleLookup
from xlmort.sheets.worksheet.handles import hash_in
from xlmort.sheets.worksheet.registry import Function, Parameter


def refuse_early_options(function: Function, given: Mapping[str, Argument]) -> None:
    """Options stand last, after as many commas as there are arguments, and it is easy to miss one."""
    names = {normalise_name(name) for name in (*function.options, *(each.name for each in function.parameters))}
    for parameter in function.parameters if function.options else ():
        argument = given.get(parameter.name)
        if argument and argument.is_single and "path" not in parameter.converter.kind:
            name, equals, _ = str(text := argument.rows[0][0]).partition("=")
            if equals and normalise_name(name) in names:
                raise MortError(
                    f"{parameter.name}: '{shorten(str(text))}' is written as an option, but options are argument "
                    f"{len(function.arguments)}. The syntax is {function.signature}."
                )


def refuse_handle_out_of_place(
    function: Function, parameter: Parameter, given: Mapping[str, Argument], objects: HandleLookup
) -> None:
    """For an argument that cannot be read: whether it belongs in the place of another."""
    own = given[parameter.name]
    for other in function.parameters:
        theirs = given.get(other.name)
        if other is parameter or theirs is None or not (_is_handle(own) or _is_handle(theirs)):
            continue
        if _fits(parameter, theirs, objects) and _fits(other, own, objects):
            raise MortError(f"{parameter.name}: is swapped with {other.name}. The syntax is {function.signature}.")
        if other.converter.kind.startswith("list") and _is_handle(own) and _fits(other, own, objects):
            raise MortError(
                f'{other.name}: takes all its handles in one argument. Give a range, or join them as in B2 & "|" & B3.'
            )


def add_syntax(function: Function, error: MortError) -> None:
    """Where a message advises checking the order of the arguments, show that order."""
    if str(error).endswith("Check the order of the arguments."):
        raise MortError(f"{error} The syntax is {function.signature}.") from None


def _is_handle(argument: Argument) -> bool:
    return argument.is_single and hash_in(argument.rows[0][0]) is not None


def _fits(parameter: Parameter, argument: Argument, objects: HandleLookup) -> bool:
    try:
        parameter.converter.read(argument, objects)
    except MortError:
        return False
    return True
