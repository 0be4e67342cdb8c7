"""The entry point that xlwings calls on Windows. Every request from the add-in comes through `request`.

This module and `request` must keep their names, and `request` its three arguments. Every installed add-in names them in
its VBA, and outlives an upgrade of xlmort. Only by reaching them can an old add-in be told to install again.
"""

from typing import Any

import xlwings

from xlmort.sheets.excel.host import Host

_host = Host()


def request(action: Any, edition: Any, details: Any) -> Any:
    return _host.answer(action, edition, details)


# xlwings' own conversion would turn error cells, and empty text, into None.
for _name in ("action", "edition", "details"):
    xlwings.arg(_name, "raw")(request)
xlwings.ret("raw")(request)
