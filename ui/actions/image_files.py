"""Saves the survey's observed, modelled and residual images as rasters of the user's own."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

from ...plugin.files.layers import open_raster
from ...plugin.files.staging import unused_path
from ...plugin.images.colours import write_image
from ...plugin.images.filters import NOT_FIELDS
from ...plugin.images.views import OBSERVED, VIEWS
from ...plugin.messages import Progress, tr
from ..project.project_files import add_layer, position_below, working_folder
from ..session import Session

_TASK = "image files"


def save_images(session: Session) -> None:
    """Writes new files with the filter and colours on show, and adds them beneath the image."""
    images = session.images
    views = images.views
    if views is None or views.survey is not session.survey.data:
        raise ValueError(images.problem or tr("The image is not ready yet."))
    session.runs.require_settled_model()
    if session.tasks.running(_TASK):
        raise ValueError(tr("Wait until the files have been written."))
    look = images.look()
    model = images.explanation()
    folder = working_folder(session.project)
    survey = re.sub(r"[^\w.-]+", "_", views.survey.stations.table.name)[:60]
    ending = [] if look.filter is None else list(look.filter.steps)
    # A band that is named for its channel would be taken for that field, and filtered as one.
    band = ending[-1] if ending and ending[-1] in NOT_FIELDS else views.name
    extent = None
    if images.settings.stretched and images.visible_extent is not None:
        extent = images.visible_extent(views.observed.grid.crs)
    wanted = VIEWS[:1] if views.is_derived else VIEWS
    endings = [[]] if views.is_derived else [[view, *ending] for view in VIEWS]
    paths = [unused_path(folder, "_".join([survey, views.name, *each]), ".tif") for each in endings]

    def work(progress: Progress) -> list[Path]:
        # All three are made before any is written, so that cancelling leaves none.
        made = [views.render(dataclasses.replace(look, view=v), model, progress) for v in wanted]
        for view, path, rendering in zip(wanted, paths, made):
            record = {} if view == OBSERVED else model.run.record()
            described = record | {"LODESTONE_IMAGE": rendering.title}
            stretched = None if extent is None else rendering.colouring.stretched_to(extent)
            scale = stretched or rendering.scale
            write_image(path, rendering.image.north_up(), band, scale, described)
        return paths

    def done(written: list[Path]) -> None:
        project = session.project
        for path in reversed(written):
            layer = open_raster(path, path.stem)
            above = [session.survey.layer, session.made.layer("image")]
            add_layer(project, session.made, layer, position_below(project, above))
            node = project.layerTreeRoot().findLayer(layer.id())
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
        session.madeChanged.emit()
        text = tr("Saved in {folder}, and added to the Layers panel, unticked.", folder=folder)
        session.notices.info(text)

    session.tasks.start(_TASK, tr("Saving the images"), work, done)
