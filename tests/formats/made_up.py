"""One made-up table in every format, each written from the format's specification."""

import gzip
import io
import json
import struct
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import xarray as xr

ROWS = [
    ["region", "age", "population"],
    ["Åsh", "0-39", 10],
    ["Åsh", "40+", 20.5],
    ["Elm", "0-39", 11],
    ["Elm", "40+", 21],
]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
RIGHT = {("Åsh", 0): 10, ("Åsh", 40): 20.5, ("Elm", 0): 11, ("Elm", 40): 21}
XLS = (Path(__file__).parents[1] / "fixtures" / "made_up.xls").read_bytes()
"""Written by xlwt: ``population`` has ROWS, and ``kinds`` has 0.1%, 5"%", a date and a far cell."""


def cells(table):
    return table.transpose("region", "age").to_series().to_dict()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


def xlsx(rows=ROWS, formats=(), **more):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in more.items():
        book.active[place] = value
    for place, number_format in dict(formats).items():
        book.active[place].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods_content(rows=ROWS, more=""):
    def cell(value):
        if isinstance(value, str):
            own = value.startswith("<")
            return value if own else f"<t:table-cell><x:p>{value}</x:p></t:table-cell>"
        return f'<t:table-cell o:value-type="float" o:value="{value}"/>'

    names = {"o": "office", "t": "table", "x": "text"}
    spaces = (
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in names.items()
    )
    body = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
    return (
        f'<?xml version="1.0"?><o:document-content {" ".join(spaces)}><o:body><o:spreadsheet>'
        f'<t:table t:name="T">{body}{more}</t:table></o:spreadsheet></o:body></o:document-content>'
    )


def ods(rows=ROWS, more=""):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": ods_content(rows, more)})


def excel_xml(rows=ROWS, more=""):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        own = str(value).startswith("<")
        return value if own else f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Styles>'
        '<Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style><Style ss:ID="q" '
        f'ss:Parent="p"/></Styles><Worksheet ss:Name="T"><Table>{body}{more}</Table></Worksheet>'
        "</Workbook>"
    ).encode()


def record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb_parts(rows=ROWS, more=b""):
    """Style 1 is a percentage. Whole numbers are RK numbers, and text is shared."""
    strings = list(dict.fromkeys(cell for row in rows for cell in row if isinstance(cell, str)))
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 2)) + record(145)
    for r, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", r))
        for c, cell in enumerate(row):
            if isinstance(cell, str):
                sheet += record(7, struct.pack("<III", c, 0, strings.index(cell)))
            elif isinstance(cell, int):
                sheet += record(2, struct.pack("<IIi", c, 0, cell << 2 | 2))
            else:
                sheet += record(5, struct.pack("<IId", c, cell < 1, cell))
    base = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    targets = {
        "worksheet": "worksheets/sheet1",
        "sharedStrings": "sharedStrings",
        "styles": "styles",
    }
    links = (
        f'<Relationship Id="{k}" Type="{base}/{k}" Target="{t}.bin"/>' for k, t in targets.items()
    )
    styles = b"".join(record(47, struct.pack("<HH12x", 0, code)) for code in (0, 10))
    shared = b"".join(record(19, b"\0" + wide(text)) for text in strings)
    listed = record(156, struct.pack("<II", 0, 1) + wide("worksheet") + wide("T"))
    return {
        "[Content_Types].xml": "<Types/>",
        "xl/_rels/workbook.bin.rels": f"<Relationships>{''.join(links)}</Relationships>",
        "xl/workbook.bin": listed + record(144) + record(157) + record(132),
        "xl/sharedStrings.bin": record(159, struct.pack("<II", *[len(strings)] * 2)) + shared,
        "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles,
        "xl/worksheets/sheet1.bin": sheet + more + record(146),
    }


PX = """CHARSET="ANSI";
AXIS-VERSION="2013";
LANGUAGE="en";
LANGUAGES="en","sv";
TITLE="Made-up people; by "
"region and age";
UNITS="persons";
STUB="region";
STUB[sv]="län";
HEADING="age";
VALUES("region")="Åsh",
"Elm";
VALUES[sv]("län")="Ask","Alm";
VALUES("age")="0-39","40+";
CODES("region")="01","02";
DATA=
10 20.5
11 21;
"""


