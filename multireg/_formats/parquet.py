"""Parquet files, through pyarrow."""

from multireg._errors import require
from multireg._formats.limits import check_unpacked
from multireg._formats.parts import Frame, damage


def parquet_frame(data: bytes) -> Frame:
    """The table, with the index that pandas saved in it."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    with damage("It is not a readable Parquet file ({}). Get a whole copy."):
        about = parquet.read_metadata(arrow.BufferReader(data))
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        cells = sum(group.num_rows for group in groups) * about.num_columns
        size = max(8 * cells, sum(group.total_byte_size for group in groups))
        check_unpacked(size, "Read the part that you need with pandas, and give that.")
        schema = about.schema.to_arrow_schema()
        words = [field.name for field in schema if "string" in str(field.type)]
        file = parquet.ParquetFile(
            arrow.BufferReader(data), read_dictionary=words, page_checksum_verification=True
        )
        table = file.read(use_threads=False)
        table.validate(full=True)
        for index, field in enumerate(table.schema):
            if arrow.types.is_decimal(field.type):
                table = table.set_column(index, field.name, table[index].cast(arrow.float64()))
        return Frame(table.to_pandas(use_threads=False))
