"""The fields that say how an EM system was flown, and those that go with TEMPEST's windows."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from ...core.aem.geometry import ANGLES
from ...core.constants import Array
from ..messages import tr

OFFSETS = ("receiver_forward", "receiver_left", "receiver_up")
GEOMETRY = (*ANGLES, *OFFSETS)

# TEMPEST's HPRG windows are corrected to a level system at a standard height and separation.
_STANDARD = {"receiver_forward": "hsepstd", "receiver_up": "vsepstd"}
_AS_FLOWN = dict(
    zip(GEOMETRY, ("txpitch", "txroll", "rxpitch", "rxroll", "hsepgps", "tsepgps", "vsepgps"))
)
_STEADY = 0.5  # m


def geometry_titles() -> dict[str, str]:
    titles = (
        tr("Transmitter pitch (°, nose up)"),
        tr("Transmitter roll (°, right down)"),
        tr("Receiver pitch (°, nose up)"),
        tr("Receiver roll (°, right down)"),
        tr("Receiver offset (m, forward)"),
        tr("Receiver offset (m, left)"),
        tr("Receiver offset (m, up)"),
    )
    return dict(zip(GEOMETRY, titles))


def parts_read_from(fields: Collection[str], geometry: Mapping[str, str]) -> tuple[str, ...]:
    """The parts of a system's `geometry` that are read from any of these fields."""
    return tuple(part for part, name in geometry.items() if name in fields)


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def are_corrected(windows: Iterable[str]) -> bool | None:
    """Whether the fields are HPRG windows; None where their names do not say, or disagree."""
    kinds = {"nonhprg" not in name for name in map(_bare, windows) if "hprg" in name}
    return kinds.pop() if len(kinds) == 1 else None


def fields_for_windows(
    is_corrected: bool, names: Sequence[str]
) -> tuple[str | None, dict[str, str]]:
    """The clearance's field, and the geometry's, that go with HPRG windows or with the others."""
    by_bare = {_bare(name): name for name in names}
    wanted = _STANDARD if is_corrected else _AS_FLOWN
    geometry = {part: by_bare[bare] for part, bare in wanted.items() if bare in by_bare}
    return by_bare.get("txheightstd" if is_corrected else "txheight"), geometry


def correction_cautions(
    windows: Sequence[str], clearance: Array, parts: Iterable[str]
) -> list[str]:
    """Warnings where the heights or the geometry's `parts` do not go with the windows' fields."""
    is_corrected = are_corrected(windows)
    known = clearance[np.isfinite(clearance)]
    if is_corrected is None or known.size < 2:
        is_mixed = known.size > 1 and any("hprg" in _bare(name) for name in windows)
        return [tr("Some of the windows are HPRG, and others are not.")] * is_mixed
    if is_corrected and (known.std() > _STEADY or set(parts) & set(ANGLES)):
        return [
            tr(
                "HPRG windows are corrected to a level system at a standard height. Give that as "
                "the clearance, such as Tx_Height_Std, and no pitch or roll."
            )
        ]
    if not is_corrected and known.std() < _STEADY:
        return [tr("NonHPRG windows are as flown: give the true clearance, such as Tx_Height.")]
    return []
