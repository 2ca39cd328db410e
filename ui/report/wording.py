"""The report's numbers and tables, in words for a reader who has never seen the workbench."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.bodies import Body, Prism
from ...core.channels import needs_field
from ...core.data.drilled_hole import DrilledHole
from ...core.drilling.hole import Hole
from ...core.fitting.report.result import kinds_in_words
from ...core.parameters import in_words
from ...core.rounding import rounded_text
from ...plugin.drilling.drill_log import LoggedHole
from ...plugin.drilling.hole_tables import ListedHole
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.drilling.outlook import Outlook, chance_text, result_in_words
from ...plugin.messages import tr
from ...plugin.model.verdict import OUT_OF_DATE, POOR, depths_of, is_centred
from ...plugin.runs.fit_text import parse_bounds, parse_measured
from ..value_rows import BY_PRIOR, OFFSETS, interval_texts, prior_footnote
from .figure import shortened
from .layout import KeyNumber
from .tables import Table
from .target import Survey, Target, is_named_in

_NONE = "–"
_SHALLOW = 10.0  # m: within this distance below the sensor, positions are given to a centimetre
_FEWEST_FOR_RANGE = 5  # samples
_OF_THE_PRIOR = ("depend more on the prior", "has values that the prior set")


def _capital(text: str) -> str:
    """The text with a capital, unless it starts with a symbol of one letter."""
    return text if text[1:2] == " " else text[:1].upper() + text[1:]


def brief_verdict(target: Target) -> str:
    """The verdict without its advice, which is for the interpreter."""
    return target.verdict.headline.partition(",")[0].capitalize()


def headline(target: Target) -> str:
    """The verdict, with any advice on how far to rely on the model."""
    if target.verdict.quality == OUT_OF_DATE:
        return brief_verdict(target)
    return target.verdict.headline.capitalize()


def _depth(target: Target) -> tuple[str, str]:
    depth, low, high = depths_of(target.fitted)
    return interval_texts(depth, "m", low, high)


def _position(target: Target) -> list[str]:
    decimals = 2 if abs(target.sensor - target.body.elevation) < _SHALLOW else 0
    return [f"{each:.{decimals}f}" for each in target.at]


def _chance(outlook: Outlook | None) -> str:
    if outlook is None or not outlook.prospect.body.is_solid:
        return _NONE
    if outlook.forecast.chance is not None:
        return chance_text(outlook.forecast.chance)
    return tr("not known") if outlook.may_hit else tr("misses")


def _headline_chance(target: Target, outlook: Outlook | None) -> str:
    """The chance is within the model, so its figure must not outshine a verdict against that."""
    has_figure = outlook is not None and outlook.forecast.chance is not None
    return tr("doubtful") if has_figure and target.verdict.quality == POOR else _chance(outlook)


def key_numbers(target: Target, grid: MineGrid) -> dict[str, KeyNumber]:
    """The depth, the position, one R² and the featured hole."""
    depth, span = _depth(target)
    x, y = _position(target)
    numbers = {
        "depth": KeyNumber(
            tr("Depth to centre") if is_centred(target.body) else tr("Depth to top"),
            depth,
            span and tr("{span} m (90% interval)", span=span),
        ),
        "position": KeyNumber(tr("Position"), tr("{x} E, {y} N", x=x, y=y), grid.name),
    }
    kept = target.kept
    # A joint fit's R² is that of the first survey that the body responds to.
    lines = kept.survey_lines
    firsts = [
        each.name for line in lines for each in target.surveys if is_named_in(line, each.name)
    ]
    if math.isfinite(kept.r2) and (firsts or not lines):
        detail = shortened(firsts[0], 36) if firsts else tr("1 is a perfect fit")
        r2 = f"{round(kept.r2, 2) + 0.0:.2f}".replace("-", "−")
        numbers["r2"] = KeyNumber(tr("Fit to its anomaly, R²"), r2, detail)
    for name, hole, outlook, _ in target.planned[:1]:
        if (chance := _chance(outlook)) != _NONE:
            caption = tr("Chance that {hole} hits", hole=shortened(name, 14))
            headline = _headline_chance(target, outlook)
            proviso = tr("{chance} only if the model is right", chance=chance)
            detail = _aim(hole, grid) if headline == chance else proviso
            numbers["chance"] = KeyNumber(caption, headline, detail)
    return numbers


def _aim(hole: Hole, grid: MineGrid) -> str:
    length = rounded_text(hole.length)
    if hole.dip == 90:
        return tr("vertical, {length} m long", length=length)
    text = tr("{dip:.0f}° to {azimuth:03d}° grid, {length} m long")
    return text.format(dip=hole.dip, azimuth=round(grid.azimuth_of(hole)) % 360, length=length)


def summary_table(targets: Sequence[Target], grid: MineGrid) -> Table:
    header = (
        *(tr("Target"), *_coordinate_titles(grid)[:2], tr("Model"), tr("Depth")),
        *(tr("90% interval, m"), tr("Verdict"), tr("Hole"), tr("Chance")),
    )
    rows = []
    for each in targets:
        depth, span = _depth(each)
        depth = (tr("{depth} to centre") if is_centred(each.body) else tr("{depth} to top")).format(
            depth=depth
        )
        hole = each.planned[0] if each.planned else None
        drilling = (
            (_NONE, _NONE) if hole is None else (hole.name, _headline_chance(each, hole.outlook))
        )
        model = (tr(each.body.form), depth, span or _NONE, brief_verdict(each))
        rows.append((each.name, *_position(each), *model, *drilling))
    return Table("targets", tr("Targets"), rows, header)


def body_table(target: Target) -> Table:
    position = dict(zip(map(in_words, OFFSETS), _position(target)))
    rows = [
        (_spelt_out(name, target.body), position.get(name.removesuffix(BY_PRIOR), value), span)
        for name, value, span in target.values
    ]
    if isinstance(target.body, Prism):
        rows.append((tr("Extent in plan"), _extent(target.body), ""))
    title = tr("Model: {form}", form=tr(target.body.form))
    if not any(span for *_, span in rows):
        return Table("body", title, [row[:2] for row in rows], ("", tr("Value")))
    return Table("body", title, rows, ("", tr("Value"), tr("90% interval")))


def _extent(prism: Prism) -> str:
    """The greatest length of a prism's outline, and its extent across that."""
    corners = np.array(prism.vertices) @ [1, 1j]
    chords = (corners[:, None] - corners).ravel()
    longest = chords[np.abs(chords).argmax()]
    across = float(np.ptp((corners / longest).imag) * abs(longest))
    length, width = rounded_text(abs(longest), 2), rounded_text(across, 2)
    return tr("{length} × {width} m", length=length, width=width)


