"""Puts a new project in the UTM zone of a survey in degrees, so that positions read in metres."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from ...plugin.crs import is_local
from ...plugin.images.gridders import projected_crs
from ...plugin.survey.loaded_survey import LoadedSurvey

_WIDEST = 1_500_000.0  # m across; one zone would distort the ends of a wider survey by about 1%


def is_new(project: QgsProject) -> bool:
    """Whether a project is empty, or has never been saved."""
    return not project.mapLayers() or project.lastSaveVersion().isNull()


def zone_for(project: QgsProject, survey: LoadedSurvey) -> QgsCoordinateReferenceSystem | None:
    """The zone for a new project with this first survey, or None if its CRS is to stay.

    QGIS gives a project its first layer's CRS, so any other CRS is one that the user chose.
    """
    crs = survey.frame.crs
    if is_local(crs) or not crs.isGeographic():
        return None
    if project.crs().isValid() and project.crs() != crs:
        return None
    across = (
        np.nanmax(each) - np.nanmin(each) for each in (survey.sensors.east, survey.sensors.north)
    )
    return None if max(across) > _WIDEST else projected_crs(survey.stations, survey.frame)
