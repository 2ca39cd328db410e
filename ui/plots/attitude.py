"""A body's dip or plunge in words, for the labels of the section and the 3D view."""

from __future__ import annotations

from ...core.bodies import Body, Ellipsoid
from ...plugin.messages import tr


def attitude_of(body: Body) -> tuple[int, int] | None:
    """The tilt, from 0° to 90°, and its azimuth, for a kind whose shape always shows them."""
    tilt = vars(body).get(body.tilts_with or "")
    if tilt is None or not body.is_solid or isinstance(body, Ellipsoid):
        return None
    toward = float(body.downhill)
    if not 0 <= tilt <= 90:
        tilt, toward = min(abs(tilt), 180 - tilt), toward + 180
    return round(tilt), round(toward) % 360


def tilt_text(body: Body) -> str:
    """The true dip or plunge alone."""
    if (attitude := attitude_of(body)) is None:
        return ""
    text = tr("dip {tilt}°") if body.tilts_with == "dip" else tr("plunge {tilt}°")
    return text.format(tilt=attitude[0])
