"""What is derived from the total field on lines: components, and magnetisation directions."""

import numpy as np

from lodestone.core import Dipole, Ellipsoid, Pipe, Tabular, describe, forward
from lodestone.core.direction import FITTED_RADIUS, TENSOR, VECTOR
from lodestone.core.images.derived_field import DerivedField
from lodestone.core.images.filters import Spectrum, tilt_angle
from lodestone.core.images.gridding import CELLS_A_SPACING, Nodes, gridded
from lodestone.core.images.layout import line_layout
from lodestone.core.orientation import direction
from lodestone.core.total_field_direction import direction_from_total_field
from lodestone.plugin.images.direction import derived_cautions
from report import heading, needing_data, row
from support.planted import FIELD, planted
from support.planted_shapes import twins

SEEDS = range(100, 140)  # The limits of the warnings were set on the seeds below 30.
SPACING = 200.0
HALF_AREA = 600.0  # m: the area that a user would draw about the anomaly
GRADIENT = ("tmi_n", "tmi_e", "tmi_d")


def grid_of(east, north, line, tmi):
    """The grid, its steps, and its cells' east and north."""
    layout = line_layout(east, north, np.unique(line, return_inverse=True)[1])
    nodes = Nodes.covering(east, north, layout.reach, layout.spacing / CELLS_A_SPACING)
    rows, columns = nodes.cell * np.indices((nodes.rows, nodes.columns))
    steps = nodes.cell * np.array([[0.0, -1], [1, 0]])
    return gridded(east, north, tmi, layout, nodes), steps, nodes.left + columns, nodes.top - rows


def errors_from_lines(body):
    """The worst errors of the vector, tensor and strength in % of their peaks; the tilt's in °."""
    east, north = np.reshape(
        np.meshgrid(np.arange(-4e3, 4001, 20), np.arange(-4e3, 4001, SPACING)), (2, -1)
    )
    tmi = forward([body], (east, north, 0), FIELD)["tmi"]
    values, steps, east, north = grid_of(east, north, north, tmi)
    derived = DerivedField(Spectrum(values, steps), FIELD)
    truth = forward(
        [body], (east, north, 0), FIELD, ["nss", "total_gradient", *VECTOR, *TENSOR, *GRADIENT]
    )
    found = ([*map(derived.component, range(3))], derived.tensor(), [derived.source_strength()])
    errors = [
        max(100 * np.nanmax(np.abs(a - truth[n])) / np.abs(truth[n]).max() for a, n in zip(*pair))
        for pair in zip(found, (VECTOR, TENSOR, ["nss"]))
    ]
    tilt = np.abs(derived.tilt_angle() - tilt_angle(*(truth[name] for name in GRADIENT)))
    return [*errors, tilt[truth["total_gradient"] > 0.1 * truth["total_gradient"].max()].max()]


def components_from_lines():
    heading("The worst error from lines, by a dipole's distance below the sensor in line spacings")
    for depth in (1, 1.5, 2, 3, 4):
        errors = [
            errors_from_lines(
                Dipole(
                    east=0,
                    north=north,
                    elevation=-depth * SPACING,
                    moment=1e7,
                    azimuth=azimuth,
                    plunge=plunge,
                )
            )
            for north in (0, SPACING / 4, SPACING / 2)
            for azimuth, plunge in ((7, -53), (120, 20))
        ]
        vector, tensor, strength, tilt = np.max(errors, axis=0)
        detail = f"vector {vector:.1f}%, source strength {strength:.1f}%, tilt {tilt:.1f}°"
        row(f"{depth:g}: tensor", tensor, "%", detail=detail)


def plunging(seed):
    """A remanent pipe that plunges at 50° to 80°, and the total field over it."""
    case = planted(seed, remanent=True, kind=Pipe)
    (upright,), stations = case.bodies, case.data.table[:3]
    rng = np.random.default_rng(seed)
    body = upright.changed(plunge=rng.uniform(50, 80), azimuth=rng.uniform(0, 360))
    body = body.changed(elevation=body.elevation + upright.top - body.top)
    before, after = (forward([each], stations, FIELD)["tmi"] for each in (upright, body))
    return body, case.data, case.data.observed[0] + after - before


def parts_of(case):
    return case.bodies[0], case.data, case.data.observed[0]


SHAPES = {
    "remanent vertical pipes": lambda seed: parts_of(planted(seed, remanent=True, kind=Pipe)),
    "remanent plunging pipes": plunging,
    "remanent dipping ellipsoids": lambda seed: parts_of(
        planted(seed, remanent=True, kind=Ellipsoid)
    ),
    "remanent dykes": lambda seed: parts_of(planted(seed, remanent=True, kind=Tabular)),
    "induced pipes with lumps": lambda seed: parts_of(planted(seed, irregular=True, kind=Pipe)),
    "induced twin pipes": lambda seed: parts_of(twins(seed)),
}


def direction_error(body, data, tmi):
    """The error in degrees, NaN for a refusal, and whether the user is warned."""
    values, steps, east, north = grid_of(*data.table[:2], data.lines, tmi)
    searched = np.maximum(np.abs(east), np.abs(north)) < HALF_AREA
    try:
        found = direction_from_total_field(values, steps, FIELD, searched)
    except ValueError:
        return np.nan, True
    peak = round(found.row), round(found.column)
    heights = data.table[
        2, data.distance_from(east[peak], north[peak]) < FITTED_RADIUS * found.half_width
    ]
    cautions = derived_cautions(found, FIELD, CELLS_A_SPACING * steps.max(), heights)
    truth = describe(body, FIELD)
    cosine = direction(found.declination, found.inclination) @ direction(
        truth["mag_dec"], truth["mag_inc"]
    )
    return np.degrees(np.arccos(min(cosine, 1))), bool(cautions)


def planted_directions():
    heading(f"The error of the direction, for {len(SEEDS)} of each planted in the Osborne survey")
    trusted = []
    for name, make in SHAPES.items():
        errors, warned = np.transpose([direction_error(*make(seed)) for seed in SEEDS])
        unwarned = errors[warned == 0]
        trusted += list(unwarned)
        detail = f"{np.isnan(errors).sum()} refused; {len(unwarned)} with no warning"
        detail += f", the worst {unwarned.max():.0f}°" if len(unwarned) else ""
        row(f"{name}: median", np.nanmedian(errors), "°", detail=detail)
    row(f"the {len(trusted)} with no warning: median", np.median(trusted), "°")
    row("the same: within 15°", 100 * np.mean(np.less(trusted, 15)), "%", at_least=90)


def main():
    components_from_lines()
    with needing_data("planted directions"):
        planted_directions()
