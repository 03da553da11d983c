import json

import numpy as np
import pytest
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from fleetlife.locations import write_all
from fleetlife.stages.ingest.logger_file import Piece
from fleetlife.stages.ingest.overlay import Overlay, write_unbroken
from fleetlife.store.groups import array_files


@pytest.mark.parametrize(
    ("dtype", "fill"), [("i4", -5), ("i8", None), ("u1", None), ("f4", None), ("f8", None)]
)
def test_an_array_is_described_as_zarr_describes_it(dtype, fill):
    values, written = np.arange(6, dtype=dtype).reshape(2, 3), {}
    zarr.create_array(
        written,
        data=values,
        chunks=values.shape,
        fill_value=np.nan if "f" in dtype else fill,
        compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=["a", "b"],
        attributes={"unit": "µε"},
    )
    files = array_files("x", values, ["a", "b"], {"unit": "µε"}, fill)
    assert json.loads(files["x/zarr.json"]) == json.loads(written["zarr.json"].to_bytes())
    assert files["x/c.0.0"] == written["c.0.0"].to_bytes()


@pytest.mark.parametrize("labels", [["fore_aft", "Böe", ""], []])
def test_zarr_reads_an_array_of_text(tmp_path, labels):
    write_all(str(tmp_path), array_files("x", np.array(labels, np.dtypes.StringDType()), ["x"], {}))
    assert zarr.open_array(tmp_path / "x")[...].tolist() == labels


def test_pieces_stored_directly_equal_pieces_overlaid(tmp_path):
    random, direct = np.random.default_rng(0), 0
    for _ in range(100):
        pieces, slot = [], random.choice([40, 40, 41])
        for rows in random.choice([4, 8, 2], random.integers(1, 4)):
            readings = {
                name: random.normal(size=rows).round(random.choice([1, 3, 16])) for name in "ab"
            }
            for values in readings.values():
                values[: random.choice([0, 0, 0, rows])] = np.nan
            pieces.append(Piece(4, slot, readings))
            slot += rows + random.choice([0, 0, 0, 0, -1, 4])
        overlay = Overlay.around("ab", pieces)
        for piece in pieces:
            overlay.lay(piece)
        if span := write_unbroken(str(tmp_path), "ab", pieces):
            direct += 1
            assert span == overlay.write(str(tmp_path))
    assert direct > 15
