"""A small file cannot take much memory, and empty space costs nothing."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tracemalloc
import zipfile

import netCDF4
import pytest
import zarr

from multireg import InputError, open_system, read_table
from multireg._formats import archives, limits
from tests.formats import made_up as m
from tests.formats.made_up import RIGHT, cells

LONG = m.CSV + b"\n" * 30_000


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LONG),
        gzip.compress(LONG[:15_000]) + gzip.compress(LONG[15_000:]),
        bz2.compress(LONG),
        lzma.compress(LONG),
        m.zipped({"t.csv": LONG}),
        m.zipped({"t.csv": LONG}, zipfile.ZIP_BZIP2),
        m.zipped({"t.csv.gz": gzip.compress(LONG)}),
        m.ods(more=" " * 30_000),
        m.xlsx(A9=" " * 30_000),
        m.zipped(m.xlsb_parts(more=m.record(127, bytes(100)) * 300)),
        gzip.compress(m.rda(people=m.R_ARRAY, more=m.r_vector([0] * 8000))),
    ],
    ids=["gz", "gz twice", "bz2", "xz", "zip", "bz2 zip", "nested", "ods", "xlsx", "xlsb", "rda"],
)
def test_every_archive_has_the_limit(content, monkeypatch):
    monkeypatch.setattr(archives, "_KEPT", 1000)
    assert cells(read_table(io.BytesIO(content))) == RIGHT
    monkeypatch.setattr(limits, "MAX_UNPACKED", 25_000)
    with pytest.raises(InputError, match=r"over the limit.*Unpack it first"):
        read_table(io.BytesIO(content))


def test_an_unpacked_file_has_no_such_limit_but_parquet_has(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED", 50)
    assert cells(read_table(io.BytesIO(LONG))) == RIGHT
    with pytest.raises(InputError, match=r"over the limit.*pandas"):
        read_table(io.BytesIO(m.FILES["t.parquet"]))


def peak(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


EMPTY_ODS = '<t:table-row t:number-rows-repeated="1048000">{}</t:table-row>'
FAR_ODS = '<t:table-cell t:number-columns-repeated="16383"/>'


@pytest.mark.parametrize(
    "content",
    [
        m.xlsx(XFD1048576=" "),
        m.xlsx(XFD1048576="the end"),
        m.ods(more=EMPTY_ODS.format(FAR_ODS)),
        m.excel_xml(
            more='<Row ss:Index="1048576"><Cell ss:Index="16384"><Data>end</Data></Cell></Row>'
        ),
        m.zipped(
            m.xlsb_parts(
                more=m.record(0, struct.pack("<I13x", 1048575))
                + m.record(6, struct.pack("<II", 16383, 0) + m.wide("the end"))
            )
        ),
        m.CSV + b"\n" * 5000 + b"," * 16383,
        m.CSV + b"\n" * 5000 + b"," * 16383 + b"the end",
        m.CSV.replace(b"\n", b"," * 4000 + b"\n"),
    ],
    ids=["a space", "a word", "ods", "xml", "xlsb", "commas", "commas and a word", "every line"],
)
def test_empty_space_is_read_at_no_cost(content):
    table, memory = peak(lambda: read_table(io.BytesIO(content)))
    assert cells(table) == RIGHT
    assert memory < 20e6


def huge_json_stat():
    dimension = {name: {"category": {"index": list(map(str, range(1000)))}} for name in "abcd"}
    return json.dumps({"id": [*"abcd"], "size": [1000] * 4, "dimension": dimension, "value": {}})


def huge_pc_axis():
    labels = ",".join(f'"{i}"' for i in range(1000))
    values = "".join(f'VALUES("{name}")={labels};' for name in "abcd")
    return f'STUB="a","b","c";HEADING="d";{values}KEYS("a")=VALUES;DATA=;'


def huge_r_sequence():
    symbols = (struct.pack(">2i", 2, 1) + m._r_text(x) for x in ("compact_intseq", "base"))
    nil = struct.pack(">i", 254)
    about = b"".join(symbols) + struct.pack(">i", 2) + m.r_vector([13]) + nil
    return m.rds(struct.pack(">i", 238) + about + m.r_vector([2e9, 1.0, 1.0]) + nil)


@pytest.mark.parametrize(
    "content",
    [
        m.ods(more=EMPTY_ODS.format(FAR_ODS.replace("/>", "><x:p>1</x:p></t:table-cell>"))),
        huge_json_stat().encode(),
        huge_pc_axis().encode(),
        huge_r_sequence(),
        m.CSV + b"a,0,1\n" * 5000 + b"x," * 16383,
    ],
    ids=["ods", "JSON-stat", "PC-Axis", "R", "text"],
)
def test_a_file_that_implies_too_many_cells_is_refused(content):
    with pytest.raises(InputError, match="would spread to"):
        read_table(io.BytesIO(content))


@pytest.mark.parametrize("chunks", [None, {"draw": 10}])
def test_dimensions_are_checked_before_their_labels_are_loaded(tmp_path, chunks):
    with netCDF4.Dataset(tmp_path / "s.nc", "w") as file:
        file.createDimension("draw", 3 * 10**9)
        for name in ("draw", "death_rate"):
            file.createVariable(name, "i8", ("draw",), zlib=True)
    store = zarr.open_group(tmp_path / "s.zarr", mode="w")
    store.create_array("draw", shape=(3 * 10**9,), dtype="i8", dimension_names=["draw"])
    for name in ("s.nc", "s.zarr"):
        with pytest.raises(InputError, match="'draw' is 3,000,000,000 long"):
            open_system(tmp_path / name, chunks=chunks)
