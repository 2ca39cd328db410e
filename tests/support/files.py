"""Small survey files and grids, written here."""

import struct
import zlib

import numpy as np

from lodestone.core.formats.line_data.open_survey import open_survey
from lodestone.core.formats.line_data.survey import ReadOptions

XYZ = """/ Survey of 2007, GDA94 / MGA zone 54
/ Easting Northing Mag EM[0] EM[1]
/======= ======== === ===== =====
//Flight 12
//Date 2007/01/24
Line 0954
 489598.5 7805507.25 -12.5 1.5e-3 *
 489608.5 7805517.25 -1e32 2.5e-3 4
//Flight 13
Tie 9010.
 489618.5 7805527.25 14.25 3.5e-3 5
"""
STM = """System Begin
  Name = Small  // a comment
  Type = Time Domain
  Transmitter Begin
    NumberOfTurns = 4
    PeakCurrent = 100
    LoopArea = 250
    BaseFrequency = 25
    WaveFormCurrent Begin
      -0.004 0
      -0.001 2
      0 0
      0.016 0
    WaveFormCurrent End
  Transmitter End
  Receiver Begin
    NumberOfWindows = 2
    WindowWeightingScheme = Boxcar
    WindowTimes Begin
      2e-4 4e-4
      1e-3 2e-3
    WindowTimes End
  Receiver End
  ForwardModelling Begin
    OutputType = dB/dt
    XOutputScaling = 1e9
    YOutputScaling = 1e9
    ZOutputScaling = 1e9
    SecondaryFieldNormalisation = none
  ForwardModelling End
  ReferenceGeometry Begin
    TXRX_DX = -120
    TXRX_DZ = -45
  ReferenceGeometry End
System End
"""
DFN = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;LINE:I5
DEFN 2 ST=RECD,RT=;EAST:F9.1:UNIT=m,NULL=-99999.9;NORTH:F10.1:UNIT=m
DEFN 3 ST=RECD,RT=;CREW:A8:NAME=who; and where
DEFN 4 ST=RECD,RT=;EM:2E10.2:NULL=-9.99E+02
DEFN 5 ST=RECD,RT=;END DEFN
"""
DAT = """COMM A comment record
 0954 489598.5 7805507.2  Team A-1.250D-03 -9.99E+02
 0954 489608.5 7805517.2         2.500E-034.0000E+00
"""


def read_all(path, **options):
    """Columns by name as lists, with None for no value, and the reader."""
    file = open_survey(path, ReadOptions(**options))
    blocks = list(file.blocks())
    columns = {
        column.name: [
            None if value != value else value for block in blocks for value in list(block[index])
        ]
        for index, column in enumerate(file.columns)
    }
    return columns, file


def geosoft_grid(
    values, dtype="<f4", sign=2, by_rows=True, per_block=None, rotation=0.0, base=0.0, factor=1.0
):
    """`values` are stored ones, with the northern row first; cells are 10 by 20 from (100, 500)."""
    vectors = np.ascontiguousarray(values[::-1] if by_rows else values[::-1].T, dtype)
    size = vectors.itemsize + 1024 * bool(per_block)
    spacing = (10, 20) if by_rows else (20, 10)
    header = struct.pack(
        "<5i7d",
        size,
        sign,
        *vectors.shape[::-1],
        1 if by_rows else -1,
        *spacing,
        100,
        500,
        rotation,
        base,
        factor,
    )
    if not per_block:
        return header.ljust(512, b"\0") + vectors.tobytes()
    blocks = [
        bytes(16) + zlib.compress(vectors[i : i + per_block].tobytes())
        for i in range(0, len(vectors), per_block)
    ]
    sizes = np.array([len(block) for block in blocks], "<i4")
    offsets = (528 + 12 * len(blocks) + np.cumsum(sizes) - sizes).astype("<i8")
    table = (
        struct.pack("<4i", -119023417, 2, len(blocks), per_block)
        + offsets.tobytes()
        + sizes.tobytes()
    )
    return header.ljust(512, b"\0") + table + b"".join(blocks)
