"""Workbooks with what only Excel writes: saved values, its signature, and links to other workbooks."""

from xml.sax.saxutils import escape

import xlsxwriter

from support.books import edit

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def saved_book(path, cells, settings=b'calcId="191029"'):
    """`cells` maps an address of the sheet S to a value, or to a formula and its saved value. A range spills."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("S")
        for address, content in cells.items():
            if not isinstance(content, tuple):
                sheet.write(address, content)
            else:
                write = sheet.write_dynamic_array_formula if ":" in address else sheet.write_formula
                write(address, content[0], None, content[1])
    edit(path, "xl/workbook.xml", b'calcId="124519" fullCalcOnLoad="1"', settings)
    return path


def add_links(path, links):
    """`links` maps each workbook's path to the cells of its sheet Data. Its name First is Data!A1."""

    def add(part, before, text):
        edit(path, part, before.encode(), (text + before).encode())

    references = ""
    for number, (target, cells) in enumerate(links.items(), 1):
        kinds = {str: "str", bool: "b"}
        stored = "".join(
            f'<row r="{cell[1:]}"><cell r="{cell}" t="{kinds.get(type(value), "n")}">'
            f"<v>{escape(value) if isinstance(value, str) else value + 0}</v></cell></row>"
            for cell, value in cells.items()
        )
        link = (
            f'<externalLink xmlns="{_MAIN}" xmlns:r="{_OFFICE}"><externalBook r:id="rId1">'
            '<sheetNames><sheetName val="Data"/></sheetNames>'
            '<definedNames><definedName name="First" refersTo="=\'Data\'!$A$1"/></definedNames>'
            f'<sheetDataSet><sheetData sheetId="0">{stored}</sheetData></sheetDataSet></externalBook></externalLink>'
        )
        relation = (
            '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
            f'<Relationship Id="rId1" Type="{_OFFICE}/externalLinkPath" Target="{target}" TargetMode="External"/>'
            "</Relationships>"
        )
        name = f"externalLinks/externalLink{number}.xml"
        edit(path, f"xl/{name}", None, link.encode())
        edit(path, f"xl/externalLinks/_rels/externalLink{number}.xml.rels", None, relation.encode())
        content = "application/vnd.openxmlformats-officedocument.spreadsheetml.externalLink+xml"
        add("[Content_Types].xml", "</Types>", f'<Override PartName="/xl/{name}" ContentType="{content}"/>')
        entry = f'<Relationship Id="link{number}" Type="{_OFFICE}/externalLink" Target="{name}"/>'
        add("xl/_rels/workbook.xml.rels", "</Relationships>", entry)
        references += f'<externalReference xmlns:r="{_OFFICE}" r:id="link{number}"/>'
    edit(
        path,
        "xl/workbook.xml",
        b"</sheets>",
        f"</sheets><externalReferences>{references}</externalReferences>".encode(),
    )
