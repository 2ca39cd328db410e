"""All that one body's page says, gathered on the main thread."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass

import numpy as np

from ...core.bodies import Body
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole
from ...core.fitting.terms.hole_conditions import indices_near
from ...core.rounding import rounded_text
from ...plugin.drilling.hole_tables import ListedHole
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.drilling.outlook import Prospect
from ...plugin.messages import tr
from ...plugin.resources import version
from ...plugin.runs.fit_text import parse_bounds, parse_measured
from ...plugin.runs.run import Run
from ..session import Session
from ..state.model_state import BodyEntry
from ..value_rows import BY_PRIOR, Row, prior_footnote, stored_cells, units_in_row, value_rows
from .tables import BODY_TABLE, HOLE_TABLE

_LONGEST_NAME = 40  # letters
_DRILLED_WITHIN = 2.0  # times as far as a fit looks for holes, which covers the maps
_MOST_WARNED = 1100  # letters, which is what the page has room for


@dataclass(frozen=True)
class Page:
    """`texts` are by the name of their item in the layout. The featured hole comes first.

    That is the selected one, or else the likeliest.
    """

    prospect: Prospect
    holes: list[ListedHole]
    at: tuple[float, float]
    """The body's x and y in the grid."""
    texts: dict[str, str]
    drilled: list[DrilledHole]
    """The drilled holes near the body, from the tables or with a recorded result."""


def short(name: str) -> str:
    """A name on one line that fits the page."""
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def page_of(
    session: Session,
    entry: BodyEntry,
    body: Body,
    run: Run,
    holes: list[ListedHole],
    grid: MineGrid,
) -> Page:
    prospect = Prospect(entry.row, body, session.fits.kept(entry))
    own = [each for each in holes if each.outlook and each.outlook.prospect.row is entry.row]
    own.sort(key=lambda each: -((each.outlook and each.outlook.forecast.chance) or 0))
    if (selected := session.holes.current) is not None:
        own.sort(key=lambda each: each.name != selected.row.name)
    (x,), (y,) = grid.places(np.array([body.east]), np.array([body.north]))
    values = value_rows(session, entry, body, stored_cells(session, entry), (x, y))
    note = prior_footnote(values)
    values = [(_spelt_out(name, body), value, span) for name, value, span in values]
    survey = session.survey.layer
    texts = {
        "title": short(entry.row.name or entry.row.label),
        "subtitle": tr(
            "Target sheet  ·  {kind} model  ·  survey {survey}",
            kind=tr(body.kind),
            survey=short("" if survey is None else survey.name()),
        ),
        **BODY_TABLE.texts(values),
        **HOLE_TABLE.texts(_hole_rows(own, grid)),
        "warnings": _warnings(session, prospect, run, own),
        "assumptions": _assumptions(session, prospect, run, grid, bool(own))
        + f"\n{note}." * bool(note),
        "footer": tr(
            "Lodestone {version}  ·  {date}", version=version(), date=datetime.date.today()
        ),
    }
    drilled = [each.hole for each in session.drilled.holes()]
    below = session.survey.surface_at(body.east, body.north, run.model.frame)[0] - body.top
    near = [
        drilled[index]
        for index in indices_near(drilled, [(body, _DRILLED_WITHIN * max(below, 1.0))])
    ]
    return Page(prospect, own, (float(x), float(y)), texts, near)


def _spelt_out(name: str, body: Body) -> str:
    """A value's name for a reader who has never seen the dock."""
    bare = name.removesuffix(BY_PRIOR)
    longer = {axis: tr("semi-axis {axis}", axis=axis) for axis in "abc"} | {
        "depth": tr("depth to top face") if body.has_zones else tr("depth to centre"),
        "rem inc": tr("rem. inclination"),
        "rem dec": tr("rem. declination"),
    }
    return longer.get(bare, bare) + name[len(bare) :]


def _hole_rows(holes: list[ListedHole], grid: MineGrid) -> list[Row]:
    if not holes or (outlook := holes[0].outlook) is None:
        return [(tr("none is planned"), "", "")]
    name, hole, *_ = holes[0]
    x, y, z = (f"{each} {grid.unit}" for each in grid.coordinates(hole))
    aimed = [
        (tr("azimuth, true"), f"{hole.azimuth % 360:05.1f}°"),
        (tr("azimuth, grid"), f"{grid.azimuth_of(hole):05.1f}°"),
        (tr("dip"), tr("{dip:g}° down", dip=hole.dip)),
    ]
    rows = [
        (tr("name"), short(name)),
        (tr("collar east"), x),
        (tr("collar north"), y),
        (tr("collar elevation"), z),
        *(aimed if hole.dip < 90 else [(tr("dip"), tr("vertical"))]),
        (tr("length"), f"{hole.length:g} m"),
    ]
    others = [
        (
            tr("also {name}", name=short(each.name)[:12]),
            f"{each.outlook.rows()[0][1]}; {_aim(each.hole)}",
            "",
        )
        for each in holes[1:5]
        if each.outlook
    ]
    return [*((*row, "") for row in rows), *outlook.rows(), *others]


