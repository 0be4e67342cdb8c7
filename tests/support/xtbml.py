"""Invented XTbML files, and a plain parse of real ones that shares no code with xlmort's."""

from typing import NamedTuple
from xml.etree import ElementTree


def table(description, rates, axes=("Age",)):
    """`rates` maps each age to a rate, or to a list of rates by duration."""

    def values(rates):
        return "".join(f'<Y t="{label}">{rate}</Y>' for label, rate in rates)

    if isinstance(next(iter(rates.values())), list):
        body = "".join(f'<Axis t="{x}"><Axis>{values(enumerate(row, 1))}</Axis></Axis>' for x, row in rates.items())
    else:
        body = f"<Axis>{values(rates.items())}</Axis>"
    names = "".join(f"<AxisDef><AxisName>{name}</AxisName></AxisDef>" for name in axes)
    about = f"<ScalingFactor>0</ScalingFactor><TableDescription>{description}</TableDescription>{names}"
    return f"<Table><MetaData>{about}</MetaData><Values>{body}</Values></Table>"


def write(path, *tables, content="Insured Lives Mortality"):
    about = f"<ContentType>{content}</ContentType><TableName>Invented</TableName>"
    path.write_text(f"<XTbML><ContentClassification>{about}</ContentClassification>{''.join(tables)}</XTbML>")
    return path


class PlainTable(NamedTuple):
    description: str
    axes: list
    values: dict  # by a tuple of one label or two


def plain_parse(path):
    """A file's content type and its tables."""
    root, tables = ElementTree.parse(path).getroot(), []
    for each in root.findall("Table"):
        values = {}
        for axis in each.find("Values"):
            outer = (int(axis.get("t")),) if axis.get("t") else ()
            values |= {(*outer, int(y.get("t"))): float(y.text) for y in axis.iter("Y") if (y.text or "").strip()}
        axes = [name.text for name in each.iter("AxisName")]
        tables.append(PlainTable(each.findtext("MetaData/TableDescription"), axes, values))
    return root.findtext("ContentClassification/ContentType"), tables