def json_stat(version=2, **changes):
    dimension = {
        "r": {
            "label": "region",
            "category": {"index": {"E": 1, "A": 0}, "label": {"E": "Elm", "A": "Åsh"}},
        },
        "age": {"category": {"index": ["0-39", "40+"]}},
    }
    outline = {"id": ["r", "age"], "size": [2, 2], "role": {"geo": ["r"]}}
    dataset = {"dimension": dimension, "value": [10, 20.5, 11, 21]}
    if version == 1:
        return json.dumps({"made-up": {**dataset, "dimension": dimension | outline}}).encode()
    return json.dumps({"version": "2.0", "class": "dataset"} | outline | dataset | changes).encode()


def _ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _r_text(text):
    return _ints(9, -1) if text is None else _ints(9 | 8 << 12, len(text.encode())) + text.encode()


def r_pairs(**named):
    symbols = (_ints(2 | 1 << 10, 1) + _r_text(k.replace("_", ".")) + v for k, v in named.items())
    return b"".join(symbols) + _ints(254)


def r_vector(values, **attributes):
    """A vector of text, integers, doubles or other R objects, by its first member."""
    kind, pack = {
        str: (16, _r_text),
        int: (13, lambda x: _ints(-(2**31) if x is None else x)),
        float: (14, struct.Struct(">d").pack),
        bytes: (19, bytes),
    }[type(values[0])]
    flags = kind | bool(attributes) << 9 | ("class" in attributes) << 8
    ending = r_pairs(**attributes) if attributes else b""
    return _ints(flags, len(values)) + b"".join(map(pack, values)) + ending


def r_classed(values, name, **attributes):
    return r_vector(values, **attributes, **{"class": r_vector([name])})


def r_frame(**columns):
    rows = r_vector([-(2**31), -4])
    return r_classed([*columns.values()], "data.frame", names=r_vector([*columns]), row_names=rows)


def r_array(values, named=True, **labels):
    names = {"names": r_vector(list(labels))} if named else {}
    dimnames = r_vector([r_vector(x) for x in labels.values()], **names)
    return r_vector(values, dim=r_vector([len(x) for x in labels.values()]), dimnames=dimnames)


def rds(thing):
    return b"X\n" + _ints(2, 0x40300, 0x20300) + thing


def rda(**things):
    return b"RDX2\n" + rds(r_pairs(**things))


R_ARRAY = r_array([10.0, 11.0, 20.5, 21.0], region=["Åsh", "Elm"], age=["0-39", "40+"])
R_FRAME = r_frame(
    region=r_classed([2, 2, 1, 1], "factor", levels=r_vector(["Elm", "Åsh"])),
    age=r_vector(["0-39", "40+"] * 2),
    population=r_vector([10.0, 20.5, 11.0, 21.0]),
)
ARRAY = xr.DataArray([[10, 20.5], [11, 21]], {"region": ["Åsh", "Elm"], "age": [0, 40]})
CSV = FRAME.to_csv(index=False).encode()

FILES = {
    "t.csv": CSV,
    "t.csv.gz": gzip.compress(CSV, mtime=0),
    "t.zip": zipped({"t.csv.gz": gzip.compress(CSV, mtime=0)}),
    "t.xlsx": xlsx(),
    "t.xls": XLS,
    "t.xlsb": zipped(xlsb_parts()),
    "t.ods": ods(),
    "t.fods": ods_content().encode(),
    "t.xml": excel_xml(),
    "t.px": PX.encode("cp1252"),
    "one.json": json_stat(1),
    "two.json": json_stat(2),
    "t.parquet": FRAME.to_parquet(),
    "array.rds": rds(R_ARRAY),
    "frame.rda": rda(people=R_FRAME, remark=r_vector(["made up"])),
    "frame.rds": gzip.compress(rds(R_FRAME), mtime=0),
}
"""Each holds RIGHT, in its first sheet."""


def sheet_of(name):
    return {"sheet": 0} if name.endswith(".xls") else {}
