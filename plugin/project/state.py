"""The workbench's settings, as one versioned entry of a QGIS project."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsProject

from ..files.read.table import Table
from ..messages import tr
from ..model.model_file import ModelSettings, read_settings
from ..survey.choices import ASSUMED_CLEARANCE, SurveyChoices

FORMAT_VERSION = 3
ACCEPTED_SYSTEMS = "accepted_systems"
"""The option of the view that names the preset EM system that the user accepted, by survey."""
_ENTRY = ("lodestone", "workbench")


@dataclass(frozen=True)
class SurveySetup:
    """All that belongs to one survey. `line` is an index, and the dicts are options."""

    choices: SurveyChoices = field(default_factory=SurveyChoices)
    settings: ModelSettings = field(default_factory=ModelSettings)
    line: int | None = None
    fit: dict[str, Any] = field(default_factory=dict)
    model: str | None = None
    """The id of the body layer that was last used with the survey."""
    image: dict[str, Any] = field(default_factory=dict)
    targets: dict[str, Any] = field(default_factory=dict)
    number: int = 0
    """Its place in the order in which the project's surveys were first chosen."""
    is_ticked: bool | None = None
    """Whether it is fitted together with the model's other surveys; None until the user says."""

    def without_layers(self, ids: Sequence[str]) -> SurveySetup:
        model = None if self.model in ids else self.model
        return dataclasses.replace(self, choices=self.choices.without_layers(ids), model=model)

    def to_dict(self) -> dict[str, Any]:
        parts = {"choices": dataclasses.asdict(self.choices), "settings": self.settings.to_dict()}
        return parts | {
            "line": self.line,
            "fit": self.fit,
            "model": self.model,
            "image": self.image,
            "targets": self.targets,
            "number": self.number,
            "is_ticked": self.is_ticked,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> SurveySetup:
        return cls(
            SurveyChoices.from_dict(stored.get("choices", {})),
            ModelSettings.from_dict(stored.get("settings", {})),
            stored.get("line"),
            dict(stored.get("fit", {})),
            stored.get("model"),
            dict(stored.get("image", {})),
            dict(stored.get("targets", {})),
            stored.get("number", 0),
            stored.get("is_ticked"),
        )


@dataclass(frozen=True)
class ProjectState:
    """All that the workbench keeps in a project.

    `surveys` are by their layer's id, or "" for work with no survey layer, in the order in which
    they were last shown. `survey` is the one that is shown now, and `made` the record of the layers
    and files that Lodestone made.
    """

    surveys: dict[str, SurveySetup] = field(default_factory=dict)
    survey: str = ""
    free_path: list[float] | None = None
    view: dict[str, Any] = field(default_factory=dict)
    made: dict[str, Any] = field(default_factory=dict)
    drilling: dict[str, Any] = field(default_factory=dict)
    """The limits on holes, and each model's layer of them."""
    drilled: dict[str, Any] = field(default_factory=dict)
    """The tables of drilled holes, and how to read them."""

    @property
    def shown(self) -> SurveySetup:
        return self.surveys.get(self.survey, SurveySetup())

    def settings(self, model_id: str | None, survey_id: str = "") -> ModelSettings:
        """The settings that go with a model, from the surveys that use it.

        They are the ambient field of a magnetic survey, and the system and overburden of an EM
        one. The survey with this id comes first, and then the latest shown.
        """
        users = [each for each in reversed(self.surveys.values()) if each.model == model_id]
        if not users:
            return ModelSettings()
        setups = (
            [self.surveys[survey_id], *users] if survey_id and survey_id in self.surveys else users
        )
        magnetic, em = (
            next((each for each in setups if each.choices.is_em == is_em), setups[0]).settings
            for is_em in (False, True)
        )
        return dataclasses.replace(magnetic, conductance=None, system=None).filled_from(em)


def has_state(project: QgsProject) -> bool:
    return bool(project.readEntry(*_ENTRY)[0])


def read_state(project: QgsProject) -> ProjectState:
    stored = _stored(project)
    if stored.pop("format_version", None) == 1:
        stored = _from_version_1(stored, project)
    surveys = {key: SurveySetup.from_dict(each) for key, each in stored.pop("surveys", {}).items()}
    known = {each.name for each in dataclasses.fields(ProjectState)}
    return ProjectState(surveys, **{key: value for key, value in stored.items() if key in known})


def write_state(project: QgsProject, state: ProjectState) -> None:
    """A newer version's entry is never written over."""
    surveys = {key: setup.to_dict() for key, setup in state.surveys.items()}
    text = json.dumps({"format_version": FORMAT_VERSION} | vars(state) | {"surveys": surveys})
    if json.loads(text) != _stored(project):
        project.writeEntry(*_ENTRY, text)


def _stored(project: QgsProject) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(project.readEntry(*_ENTRY)[0] or "{}")
    if stored.get("format_version", FORMAT_VERSION) not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            tr("This project was saved by a newer Lodestone. Update Lodestone to work on it.")
        )
    return stored


def _from_version_1(stored: dict[str, Any], project: QgsProject) -> dict[str, Any]:
    """The entry of version 1 in the shape of version 2, to which version 3 only adds.

    It had one survey, and marked Lodestone's layers with a property that styles carry along.

    Only the outlines are taken over: they are a scratch layer, which is empty when a project opens.
    """
    choices = dict(stored.get("survey", {}))
    assumed = [["constant", clearance] for clearance in ASSUMED_CLEARANCE.values()]
    choices["clearance_is_guess"] = choices.get("clearance") in assumed
    view = dict(stored.get("view", {}))
    setup = {"choices": choices, "settings": stored.get("settings", {}), "line": stored.get("line")}
    key = choices.get("layer") or ""
    outlines = [
        {"layer": layer.id()}
        for layer in project.mapLayers().values()
        if layer.customProperty("lodestone/role") == "outlines"
        and layer.providerType() == "memory"
        and layer.fields().names() == ["colour", "fill"]
    ]
    return stored | {
        "surveys": {key: setup | {"fit": view.pop("fit", {}), "model": stored.get("model")}},
        "survey": key,
        "view": view,
        "made": {"layers": {"outlines": outlines[0]} if outlines else {}},
    }


def model_settings(project: QgsProject | None, bodies: Table, survey_id: str = "") -> ModelSettings:
    """The settings that go with a body layer, for the survey layer with this id.

    A model that the workbench uses has the workbench's, saved or not, as its bodies have their
    unsaved edits. Any other has those in its file.
    """
    stored = read_settings(bodies.location)
    state = ProjectState() if project is None else read_state(project)
    return state.settings(bodies.layer_id, survey_id).filled_from(stored)