def _spelt_out(name: str, body: Body) -> str:
    bare = name.removesuffix(BY_PRIOR)
    longer = {"depth": tr("depth to top face") if body.has_zones else tr("depth to centre")}
    return _capital(longer.get(bare, bare)) + name[len(bare) :]


def alternatives_tables(target: Target) -> list[Table]:
    """The models that the data allow and, if the body has several shapes in them, their depths."""
    title = tr("Alternative models")
    if not target.kept.models:
        text = tr("The last fit assumed this shape. Another may fit as well.")
        return [Table("models", title, [(text if target.kept.samples else tr("None is known."),)])]
    models = dict(each.rsplit(" ", 1) for each in target.kept.models.split("; "))
    if len(models) == 1:
        text = tr("The data favour {model}. No other shape that was tried came close.")
        return [Table("models", title, [(text.format(model=next(iter(models))),)])]
    depths, of_depth = _depths_by_shape(target), tr("Depth to top, m")
    rows = [[_capital(model), probability] for model, probability in models.items()]
    header = [tr("Model"), tr("Probability")]
    if len(depths) < 2:
        return [Table("models", title, rows, header)]
    # Only a model of one body is the same thing as a shape of this body.
    if all(model.startswith("one ") and " and " not in model for model in models):
        rows = [[*row, depths.get(model, _NONE)] for row, model in zip(rows, models)]
        return [Table("models", title, rows, [*header, tr("Top depth, m")])]
    shapes = [(_capital(shape), span) for shape, span in depths.items()]
    return [
        Table("models", title, rows, header),
        Table("shapes", tr("Depth for each shape"), shapes, (tr("If this target is"), of_depth)),
    ]


