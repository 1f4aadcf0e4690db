"""Write the tables of a result as Parquet, CSV or Delta, and read them back."""

from __future__ import annotations

import codecs
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from tempodense.io.files import Files, join, literal
from tempodense.spark.frames import from_arrow

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

# A spreadsheet runs a cell that starts so, unless an apostrophe comes first. Names that have
# apostrophes there already get one more, so that taking one off always gives the name back.
_FORMULA = r"('*(?:[=+@\t\r\n]|-\d*[^\d]| +[=+@-]))"
_ROWS_IN_A_FILE = 5_000_000
_CSV_OPTIONS: dict[str, str | bool] = {
    "header": True,
    "escape": '"',
    "ignoreLeadingWhiteSpace": False,
    "ignoreTrailingWhiteSpace": False,
}


def write_table(
    spark: SparkSession | None, files: Files, folder: str, table: pa.Table | DataFrame, format: str
) -> None:
    """The driver writes what it holds, and Spark the rest, and all Delta."""
    if not isinstance(table, pa.Table):
        _write_frame(table, files.for_spark(folder), format)
    elif format == "delta":
        assert spark is not None
        frame = from_arrow(spark, table).coalesce(1 + table.num_rows // _ROWS_IN_A_FILE)
        _write_frame(frame, files.for_spark(folder), format)
    else:
        for part, start in enumerate(range(0, max(table.num_rows, 1), _ROWS_IN_A_FILE)):
            data = _encoded(table.slice(start, _ROWS_IN_A_FILE), format)
            files.write(join(folder, f"part-{part:05}.{format}"), data)


def read_table(files: Files, paths: list[str], schema: pa.Schema) -> pa.Table:
    """A Delta table of ours has one version, so that its Parquet files are the table."""
    parts = [_decoded(files.read(path), path, schema) for path in paths]
    return pa.concat_tables([schema.empty_table(), *parts]).combine_chunks()


def read_frame(spark: SparkSession, files: Files, paths: list[str], schema: pa.Schema) -> DataFrame:
    from pyspark.sql.pandas.types import from_arrow_schema

    reader = spark.read.schema(from_arrow_schema(schema))
    uris = [literal(files.for_spark(path)) for path in paths]
    if not paths[0].endswith(".csv"):
        return reader.option("recursiveFileLookup", True).parquet(*uris)
    return _replaced(
        reader.options(multiLine=True, **_CSV_OPTIONS).csv(uris), f"^'{_FORMULA}", "$1"
    )


def _write_frame(frame: DataFrame, path: str, format: str) -> None:
    if format == "csv":
        _replaced(frame, f"^{_FORMULA}", "'$1").write.options(**_CSV_OPTIONS).csv(path)
    else:
        frame.write.format(format).save(path)


def _encoded(table: pa.Table, format: str) -> bytes:
    sink = pa.BufferOutputStream()
    if format == "parquet":
        pq.write_table(table, sink)
        return sink.getvalue().to_pybytes()
    pyarrow.csv.write_csv(_replaced_in_arrow(table, f"^{_FORMULA}", r"'\1"), sink)
    data = sink.getvalue().to_pybytes()
    return data if data.isascii() else codecs.BOM_UTF8 + data  # or Excel garbles it


def _decoded(data: bytes, path: str, schema: pa.Schema) -> pa.Table:
    if not path.endswith(".csv"):
        return pq.ParquetFile(pa.BufferReader(data)).read(schema.names).cast(schema)
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(column_types=schema),
    )
    return _replaced_in_arrow(table.select(schema.names), f"^'{_FORMULA}", r"\1")


def _replaced_in_arrow(table: pa.Table, pattern: str, replacement: str) -> pa.Table:
    columns = [
        pc.replace_substring_regex(x, pattern, replacement) if x.type == pa.string() else x
        for x in table.columns
    ]
    return pa.table(columns, schema=table.schema)


def _replaced(frame: DataFrame, pattern: str, replacement: str) -> DataFrame:
    from pyspark.sql import functions as F

    texts = [name for name, kind in frame.dtypes if kind == "string"]
    return frame.withColumns({x: F.regexp_replace(x, pattern, replacement) for x in texts})
