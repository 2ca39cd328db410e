"""The set-ups of several surveys: each from the project, or guessed, and then as a script says."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ....core import AemSystem, AmbientField
from ....core.channels import channels_named
from ....core.components.conventions import AXES, NORTHS, checked_unit
from ...files.read.table import table_of
from ...messages import Progress, tr
from ...model.model_file import CONDUCTANCE, ModelSettings
from ...project.state import ProjectState, SurveySetup, read_state
from ...setups.first_settings import first_setup, with_em_system
from ...survey.choices import AT_ZERO, SurveyChoices, ValueChoice
from .inputs import Inputs

_HEIGHTS = ("elevation", "clearance", "ground")
_KEYS = (
    *("observed", *_HEIGHTS, "line_field", "regional", "noise", "field", "baseline"),
    *("units", "axes", "north"),
    *("system", "windows", "conductance"),
)


def read_setups(
    inputs: Inputs, layers: Sequence[QgsMapLayer], settings: ModelSettings, progress: Progress
) -> list[SurveySetup]:
    """Each layer's set-up. One that the project lacks starts from the model's `settings`."""
    project: QgsProject | None = inputs.context.project()
    stored = (ProjectState() if project is None else read_state(project)).surveys
    setups = []
    for number, (layer, changes) in enumerate(zip(layers, _changes(inputs, len(layers)))):
        setup = stored.get(layer.id()) or first_setup(layer, settings)
        names = table_of(layer, inputs.transforms).fields.names()
        try:
            setup = _changed(setup, changes)
        except (TypeError, ValueError, AttributeError) as error:
            raise ValueError(f"SETUPS, {layer.name()}: {error}") from None
        if setup.choices.is_em:
            if setup.settings.system is None:
                raise ValueError(tr("Give the EM system of {name} in SETUPS.", name=layer.name()))
            filled = with_em_system(setup.settings, setup.choices, names)
            setup = dataclasses.replace(setup, settings=filled)
        if not setup.choices.observed_fields(names):
            raise ValueError(tr("Give the observed fields of {name} in SETUPS.", name=layer.name()))
        progress.info(f"{layer.name()}: {_described(setup.choices)}")
        setups.append(setup if layer.id() in stored else dataclasses.replace(setup, number=number))
    return setups


def _changes(inputs: Inputs, count: int) -> list[dict[str, Any]]:
    given = inputs.raw("SETUPS") or [{}] * count
    try:
        changes = json.loads(given) if isinstance(given, str) else given
    except ValueError as error:
        raise ValueError(tr("SETUPS is not JSON: {why}", why=error)) from None
    is_listed = isinstance(changes, list) and all(isinstance(each, dict) for each in changes)
    if not is_listed or len(changes) != count:
        raise ValueError(
            tr("SETUPS must list one object for each of {count} surveys.", count=count)
        )
    return list(changes)


def _changed(setup: SurveySetup, changes: dict[str, Any]) -> SurveySetup:
    if unknown := changes.keys() - set(_KEYS):
        raise ValueError(f"'{min(unknown)}' is not among {', '.join(_KEYS)}")
    choices = {
        name: changes[name] for name in changes.keys() & {"line_field", "windows", "baseline"}
    }
    settings: dict[str, Any] = {}
    if changes.keys() & set(_HEIGHTS):
        # Heights are given as a whole, or a guessed field would overrule the one that was meant.
        choices |= {name: _value_choice(changes.get(name)) for name in _HEIGHTS}
        if choices["elevation"] is None and choices["ground"] is None:
            choices["ground"] = AT_ZERO  # Another survey's ground then takes its place.
        choices |= {"clearance_is_guess": False, "unit": "metres", "ground_unit": "metres"}
    if "observed" in changes:
        observed = dict(changes["observed"].items())
        choices["is_em"] = is_em = observed.keys() <= set("xyz")
        choices["observed_windows" if is_em else "observed"] = observed
        channels_named([] if is_em else list(observed))
        choices |= {"observed_units": {}}
    for name, options in (("axes", AXES), ("north", NORTHS)):
        if name in changes:
            if changes[name] not in options:
                raise ValueError(f"{name} must be among {', '.join(options)}")
            choices[name] = changes[name]
    if "units" in changes:
        channels_named(list(changes["units"].keys()))
        choices["observed_units"] = {c: checked_unit(c, u) for c, u in changes["units"].items()}
    if "regional" in changes:
        if changes["regional"] not in (-1, 0, 1, 2):
            raise ValueError(f"regional must be -1, 0, 1 or 2, not {changes['regional']!r}")
        choices |= {"regional": int(changes["regional"]), "locked_regional": None}
    if "field" in changes:
        settings |= {"field": AmbientField(*changes["field"]), "field_is_guess": False}
    if "system" in changes:
        settings["system"] = AemSystem.read(changes["system"])
    if "conductance" in changes:
        choices |= {"finds_cover": changes["conductance"] == "find", "cover": None}
        if not choices["finds_cover"]:
            settings["conductance"] = CONDUCTANCE.check(changes["conductance"])
    return dataclasses.replace(
        setup,
        choices=dataclasses.replace(setup.choices, **choices),
        settings=dataclasses.replace(setup.settings, **settings),
        fit=setup.fit | ({"noise": str(changes["noise"])} if "noise" in changes else {}),
    )


def _value_choice(given: Any) -> ValueChoice:
    if given is None:
        return None
    return ("field", given) if isinstance(given, str) else ("constant", float(given))


def _described(choices: SurveyChoices) -> str:
    """The fields and heights that are used, for the log."""
    observed = [*(choices.observed_windows.items() if choices.is_em else choices.observed.items())]
    parts = [f"{field} → {channel}" for channel, field in observed if field]
    parts += [f"{name} {own[1]}" for name in _HEIGHTS if (own := getattr(choices, name))]
    return "; ".join(parts)