def _depths_by_shape(target: Target) -> dict[str, str]:
    """The 90% interval of the depth to the top for each shape of a body, the commonest first."""
    depths: dict[str, list[float]] = {}
    for bodies in filter(None, target.kept.samples):
        shape = kinds_in_words(sorted(each.form for each in bodies))
        depths.setdefault(shape, []).append(target.ground - max(each.top for each in bodies))
    ranked = sorted(depths.items(), key=lambda pair: -len(pair[1]))
    return {shape: _range(own) for shape, own in ranked if len(own) >= _FEWEST_FOR_RANGE}


def _range(depths: Sequence[float]) -> str:
    low, middle, high = np.quantile(depths, [0.05, 0.5, 0.95]).tolist()
    return interval_texts(middle, "m", low, high)[1]


def _coordinate_titles(grid: MineGrid) -> list[str]:
    titles = (tr("East, {unit}"), tr("North, {unit}"), tr("Elev., {unit}"))
    return [each.format(unit=grid.unit) for each in titles]


def _collar_titles(grid: MineGrid) -> list[str]:
    azimuth = tr("Azimuth") if grid.frame.centre is None else tr("Azimuth,\ngrid (true)")
    return [tr("Hole"), *_coordinate_titles(grid), azimuth, tr("Dip"), tr("Length, m")]


def _collar_cells(name: str, hole: Hole, grid: MineGrid) -> list[str]:
    azimuth = f"{grid.azimuth_of(hole):05.1f}°"
    if grid.frame.centre is not None:
        azimuth += f"\xa0({hole.azimuth % 360:05.1f}°)"
    aim = (
        (_NONE, tr("vertical"))
        if hole.dip == 90
        else (azimuth, tr("{dip:.3g}°\xa0down", dip=hole.dip))
    )
    return [name, *grid.coordinates(hole), *aim, rounded_text(hole.length, 4)]


def planned_table(target: Target, grid: MineGrid) -> Table:
    """Each hole's collar and direction, with a forecast if it can reach the body."""
    ends = [tr("Crossing, m")] if target.body.is_sheet else [tr("Entry, m"), tr("Exit, m")]
    passages = [_passage(each.outlook)[: len(ends)] for each in target.planned]
    rows = [
        [*_collar_cells(name, hole, grid), _chance(outlook), *passage]
        for (name, hole, outlook, _), passage in zip(target.planned, passages)
    ]
    header = [*_collar_titles(grid), tr("Chance")]
    for title, cells in zip(ends, zip(*passages)):
        has_interval = any(cell.endswith(")") for cell in cells)
        header.append(tr("{title}\n(90% interval)", title=title) if has_interval else title)
    return Table("planned", tr("Planned holes"), rows, header)


def _passage(outlook: Outlook | None) -> list[str]:
    """The distances down a hole at which it is expected to enter and to leave the body."""
    if outlook is None or not outlook.may_hit:
        return [_NONE, _NONE]
    cells = []
    for depth in (outlook.forecast.entry, outlook.forecast.exit):
        if depth is None or math.isinf(depth.expected):
            cells.append(_NONE)
        elif depth.expected > outlook.hole.length:
            cells.append(tr("past the end"))
        else:
            expected, low, high = map(rounded_text, depth)
            span = tr("{low} or more") if math.isinf(depth.high) else f"{low}–{high}"
            span = span.format(low=low)
            cells.append(f"{expected} ({span})" if math.isfinite(depth.low) else expected)
    return cells


def stray_table(holes: Sequence[ListedHole], grid: MineGrid) -> Table:
    rows = [_collar_cells(each.name, each.hole, grid) for each in holes]
    return Table("stray", tr("Planned holes that reach no body"), rows, _collar_titles(grid))


def drilled_table(holes: Sequence[LoggedHole], grid: MineGrid) -> Table:
    rows = [
        [
            *_collar_cells(each.hole.name, _as_collared(each.hole), grid),
            tr("not logged") if each.result is None else result_in_words(each.hole),
        ]
        for each in holes
    ]
    return Table("drilled", tr("Drilled holes nearby"), rows, [*_collar_titles(grid), tr("Result")])


def _as_collared(hole: DrilledHole) -> Hole:
    """The straight hole with a drilled one's length, and its direction at the collar."""
    _, azimuth, dip = hole.survey[0]
    place = {"east": hole.east, "north": hole.north, "elevation": hole.elevation}
    return Hole(**place, azimuth=azimuth, dip=dip, length=hole.length)


