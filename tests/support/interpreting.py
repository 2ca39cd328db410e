"""How an interpretation of a planted case compares with the truth."""

import numpy as np

from lodestone.core import hit_chance, plan_hole
from support.drilling import hits, moved_to

CHANCES = (0.2, 0.5, 0.8)
_BEARINGS = 4


def scores(case, fit, seed=0):
    """The scores of the first body's top, of its planned hole, and of that hole moved aside."""
    hole = plan_hole(fit, ground=case.ground)
    found = {"chance": hit_chance(fit, hole), "count": len(fit.bodies)}
    found |= {"is_outlined": fit.bodies[0].kind == "prism"}
    if not case.bodies:
        return found
    low, high = fit.intervals[0]["depth_to_top"]
    found |= {
        "hit": hits(hole, case.bodies),
        "error": abs(case.ground - fit.bodies[0].top - case.top) / case.below_sensor,
        "covered": low <= case.top <= high,
        "width": (high - low) / case.below_sensor,
    }
    if found["chance"] is not None:
        bearings = (
            np.random.default_rng(seed).uniform(0, 2 * np.pi) + np.arange(_BEARINGS) * np.pi / 2
        )
        for chance in (each for each in CHANCES if each < found["chance"]):
            moved = [moved_to(hole, chance, lambda h: hit_chance(fit, h), b) for b in bearings]
            found[chance] = [(stated, hits(each, case.bodies)) for each, stated in moved]
    return found | (_of_cells(case, fit) if case.anomaly is not None else {})


def _of_cells(case, fit):
    """The share of the planted anomaly that is explained, and the error of the direction."""
    left = case.anomaly - case.data.response(fit.bodies)[0]
    found = {"explained": 1 - left.var() / case.anomaly.var()}
    if (true := getattr(case.bodies[0], "direction", None)) is not None:
        north, east, down = fit.bodies[0].dipole_moment(case.data.field)
        cosine = true @ [east, north, -down] / np.linalg.norm([east, north, down])
        found["direction_error"] = np.degrees(np.arccos(min(cosine, 1.0)))
    return found


def strike_of(body):
    """The direction from 0° to 180° in which a body's outline on the map is longest."""
    outline = body.outlines(np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]]))[0]
    corners = outline[0] + 1j * outline[1]
    chords = (corners[:, None] - corners).ravel()
    return (90 - np.degrees(np.angle(chords[np.abs(chords).argmax()]))) % 180
