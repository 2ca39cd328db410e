"""Converts between the map's coordinates and the model's local frame."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject

from ...plugin.crs import is_local
from ...plugin.frame import LocalFrame, Transform
from .default_settings import fill_settings
from .model_state import ModelState
from .survey_state import SurveyState


class Coordinates:
    """Supplies the local frame and the CRS transforms that the map tools work in."""

    def __init__(self, project: QgsProject, survey: SurveyState, model: ModelState) -> None:
        self._project = project
        self._survey = survey
        self._model = model

    def frame_at(self, point: QgsPointXY, crs: QgsCoordinateReferenceSystem) -> LocalFrame:
        """The model's local frame. If there is no survey or body yet, it is created at `point`."""
        if self._model.frame is None:
            x, y = np.array([point.x()]), np.array([point.y()])
            self._model.anchor(LocalFrame(x, y, crs, self._project.transformContext()))
            fill_settings(self._model, self._survey)
        return self._model.frame or self._model.model(self._survey.uses_kind).frame

    def map_transform(
        self, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
    ) -> Transform:
        """The transform between two CRSs, or the identity if either is not georeferenced."""
        unplaced = is_local(source) or is_local(target)
        return Transform(source, source if unplaced else target, self._project.transformContext())
