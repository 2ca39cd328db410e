"""Builds the example in build/demo, with a picture of its map."""

from __future__ import annotations

import os

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject
from qgis.PyQt.QtCore import QSize

import lodestone
from checkout import ROOT
from lodestone.plugin.example import build_example
from lodestone.plugin.files.read.table import Table
from lodestone.plugin.messages import Progress
from lodestone.plugin.model.outline_layer import BODY_COLOURS, draw_outlines
from lodestone.plugin.model.placed_model import Model


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], True)
    application.initQgis()
    plugin = lodestone.classFactory(None)
    plugin.initProcessing()
    path = build_example(ROOT / "build" / "demo")

    project = QgsProject.instance()
    project.read(str(path))
    layers = project.layerTreeRoot().checkedLayers()
    # On the desktop the workbench redraws the outlines; here there is none.
    model = Model.read(
        Table.of(layers[0]), lambda _: True, project.crs(), project.transformContext(), Progress()
    )
    draw_outlines(layers[1], list(zip(model.bodies, BODY_COLOURS)), model.frame)
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(project.crs())
    settings.setExtent(layers[-1].extent())
    settings.setOutputSize(QSize(1020, 840))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path.with_suffix(".png")))
    print(f"Wrote {path} and {path.with_suffix('.png').name}; its data are synthetic.")
    project.clear()
    plugin.unload()
    application.exitQgis()