def _aim(hole: Hole) -> str:
    length = rounded_text(hole.length)
    if hole.dip == 90:
        return tr("vertical, {length}\xa0m", length=length)
    return tr("{hole.dip:.0f}° to {hole.azimuth:03.0f}°, {length}\xa0m", hole=hole, length=length)


def _warnings(session: Session, prospect: Prospect, run: Run, holes: list[ListedHole]) -> str:
    label = prospect.row.label
    of_model = [*run.model.cautions(), *session.survey.terrain(run.model.frame).cautions(run.model)]
    every = [
        *(holes[0].outlook.cautions() if holes and holes[0].outlook else prospect.cautions()),
        *session.runs.cautions(),
        *(() if prospect.kept is None else prospect.kept.warnings),
        *(text for text in [*of_model, *run.cautions()] if label in text),
    ]
    warnings = [" ".join(text.split()) for text in dict.fromkeys(every)]
    fitting = int(np.searchsorted(np.cumsum([len(text) + 60 for text in warnings]), _MOST_WARNED))
    more = tr("There are {count} more: see the Fit tab.", count=len(warnings) - fitting)
    shown = warnings[:fitting] + [more] * (fitting < len(warnings))
    return "\n".join(f"•  {text}" for text in shown) or tr("None.")


def _assumptions(
    session: Session, prospect: Prospect, run: Run, grid: MineGrid, has_hole: bool
) -> str:
    body, kept = prospect.body, prospect.kept
    ground = prospect.row.ground
    up = session.survey.surface_at(body.east, body.north, run.model.frame)[0]
    sentences = [
        tr("Coordinates are in {crs}.", crs=grid.title),
        tr("The body's angles are from true north."),
        tr(
            "Depths are below the ground, at {ground} m. The sensor was {height} m up.",
            ground=rounded_text(ground, 4),
            height=rounded_text(up - ground),
        ),
        run.setting(),
    ]
    clearance = session.survey.choices.clearance
    if clearance and clearance[0] == "constant" and session.survey.choices.ground is None:
        text = tr("The ground is the sensor's elevation less a constant, so survey the collar.")
        sentences.insert(3, text)
    if kept is not None and math.isfinite(kept.rms):
        sentences += kept.survey_lines or [
            tr("Its fit used {count} stations in all.", count=kept.count)
        ]
    if kept is not None and prospect.samples and math.isfinite(kept.rms):
        text = tr(
            "The intervals and the chance come from {samples} models that fit about as well, "
            "which are drawn faintly."
        )
        sentences.append(text.format(samples=len(kept.samples)))
    sentences += () if kept is None else kept.hole_lines
    sentences += _given_values(prospect, session)
    if kept is not None and kept.models:
        sentences.append(tr("The models that the data allow are: {models}.", models=kept.models))
    else:
        sentences.append(tr("The values hold for this kind of body; another may fit as well."))
    sentences.append(
        tr("Planned holes are taken as straight, and an anomaly's source need not be ore.")
    )
    if has_hole and prospect.samples:
        sentences.append(
            tr("Entry and exit are those models' medians, so they differ from the best one's.")
        )
    if has_hole and body.is_sheet:
        sentences.append(tr("A hit is a crossing of the plane in which the currents flow."))
    if (others := len(run.model.bodies) - 1) > 0:
        sentences.append(tr("Other bodies in the modelled field: {count}.", count=others))
    return " ".join(sentences)


def _given_values(prospect: Prospect, session: Session) -> list[str]:
    """Sentences on the body's measured rock and its bounds, if it has any."""
    units = units_in_row(session, prospect.body)
    values = prospect.row.values
    sentences = []
    for title, between, pairs in (
        (tr("Measured"), "±", parse_measured(values.get("measured"))),
        (tr("Bounds"), tr("to"), parse_bounds(values.get("bounds"))),
    ):
        texts = [
            f"{name} {first:.9g} {between} {second:.9g} {units.get(name, '')}".replace("inf", "∞")
            for name, (first, second) in pairs.items()
        ]
        if texts:
            sentences.append(f"{title}: {'; '.join(texts)}.")
    return sentences
