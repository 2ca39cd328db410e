"""The Survey tab's status: what was read, and what it will be modelled with."""

from __future__ import annotations

from ...core.rounding import rounded_text
from ...plugin.messages import tr
from ...plugin.survey.loaded_survey import LoadedSurvey
from ...plugin.survey.readings import symbol_of
from ..session import Session

_MOST_NAMED = 3  # channels


def survey_status(session: Session) -> str:
    survey = session.survey
    if survey.layer is None:
        return tr("Import a survey's flight lines or grid to begin.")
    if (data := survey.data) is None:
        return tr("The survey could not be read.") if survey.problem else tr("Reading…")
    read = ", ".join(filter(None, [_channels(session), _extent(data), _height(session, data)]))
    sentences = [f"{read}.", _system(session) if survey.choices.is_em else _field(session)]
    if (common := survey.common_ground) is not None and not survey.datum_caution():
        sentences.append(tr("Ground elevations are from {survey}.", survey=common.name))
    if data.frame.centre is None:
        sentences.append(tr("Local grid in metres, no CRS."))
    return "\n".join(filter(None, sentences))


def _channels(session: Session) -> str:
    choices = session.survey.choices
    if choices.is_em:
        return tr(
            "EM {components}", components=" + ".join(choices.observed_windows).upper()
        ).strip()
    observed = [symbol_of(channel) for channel, field in choices.observed.items() if field]
    if len(observed) > _MOST_NAMED:
        return tr("{count} channels", count=len(observed))
    return " + ".join(observed)


def _extent(data: LoadedSurvey) -> str:
    stations, lines = len(data.stations), len(data.line_names)
    if data.is_downhole:
        return tr("{stations} downhole readings", stations=stations)
    if (cells := data.stations.cells) is not None:
        return tr("{grid.columns} × {grid.rows} cells", grid=cells)
    if lines == 1:
        return tr("{stations} stations on one line", stations=stations)
    return tr("{stations} stations on {lines} lines", stations=stations, lines=lines)


def _height(session: Session, data: LoadedSurvey) -> str:
    if data.clearance is None:
        return ""
    text = tr("{height}\xa0m above ground", height=rounded_text(data.clearance))
    return _marked(text, session.survey.choices.clearance_is_guess and data.heights.uses_clearance)


def _field(session: Session) -> str:
    if session.survey.choices.is_gravity:
        return ""
    text = tr(
        "Field {field.intensity:.0f}\xa0nT, I\xa0{field.inclination:.1f}°, "
        "D\xa0{field.declination:.1f}°",
        field=session.model.field,
    )
    return _marked(text.replace("\xa0-", "\xa0−"), session.model.settings.field_is_guess) + "."


def _system(session: Session) -> str:
    system = session.model.settings.system
    return "" if system is None else tr("System: {name}.", name=system.name or tr("unnamed"))


def _marked(text: str, is_guess: bool | None) -> str:
    return tr("{value} (guessed)", value=text) if is_guess else text
