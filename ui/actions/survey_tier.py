"""Makes a placed copy of a local survey the survey, with its rasters, bodies and targets."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapLayer, QgsRasterLayer

from ...plugin.crs import is_local
from ...plugin.files.layers import open_raster, open_vector
from ...plugin.files.location import Location
from ...plugin.files.read.table import Table, table_of
from ...plugin.files.staging import unused_name, unused_path
from ...plugin.files.survey_notes import SurveyNotes
from ...plugin.files.write.vector_output import vector_file
from ...plugin.messages import Progress, tr
from ...plugin.model.model_file import ModelSettings, create_model
from ...plugin.model.outline_layer import style_bodies
from ...plugin.project.made import result_role
from ...plugin.project.state import SurveySetup
from ...plugin.survey.choices import SurveyChoices, confirmed_choices
from ...plugin.targets.target_rows import style_targets
from ...plugin.tying import tied_setup
from ...plugin.tying.tied_copies import tied_body, tied_targets, write_tied_grid, write_tied_layer
from ...plugin.tying.world_tie import KnownPoints, WorldTie
from ..project.project_files import add_layer, position_above, working_folder
from ..session import Session

_TASK = "tie"


class SurveyTier:
    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def _layer(self) -> QgsMapLayer:
        if (layer := self._session.survey.layer) is None or self._session.survey.data is None:
            raise ValueError(tr("Choose a survey in the Survey tab first."))
        return layer

    def tie_of(self, points: KnownPoints) -> WorldTie:
        project = self._session.project
        return WorldTie(points, self._layer.crs(), project.transformContext(), [project.crs()])

    def consequences(self, tie: WorldTie) -> list[str]:
        """What the tie would do to the ambient field, the bodies and the targets."""
        session = self._session
        choices = session.survey.choices
        said = []
        if not (choices.is_em or choices.is_gravity):
            field = tied_setup.known_field(session.model.settings)
            guessed = tr("The ambient field was a guess, so the IGRF takes its place.")
            said.append(guessed if field is None else tied_setup.field_change(field, tie))
        if tie.keeps_shapes and (session.model.entries or session.targets.targets):
            said.append(
                tr(
                    "Bodies and targets are copied too, with their verdicts. Fit them again for "
                    "their intervals. Holes, and limits on directions, stay with the local survey."
                )
            )
        return said

    def cautions(self, tie: WorldTie) -> list[str]:
        session = self._session
        choices, data, entries = session.survey.choices, session.survey.data, session.model.entries
        cautions = [] if data is None else tie.cautions(data.extent)
        field = tied_setup.known_field(session.model.settings)
        cautions += tied_setup.setup_cautions(choices, field, tie)
        if not tie.keeps_shapes and (entries or session.targets.targets):
            cautions.append(
                tr(
                    "The bodies and targets stay with the local survey, as they were found at the "
                    "wrong scale or as a mirror image. Find and fit them again."
                )
            )
        elif left := [entry.row.label for entry in entries if entry.body is None]:
            text = tr("These are invalid or far away, and stay with the local survey: {bodies}.")
            cautions.append(text.format(bodies=", ".join(left)))
        if choices.locked_regional is not None:
            cautions.append(tr("The copy's regional is not locked, and will be fitted again."))
        return cautions

    def apply(self, tie: WorldTie) -> None:
        """Writes the copies beside the project. The local layers and set-up stay as they are."""
        session, survey = self._session, self._layer
        if session.tasks.running(_TASK):
            return
        tie.require_sound()
        setup = session.setups.state().shown
        field = tied_setup.known_field(setup.settings)
        settings = dataclasses.replace(
            setup.settings, field=field and tie.turned_field(field), field_is_guess=False
        )
        setup = dataclasses.replace(setup, settings=settings)
        notes = SurveyNotes() if session.survey.is_grid else SurveyNotes.of(survey)
        notes = dataclasses.replace(notes, choices=notes.choices | confirmed_choices(setup.choices))
        record = tied_setup.tied_notes(notes, field, tie).metadata()
        layers = {survey.id(): survey} | self._rasters_of(setup.choices)
        tables = {key: table_of(each, tie.frame.context) for key, each in layers.items()}
        paths = self._paths(layers)
        add_model, add_targets = self._model_copier(tie, settings), self._target_copier(tie)
        survey_id = survey.id()

        def work(progress: Progress) -> None:
            for index, (key, table) in enumerate(tables.items()):
                part = progress.part(index / len(tables), (index + 1) / len(tables))
                if table.bands:
                    write_tied_grid(paths[key], table, tie, part)
                else:
                    opener = partial(vector_file, Location(paths[key]))
                    write_tied_layer(opener, table, tie, record, part)

        def done(_: None) -> None:
            copies = {key: self._add_copy(key, path) for key, path in paths.items()}
            copy = copies[survey_id]
            like = _moved_setup(setup, tie, {key: each.id() for key, each in copies.items()})
            targets = like.targets | {"layer": add_targets(copy)}
            if is_local(session.project.crs()):
                session.project.setCrs(tie.crs)
            session.setups.choose_survey(
                copy, like=dataclasses.replace(like, model=add_model(), targets=targets)
            )
            text = tr(
                "The tied copy, '{layer}', is now the survey, in {crs}. The local survey is "
                "unchanged."
            )
            session.notices.info(
                text.format(layer=copy.name(), crs=tie.crs.userFriendlyIdentifier())
            )

        session.tasks.start(_TASK, tr("Tying {layer}", layer=survey.name()), work, done)

    def _rasters_of(self, choices: SurveyChoices) -> dict[str, QgsRasterLayer]:
        """The local rasters that a survey's choices name, such as its DEM, by their ids."""
        found = map(self._session.project.mapLayer, filter(None, _raster_ids(choices).values()))
        return {r.id(): r for r in found if isinstance(r, QgsRasterLayer) and is_local(r.crs())}

    def _paths(self, layers: Mapping[str, QgsMapLayer]) -> dict[str, Path]:
        stems: list[str] = []
        paths = {}
        for key, layer in layers.items():
            source = Location.of(layer)
            stems.append(unused_name("survey" if source is None else source.path.stem, stems))
            ending = ".tif" if isinstance(layer, QgsRasterLayer) else ".gpkg"
            paths[key] = self._new_path(stems[-1], ending)
        return paths

    def _new_path(self, stem: str, ending: str = ".gpkg") -> Path:
        return unused_path(working_folder(self._session.project), f"{stem}_tied", ending)

    def _add_copy(self, original_id: str, path: Path) -> QgsMapLayer:
        """Adds a copy above its original, and shows it only if that is shown."""
        project = self._session.project
        title = path.stem
        copy = open_raster(path, title) if path.suffix == ".tif" else open_vector(str(path), title)
        original = project.mapLayer(original_id)
        position = 0 if original is None else position_above(project, original)
        add_layer(project, self._session.made, copy, position)
        if (node := project.layerTreeRoot().findLayer(original_id)) is not None:
            project.layerTreeRoot().findLayer(copy).setItemVisibilityChecked(node.isVisible())
        return copy

    def _model_copier(self, tie: WorldTie, settings: ModelSettings) -> Callable[[], str | None]:
        """A function that adds the model as it is now, moved, and gives that layer's id."""
        session = self._session
        entries = session.model.entries if tie.keeps_shapes else []
        features = [
            tied_body(each.row, each.body, tie) for each in entries if each.body is not None
        ]

        def add() -> str | None:
            if not features:
                return None
            path = self._new_path("model")
            layer = open_vector(create_model(path, tie.crs, settings, features), path.stem)
            style_bodies(layer)
            add_layer(session.project, session.made, layer)
            return str(layer.id())

        return add

    def _target_copier(self, tie: WorldTie) -> Callable[[QgsMapLayer], str | None]:
        """A function that adds the list as it is now, moved, for a survey, and gives its id."""
        session = self._session
        state = session.targets
        if not (tie.keeps_shapes and state.targets and state.layer is not None):
            return lambda _: None
        ids = {each.row.feature_id for each in state.targets}
        schema, features = tied_targets(Table.of(state.layer), ids, tie)

        def add(survey: QgsMapLayer) -> str:
            path = self._new_path("targets")
            with vector_file(Location(path), schema, tie.metadata()) as rows:
                rows.add(features)
            layer = open_vector(str(path), tr("Targets of {survey}", survey=survey.name()))
            style_targets(layer)
            add_layer(session.project, session.made, layer)
            session.made.note_layer(result_role("targets", survey.id()), layer)
            return str(layer.id())

        return add


