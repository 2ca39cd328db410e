"""Colour ramps and styles for rasters, stations and labelled points."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..messages import tr

FAULT_COLOUR = "#e6007e"

# Anomalies are narrow peaks on wide, weak flanks, so the stops are denser near zero. Both signs
# share one scale, so that equally strong colours mean equal amplitudes.
_FRACTIONS = np.array([-1, -0.4, -0.12, -0.03, 0, 0.03, 0.12, 0.4, 1])
_COLOURS = np.array(
    [
        (16, 42, 112),
        (38, 104, 190),
        (112, 174, 224),
        (200, 226, 242),
        (250, 250, 246),
        (253, 232, 170),
        (248, 170, 84),
        (220, 72, 46),
        (122, 12, 52),
    ]
)


def colours_of(fractions: np.ndarray) -> np.ndarray:
    """The RGB colours, along a new last axis, of values that are scaled to between −1 and 1."""
    return np.stack([np.interp(fractions, _FRACTIONS, part) for part in _COLOURS.T], axis=-1)


def colour_stops(lowest: float, highest: float) -> list[tuple[float, QColor]]:
    """The stops of a ramp from the lowest value to the highest: blue below zero, red above it."""
    if not np.isfinite(lowest + highest):
        lowest = highest = 0.0
    if lowest == highest:
        lowest = lowest - (abs(lowest) or 1)
        highest = highest + (abs(highest) or 1)
    peak = max(-lowest, highest)
    values = [lowest, *(v for v in (peak * _FRACTIONS).tolist() if lowest < v < highest), highest]
    colours = colours_of(np.array(values) / peak).round().astype(int).tolist()
    return [(value, QColor(*colour)) for value, colour in zip(values, colours)]


def style_raster(
    layer: QgsRasterLayer, band: int, lowest: float, highest: float, unit: str
) -> None:
    colour_raster(layer, band, colour_stops(lowest, highest), unit)


def colour_raster(
    layer: QgsRasterLayer,
    band: int,
    stops: list[tuple[float, QColor]],
    unit: str,
    each_in_legend: bool = False,
) -> None:
    """Colours a raster band. The legend is a continuous bar, or lists each stop if asked to."""
    ramp = QgsColorRampShader(stops[0][0], stops[-1][0])
    ramp.setColorRampItemList(
        [QgsColorRampShader.ColorRampItem(v, colour, f"{v:.7g} {unit}") for v, colour in stops]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    legend = type(ramp.legendSettings())(ramp.legendSettings())
    legend.setMinimumLabel(f"{stops[0][0]:.4g} {unit}")
    legend.setMaximumLabel(f"{stops[-1][0]:.4g} {unit}")
    legend.setUseContinuousLegend(not each_in_legend)
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
    renderer.setClassificationMin(stops[0][0])
    renderer.setClassificationMax(stops[-1][0])
    renderer.setShader(shader)
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def style_stations(
    layer: QgsVectorLayer, field: str, lowest: float, highest: float, level: float = 0.0
) -> None:
    stops = colour_stops(lowest - level, highest - level)
    ranges = []
    for (low, below), (high, above) in zip(stops, stops[1:]):
        # Use the end further from zero, as the other may be white on a white map.
        colour = above if abs(high) > abs(low) else below
        symbol = QgsMarkerSymbol.createSimple({"outline_style": "no", "size": "1.2"})
        symbol.setColor(colour)
        low, high = low + level, high + level
        ranges.append(QgsRendererRange(low, high, symbol, f"{low:.5g} … {high:.5g}"))
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))
    layer.triggerRepaint()


def mark_left_out(layer: QgsVectorLayer, field: str) -> None:
    """Adds a cross to the style for each station that `field` gives a reason for excluding."""
    if field not in layer.fields().names():
        return
    cross = {"name": "cross2", "size": "2.5", "outline_color": FAULT_COLOUR, "outline_width": "0.5"}
    renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    renderer.rootRule().appendChild(
        QgsRuleBasedRenderer.Rule(
            QgsMarkerSymbol.createSimple(cross), 0, 0, f"\"{field}\" <> ''", tr("Left out")
        )
    )
    layer.setRenderer(renderer)


def style_observed(layer: QgsVectorLayer, field: str, values: np.ndarray) -> None:
    """Colours stations by their difference from the median, as observed data have a base level."""
    known = values[np.isfinite(values)]
    if known.size:
        style_stations(
            layer, field, float(known.min()), float(known.max()), float(np.median(known))
        )


def style_named_points(layer: QgsVectorLayer, marker: dict[str, str], labelled: str = "") -> None:
    """Styles a point layer with a marker of these properties, labelled with the field `name`.

    `labelled` is an expression for the points that get a label, if not all do.
    """
    labels = name_labels()
    if labelled:
        labels.fieldName, labels.isExpression = f'if({labelled}, "name", NULL)', True
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(marker)))
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def name_labels() -> QgsPalLayerSettings:
    """The settings that label points with the field `name`."""
    halo = QgsTextBufferSettings()
    text = QgsTextFormat()
    labels = QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(9)
    text.setColor(QColor("#202020"))
    labels.setFormat(text)
    labels.fieldName = "name"
    labels.dist = 1.5
    return labels