def warnings_table(target: Target) -> Table:
    """The warnings after the first, which stands with the verdict."""
    rows = [("•", text) for text in target.warnings[1:]]
    return Table("warnings", tr("Further warnings"), rows)


def notes_table(target: Target) -> Table:
    """What is particular to a body's fit, but is no cause for doubt."""
    kept, ground = target.kept, target.ground
    heights = tr("The ground is at an elevation of {ground} m.", ground=rounded_text(ground, 4))
    choices = target.surveys[0].choices
    if ground == 0 and (choices.ground is None or not choices.has_datum):
        heights = tr("No ground elevation was given, so it is taken as 0\xa0m.")
    if not target.surveys[0].data.is_downhole:
        height = rounded_text(round(target.sensor - ground, 2))
        heights += " " + tr("The sensor was {height} m above the ground.", height=height)
    if kept.count and not kept.survey_lines:
        heights += " " + tr("R² is over {count} stations.", count=kept.count)
    footnote = prior_footnote(target.values).lstrip(f"{BY_PRIOR} ")
    # The footnote says in plain words which values depend on the prior.
    notes = [e for e in target.notes if not (footnote and any(p in e for p in _OF_THE_PRIOR))]
    rows = [
        (tr("Survey"), heights),
        (tr("Drilling"), " ".join(kept.hole_lines)),
        *_given_values(target),
        (tr("Fit"), "\n".join(f"• {each}" for each in notes)),
        (BY_PRIOR, _capital(footnote)),
    ]
    return Table("notes", tr("Notes"), [row for row in rows if row[1]])


def _given_values(target: Target) -> list[tuple[str, str]]:
    """Rows for the body's measured rock properties and its bounds."""
    values, rows = target.fitted.row.values, []
    for title, between, pairs in (
        (tr("Measured"), "±", parse_measured(values.get("measured"))),
        (tr("Bounds"), tr("to"), parse_bounds(values.get("bounds"))),
    ):
        texts = [
            f"{name} {first:.9g} {between} {second:.9g} {target.units.get(name, '')}"
            for name, (first, second) in pairs.items()
        ]
        rows.append((title, "; ".join(texts).replace("inf", "∞")))
    return rows


def assumptions_table(targets: Sequence[Target], grid: MineGrid, is_ground_derived: bool) -> Table:
    """What holds for every target. A ground that `is_ground_derived` was never measured."""
    north = tr("The models' strikes and azimuths are from true north, which the arrows show.")
    if grid.frame.centre is None:
        north = tr("The grid is not tied to the world, so directions are from its own north.")
    depths = tr("Depths are below the ground. Those of a hole are along it.")
    if is_ground_derived:
        text = tr("Ground and collar elevations are estimates: the sensor's, less a constant.")
        depths += " " + text
    surveys: dict[Survey, None] = dict.fromkeys(e for target in targets for e in target.surveys)
    rows = [
        (tr("Coordinates"), f"{grid.title}. {north}"),
        (tr("Depths"), depths),
        (tr("Surveys"), "\n".join(map(_survey_text, surveys))),
        (
            tr("Models"),
            tr(
                "Each model is a simple shape that explains the data, and its source need not be "
                "ore. The modelled data include every body. Close-up maps are coloured for the "
                "target's own anomaly."
            ),
        ),
    ]
    text = tr(
        "A section fills a body where it cuts it, and dashes it where it is projected. "
        "Other bodies are grey. Holes are projected, with intercepts thick."
    )
    rows.append((tr("Sections"), text))
    if any(each.prospect.samples for each in targets):
        text = tr(
            "Intervals and chances come from many equally plausible models, which the section "
            "draws faintly."
        )
        rows.append((tr("Uncertainty"), text))
    if any(each.planned for each in targets):
        text = tr(
            "Planned holes are taken as straight. A depth with an interval is the median over "
            "those models, and can differ from the best model's."
        )
        rows.append((tr("Holes"), text))
    return Table("assumptions", tr("Assumptions"), rows)


def _survey_text(survey: Survey) -> str:
    setting = survey.model.run.setting() if survey.is_em or needs_field(survey.fields) else ""
    if survey.is_em and not survey.is_chosen:
        setting += " " + tr("Close-up maps are of the clearest window.")
    date = survey.choices.date
    name = tr("{survey}, dated {date}", survey=survey.name, date=date) if date else survey.name
    return f"{name}. {setting}".strip()
