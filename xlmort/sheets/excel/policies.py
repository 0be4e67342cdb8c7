"""The settings of Windows and Office that keep the add-in from running, as far as the registry shows them."""

import ntpath
from collections.abc import Iterator
from fnmatch import fnmatch
from typing import Any

from xlmort.core.errors import MortError
from xlmort.sheets.excel import windows_registry
from xlmort.sheets.excel.windows_registry import MACHINE, USER

_FOR_IT = 'Show your IT department the section "For IT departments" of docs/excel.md.'

# Group Policy, and then PowerShell, write here. Intune writes lists with | between their items to the third.
_DEFENDER_POLICY = r"SOFTWARE\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR"
_DEFENDER_LOCAL = r"SOFTWARE\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR"
_DEFENDER_INTUNE = r"SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"
_CHILD_PROCESSES, _WINDOWS_CALLS = "d4f940ab-401b-4efc-aadc-ad5f3c50688a", "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
_BLOCK, _WARN = "1", "6"  # a warning also blocks, until the user lifts it for a day

_OFFICE = r"Microsoft\Office\16.0"  # Excel 2016 and all later ones
_ENABLE_ALL, _ASK = 1, 2  # of the macro settings; the others disable unsigned macros


def check_defender(python: str, add_in: str) -> str:
    """Defender's attack surface reduction rules apply only inside Office, so a round trip from here passes them."""
    rules = {
        _CHILD_PROCESSES: ("Block all Office applications from creating child processes", python),
        _WINDOWS_CALLS: ("Block Win32 API calls from Office macros", add_in),
    }
    states = _rule_states()
    blocking = [
        f"the rule '{title}' ({rule[:8].upper()}) is on, and no exclusion of {path} can be seen."
        for rule, (title, path) in rules.items()
        if states.get(rule) in (_BLOCK, _WARN) and not _is_excluded(path, rule)
    ]
    if blocking:
        raise MortError(
            f"{' Also '.join(blocking)} If Self-test passes in Excel, an exclusion exists. If not: {_FOR_IT}"
        )
    return "no rule that would stop Excel from starting Python can be seen."


def _intune_list(name: str) -> list[str]:
    return [item for item in str(windows_registry.values(MACHINE, _DEFENDER_INTUNE).get(name, "")).split("|") if item]


def _rule_states() -> dict[str, str]:
    """A later source overrides an earlier one."""
    pairs = [
        *windows_registry.values(MACHINE, rf"{_DEFENDER_LOCAL}\Rules").items(),
        *(item.partition("=")[::2] for item in _intune_list("asrrules")),
        *windows_registry.values(MACHINE, rf"{_DEFENDER_POLICY}\Rules").items(),
    ]
    return {rule.strip("{} ").lower(): str(state).strip() for rule, state in pairs}


def _exclusions(rule: str) -> Iterator[str]:
    yield from _intune_list("asronlyexclusions")
    for key in (_DEFENDER_POLICY, _DEFENDER_LOCAL):
        yield from windows_registry.values(MACHINE, rf"{key}\ASROnlyExclusions")
        yield from str(windows_registry.values(MACHINE, rf"{key}\ASROnlyPerRuleExclusions").get(rule, "")).split(">")


def _is_excluded(path: str, rule: str) -> bool:
    """An exclusion is a file or a folder, and may hold variables and wildcards."""
    patterns = (ntpath.normcase(ntpath.expandvars(each.strip())).rstrip("\\") for each in _exclusions(rule) if each)
    return any(fnmatch(f"{ntpath.normcase(path)}\\", f"{pattern}\\*") for pattern in patterns)


def _setting(key: str, name: str) -> Any:
    """A policy overrides the user's own choice in the Trust Center."""
    places = ((MACHINE, r"Software\Policies"), (USER, r"Software\Policies"), (USER, "Software"))
    found = (windows_registry.values(hive, rf"{root}\{_OFFICE}\{key}").get(name) for hive, root in places)
    return next((value for value in found if value is not None), None)


def check_macro_settings() -> str:
    """The add-in is not signed. It runs because Excel's start-up folder is a trusted location."""
    obstacles = {
        "VBA is disabled for Office": _setting("Common", "vbaoff"),
        "all add-ins are disabled": _setting(r"Excel\Security", "disablealladdins"),
        "add-ins must be signed": _setting(r"Excel\Security", "requireaddinsig"),
    }
    is_untrusted = (
        _setting(r"Excel\Security\Trusted Locations", "alllocationsdisabled")
        or _setting(r"Common\Security\Trusted Locations", "allow user locations") == 0
    ) and not _is_trusted_by_policy()
    macros = _setting(r"Excel\Security", "vbawarnings") or _ASK
    obstacles["unsigned macros and the user's trusted locations are disabled"] = is_untrusted and macros > _ASK
    if found := [obstacle for obstacle, is_set in obstacles.items() if is_set]:
        raise MortError(f"{', and '.join(found)}. Change that in Excel's Trust Center, if you may. If not: {_FOR_IT}")
    if is_untrusted and macros != _ENABLE_ALL:
        return "the start-up folder is not trusted, so Excel will ask whether to enable the add-in's macros."
    return "none that would stop the add-in can be seen."


def _is_trusted_by_policy() -> bool:
    key = r"Excel\Security\Trusted Locations"
    locations = windows_registry.subkeys(USER, rf"Software\Policies\{_OFFICE}\{key}")
    paths = (str(windows_registry.values(USER, each).get("path", "")).lower() for each in locations)
    return any("xlstart" in path for path in paths) and not _setting(key, "alllocationsdisabled")


def check_disabled_items(file_name: str) -> str:
    """Excel offers to disable an add-in that was running when it crashed. Each entry holds a path in UTF-16."""
    entries = windows_registry.values(USER, rf"Software\{_OFFICE}\Excel\Resiliency\DisabledItems").values()
    if any(isinstance(each, bytes) and file_name.encode("utf-16-le") in each.lower() for each in entries):
        raise MortError(f"Excel has disabled {file_name}. Enable it under Options > Add-ins > Manage: Disabled Items.")
    return "the add-in is not among them."
