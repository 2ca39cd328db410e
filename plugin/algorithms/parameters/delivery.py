"""The parameters that give the units and axes in which the observed channels are delivered."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from qgis.core import QgsProcessingAlgorithm

from ....core.channels import CHANNELS
from ....core.components.conventions import AXES, NORTHS, REVERSED, Conventions, checked_unit
from ....core.components.units import own_unit, unit_in_name, unit_named
from ...messages import tr
from ...survey.readings import Delivery
from . import definitions as define
from .inputs import Inputs


def add_units(algorithm: QgsProcessingAlgorithm) -> None:
    label = tr("Unit of the observed data, such as µm/s² or pT/m (empty: from the file)")
    algorithm.addParameter(define.text("UNITS", label))


def add_units_and_axes(algorithm: QgsProcessingAlgorithm) -> None:
    add_units(algorithm)
    algorithm.addParameter(
        define.choice("AXES", tr("Axes of the vector or tensor components"), list(AXES))
    )
    algorithm.addParameter(
        define.choice("NORTH", tr("North that the components refer to"), list(NORTHS))
    )


def units_help() -> str:
    return tr(
        "Observed data are converted to nT, nT/m, mGal or eötvös, the units of all results. Their "
        "unit is taken from UNITS, or from their file. Give one unit, or one for each field, "
        "separated by commas; a minus before a unit reverses that field's sign."
    )


def axes_help() -> str:
    return tr(
        "Pair each field with the channel that it holds: with axes east, north and up (ENU), Gxx "
        "holds g_ee. AXES then gives the signs, and the components are checked against each other."
    )


def _with_units(given: Conventions, texts: Sequence[str]) -> Conventions:
    """The conventions with one unit for all channels or one for each. An empty text gives none."""
    channels = list(given.fields)
    if len(texts) not in (1, len(channels)):
        raise ValueError(
            tr(
                "There are {units} units for {fields} observed fields. Give one, or one for each.",
                units=len(texts),
                fields=len(channels),
            )
        )
    pairs = zip(channels, texts if len(texts) > 1 else list(texts) * len(channels))
    units = {channel: checked_unit(channel, text) for channel, text in pairs if text.strip()}
    return dataclasses.replace(given, units={**given.units, **units})


def read_delivery(inputs: Inputs, fields: Mapping[str, str], stated: Mapping[str, str]) -> Delivery:
    """That of these `fields`, by channel, whose file has `stated` some units."""
    given = Conventions(dict(fields))
    if inputs.given("AXES"):
        given = Conventions(dict(fields), {}, inputs.choice("AXES"), inputs.choice("NORTH"))
    if fields and inputs.given("UNITS"):
        raw = inputs.raw("UNITS")
        try:
            given = _with_units(given, raw.split(",") if isinstance(raw, str) else list(raw))
        except ValueError as error:
            raise ValueError(f"UNITS: {error}") from None
    return Delivery.of(given, stated)


def read_any_delivery(inputs: Inputs, field: str, stated: Mapping[str, str]) -> Delivery:
    """That of one field whose channel is not asked for, and so follows from its unit."""
    text = inputs.text("UNITS") or stated.get(field) or unit_in_name(field) or ""
    kind = own_unit(unit_named(text.lstrip(f"- {REVERSED}")))
    if kind is None and not inputs.given("UNITS"):
        return Delivery()
    channel = next((name for name, each in CHANNELS.items() if each.unit == kind), "tmi")
    return read_delivery(inputs, {channel: field}, stated)


def as_parameters(conventions: Conventions) -> dict[str, str]:
    """The values of UNITS, AXES and NORTH that give some conventions."""
    units = ",".join(map(conventions.unit_of, conventions.fields))
    return {"UNITS": units, "AXES": conventions.axes, "NORTH": conventions.north}
