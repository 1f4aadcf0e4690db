"""Write Iceberg tables with `pyiceberg`, and the delete files that only other writers make."""

import json
import struct
import uuid
import zlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg import manifest
from pyiceberg.catalog import MetastoreCatalog
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat, ManifestContent
from pyiceberg.table import CommitTableResponse, Table
from pyiceberg.typedef import Record
from pyroaring import BitMap


class Catalog(NoopCatalog, MetastoreCatalog):
    """It commits by writing the next metadata file, and keeps no list of tables."""

    def commit_table(self, table, requirements, updates):
        staged = self._update_and_stage_table(table, table.name(), requirements, updates)
        self._write_metadata(staged.metadata, staged.io, staged.metadata_location)
        return CommitTableResponse(
            metadata=staged.metadata, metadata_location=staged.metadata_location
        )


def new_table(folder, rows, **properties):
    catalog, place = Catalog("tests"), Path(folder).as_uri()
    staged = catalog._create_staged_table("a.b", rows.schema, place, properties=properties)
    catalog._write_metadata(staged.metadata, staged.io, staged.metadata_location)
    table = Table(("a", "b"), staged.metadata, staged.metadata_location, staged.io, catalog)
    if len(rows):
        table.append(rows)
    return table


def upload(folder, files, root):
    """Move the table in `folder` to another store."""
    for path in filter(Path.is_file, list(folder.rglob("*"))):
        files.write(f"{root}/{path.relative_to(folder)}", path.read_bytes())
        path.unlink()


def delete_rows(table, data_file, positions, kind="positions"):
    """Add a delete file to the current snapshot. `kind` may also be "vector" or "equality"."""
    snapshot, path = table.current_snapshot(), f"{table.location()}/data/{uuid.uuid4()}"
    if kind == "vector":
        Path(path[7:]).write_bytes(_puffin(data_file, positions))
    else:
        rows = {"file_path": [data_file] * len(positions), "pos": positions}
        pq.write_table(pa.table(rows), path[7:])
    file = DataFile.from_args(
        content=DataFileContent(2 if kind == "equality" else 1),
        file_path=path,
        file_format=FileFormat.PUFFIN if kind == "vector" else FileFormat.PARQUET,
        partition=Record(),
        record_count=len(positions),
        file_size_in_bytes=Path(path[7:]).stat().st_size,
    )

    class Writer(manifest.ManifestWriterV2):
        def content(self):
            return ManifestContent.DELETES

    output, id = table.io.new_output(f"{path}.avro"), snapshot.snapshot_id
    with Writer(table.spec(), table.schema(), output, id, "null") as writer:
        writer.add_entry(manifest.ManifestEntry.from_args(status=1, snapshot_id=id, data_file=file))
    manifests = [*snapshot.manifests(table.io), writer.to_manifest_file()]
    Path(snapshot.manifest_list[7:]).unlink()
    output = table.io.new_output(snapshot.manifest_list)
    with manifest.write_manifest_list(2, output, id, None, snapshot.sequence_number, "null") as out:
        out.add_manifests(manifests)


def _puffin(data_file, positions):
    """Return a file with one blob of the specification's type deletion-vector-v1."""
    vector = b"\xd1\xd3\x39\x64" + struct.pack("<qi", 1, 0) + BitMap(positions).serialize()
    blob = struct.pack(">i", len(vector)) + vector + struct.pack(">I", zlib.crc32(vector))
    about = {"type": "deletion-vector-v1", "fields": [], "snapshot-id": -1, "sequence-number": -1}
    about |= {"offset": 4, "length": len(blob), "properties": {"referenced-data-file": data_file}}
    footer = json.dumps({"blobs": [about]}).encode()
    return b"PFA1" + blob + b"PFA1" + footer + struct.pack("<ii", len(footer), 0) + b"PFA1"
