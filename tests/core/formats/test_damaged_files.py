"""However a file is damaged, it is read or refused with a ValueError, and nothing else."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from checkout import ROOT
from lodestone.core import aem_response
from lodestone.core.aem.system import read_system
from lodestone.core.formats.aem_systems.system_file import PRESETS
from lodestone.core.formats.grids.geosoft_grid import GeosoftGrid
from lodestone.core.formats.line_data.coordinates import Coordinates
from lodestone.core.formats.line_data.gps_gaps import GpsGaps
from lodestone.core.formats.line_data.open_survey import open_survey
from support.files import DAT, DFN, STM, XYZ, geosoft_grid

VALUES = np.arange(35.0).reshape(5, 7)
FILES = {
    "a.xyz": XYZ.encode(),
    "a.csv": b'x;y;"note"\r\n1,5;2,5;a\r\n3,5;4,5;b\r\n',
    "a.dfn": DFN.encode(),
    "a.dat": DAT.encode(),
    "a.stm": STM.encode(),
    "a.json": PRESETS["tempest"].read_bytes(),
    "a.grd": geosoft_grid(VALUES),
    "b.grd": geosoft_grid(VALUES, "<i2", 1, by_rows=False, per_block=2),
}
SCRAPS = [
    b"\n",
    b",",
    b'"',
    b"*",
    b" ",
    b"9" * 400,
    b"e999",
    b"-",
    b"0",
    b"[",
    b"=",
    b"\xff\xfe",
    b"\xff\xff\xff\x7f",
    b"nan",
]
edits = st.lists(
    st.tuples(
        st.integers(0, 999),
        st.integers(0, 12) | st.just(9999),
        st.sampled_from(SCRAPS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def read(path):
    if path.suffix == ".grd":
        grid = GeosoftGrid(path)
        assert sum(values.size for _, _, values in grid.strips(4)) == grid.columns * grid.rows
    elif path.suffix in (".stm", ".json"):
        system = read_system(path)
        with np.errstate(all="ignore"):
            assert aem_response([], (0, 0, 500), 0, system, 1).shape == (1, len(system.windows), 3)
    else:
        file = open_survey(path)
        for block in file.blocks():
            assert len(block) == len(file.columns)
            assert len({len(values) for values in block}) == 1
            coordinates = Coordinates(file.columns, block, file.crs)
            coordinates.likeliest_by_values()
            for pair in coordinates.candidates():
                rows = GpsGaps(file.columns, block, pair).filled([block])
                assert sum(len(each[0]) for each in rows) == len(block[0])


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=400)
@given(edits=edits, overwrite=st.booleans())
def test_damage(tmp_path_factory, name, edits, overwrite):
    folder = tmp_path_factory.getbasetemp() / "damaged"
    folder.mkdir(exist_ok=True)
    content = bytearray(FILES[name])
    for where, cut, scrap in edits:
        at = where % 90 if name.endswith(".grd") and where % 2 else where * len(content) // 1000
        content[at : at + (len(scrap) if overwrite else cut)] = scrap
    for each in ("a.dfn", "a.dat"):
        (folder / each).write_bytes(FILES[each])
    (folder / name).write_bytes(content)
    try:
        read(folder / name)
    except ValueError:
        # The message must be one that was written for users, and not one from a library.
        origin = pytest.ExceptionInfo.from_current().traceback[-1]
        assert str(origin.path).startswith(str(ROOT / "core"))
        assert str(origin.statement).lstrip().startswith("raise ")