def _raster_ids(choices: SurveyChoices) -> dict[str, Any]:
    """The id of the raster, if any, that each of the choices names."""
    sources = {name: v for name, v in vars(choices).items() if isinstance(v, tuple) and len(v) == 2}
    return {"grid": choices.grid} | {name: v[1] for name, v in sources.items() if v[0] == "raster"}


def _moved_setup(setup: SurveySetup, tie: WorldTie, copies: Mapping[str, str]) -> SurveySetup:
    """The set-up with nothing left in it of the local grid. `copies` has each copy's layer id."""
    changes: dict[str, Any] = {
        name: copies[key] if name == "grid" else ("raster", copies[key])
        for name, key in _raster_ids(setup.choices).items()
        if key in copies
    }
    observed = tied_setup.without_grid_components(setup.choices.observed)
    choices = dataclasses.replace(setup.choices, observed=observed, locked_regional=None, **changes)
    fit = {name: value for name, value in setup.fit.items() if name not in ("circles", "drawn")}
    if tie.keeps_shapes and setup.fit.get("circles"):
        x, y, radii = np.array(setup.fit["circles"], float).T
        fit = setup.fit | {"circles": np.column_stack([*tie(x, y), radii]).tolist()}
    return dataclasses.replace(setup, choices=choices, fit=fit)
