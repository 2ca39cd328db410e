"""The colour scales and the sun shading of images, as QGIS's own renderers."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qgis.core import QgsHillshadeRenderer, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtGui import QColor, QPainter

from ...core.constants import Array
from ...core.images.surface import fitted_plane
from ..compat import resample_smoothly
from ..files.styles import colour_raster, colours_of
from ..files.write.raster_output import geotiff
from .image import Image

RAINBOW = (
    *("#2a1f9e", "#1457e0", "#12a0f0", "#20d0d0", "#2fcf6a", "#9be03a"),
    *("#f5ee30", "#fdb424", "#f66a1c", "#e31e36", "#e62aa8", "#fbb8f0"),
)
_CLIPPED = 0.001  # of the cells, at each end of a linear scale
_RESIDUAL_DEPTHS = np.array([0.03, 0.12, 0.4, 1.0])  # of colour, from pale to deep
_RESIDUAL_SHARES = np.array([0.4, 0.7, 0.92, 0.999])  # of the cells, which are no deeper
_SUN_AZIMUTH, _SUN_HEIGHT = 45.0, 45.0
# Flat ground is darkened to mid grey, which in hard light changes no colour.
_BRIGHTNESS = round(128 - 255 * math.sin(math.radians(_SUN_HEIGHT)))
_USUAL_SLOPE = 0.45  # that nine cells in ten stay under, once scaled
_SHADING_OPACITY = 0.55  # so that the deepest shadow keeps its colour
_SAMPLE = 300_000  # cells
_STRETCH_ACROSS = 300  # cells that are sampled across a view
_FEWEST_STRETCHED = 25  # cells


@dataclass(frozen=True)
class ColourScale:
    """Values with their colours, and the factor that makes the values a relief for the sun."""

    stops: tuple[tuple[float, str], ...]
    relief: float
    unit: str
    is_stretched: bool = False
    """Whether it suits only part of the image, so that the rest may lie far beyond its ends."""

    @classmethod
    def of(cls, image: Image, unit: str, equalised: bool = True) -> ColourScale:
        """A rainbow. If it is `equalised`, each colour covers the same area."""
        values = _sample(image)[1]
        shares = np.linspace(_CLIPPED, 1 - _CLIPPED, len(RAINBOW))
        levels = np.quantile(values, shares)
        if not equalised:
            levels = np.linspace(levels[0], levels[-1], len(RAINBOW))
        return cls(_distinct(levels, list(RAINBOW)), _relief(image), unit)

    @classmethod
    def of_residuals(cls, observed: Image, unit: str, equalised: bool = True) -> ColourScale:
        """Blue, white and red, for what no body explains. It stays put as the model improves."""
        places, values = _sample(observed)
        level, *slopes = fitted_plane(places, values)
        sizes = np.quantile(np.abs(values - level - slopes @ places), _RESIDUAL_SHARES)
        if not equalised:
            sizes = np.linspace(0, sizes[-1], len(sizes) + 1)[1:]
        levels, depths = (np.concatenate([-a[::-1], [0], a]) for a in (sizes, _RESIDUAL_DEPTHS))
        return cls(_distinct(levels, _blue_to_red(depths)), _relief(observed), unit)

    @classmethod
    def of_angles(cls, observed: Image, of_residuals: bool) -> ColourScale:
        """An even scale from −90° to 90°: a rainbow, or blue, white and red for residuals."""
        shares = np.linspace(-1, 1, 7)
        rainbow = [RAINBOW[index] for index in (0, 1, 3, 5, 7, 9, 10)]
        colours = _blue_to_red(shares) if of_residuals else rainbow
        return cls(_distinct(90 * shares, colours), _relief(observed), "°")

    def colour(self, layer: QgsRasterLayer) -> None:
        self.colour_cells(layer)
        resample_smoothly(layer)

    def colour_cells(self, layer: QgsRasterLayer) -> None:
        """Colours a layer without a call to its provider, which is not safe in a task."""
        stops = [(value, QColor(name)) for value, name in self.stops]
        colour_raster(layer, 1, stops, self.unit, each_in_legend=True)
        if self.is_stretched:
            ramp = layer.renderer().shader().rasterShaderFunction()
            items = ramp.colorRampItemList()
            items[0].label, items[-1].label = f"≤ {items[0].label}", f"≥ {items[-1].label}"
            ramp.setColorRampItemList(items)
            layer.legend().itemsChanged.emit()

    def shade(self, layer: QgsRasterLayer) -> None:
        """Makes the layer a shading for the one beneath it."""
        renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, _SUN_AZIMUTH, _SUN_HEIGHT)
        renderer.setZFactor(self.relief)
        renderer.setOpacity(_SHADING_OPACITY)
        layer.setRenderer(renderer)
        layer.brightnessFilter().setBrightness(_BRIGHTNESS)
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
        resample_smoothly(layer)


@dataclass(frozen=True)
class Colouring:
    """How an image's colours are chosen. The `observed` image alone decides them.

    So the observed and the modelled image always share a scale, and no model changes that of the
    residual.
    """

    observed: Image
    unit: str
    equalised: bool
    of_residuals: bool
    is_angle: bool = False

    def scale(self) -> ColourScale:
        return self._scale_of(self.observed)

    def stretched_to(self, extent: QgsRectangle) -> ColourScale | None:
        """The scale for the data in an extent of the image's CRS.

        It is None where the whole image's scale serves: for angles, and for an extent that holds
        all of the data or almost none.
        """
        if self.is_angle:
            return None
        part = self.observed.within(extent, _STRETCH_ACROSS)
        x, y = (each.reshape(part.values.shape) for each in part.centres())
        in_view = (extent.xMinimum() <= x) & (x <= extent.xMaximum())
        in_view &= (extent.yMinimum() <= y) & (y <= extent.yMaximum())
        values = np.where(in_view, part.values, np.nan)
        if np.isfinite(values).sum() < _FEWEST_STRETCHED:
            # A view of only a few cells takes in those around it as well.
            values = part.values
        is_too_few = not in_view.any() or np.isfinite(values).sum() < _FEWEST_STRETCHED
        if is_too_few or self.observed.lies_within(extent):
            return None
        return dataclasses.replace(self._scale_of(part.holding(values)), is_stretched=True)

    def _scale_of(self, image: Image) -> ColourScale:
        if self.is_angle:
            return ColourScale.of_angles(image, self.of_residuals)
        scale_of = ColourScale.of_residuals if self.of_residuals else ColourScale.of
        return scale_of(image, self.unit, self.equalised)


def write_image(
    path: Path, image: Image, name: str, scale: ColourScale, metadata: dict[str, str]
) -> None:
    """Writes a GeoTIFF with one named band, and beside it the style of this scale."""
    with geotiff(path, image.grid, {name: scale.unit}, name, style=scale.colour_cells) as bands:
        bands.describe(metadata)
        bands.write(name, image.grid.whole, image.values.ravel())


def _blue_to_red(depths: Array) -> list[str]:
    return [QColor(*each).name() for each in colours_of(depths).round().astype(int).tolist()]


def _sample(image: Image) -> tuple[Array, Array]:
    """The rows and columns of some cells that are not blank, and their values."""
    known = np.flatnonzero(np.isfinite(image.values))
    known = known[:: 1 + known.size // _SAMPLE]
    if not known.size:
        return np.zeros((2, 1)), np.zeros(1)
    return np.array(np.unravel_index(known, image.values.shape), float), image.values.flat[known]


def _distinct(levels: Array, colours: list[str]) -> tuple[tuple[float, str], ...]:
    """Stops at values that are round enough to read, and all different."""
    stops: dict[float, str] = {}
    gaps = np.diff(levels)
    for level, gap, colour in zip(levels, np.fmin([np.inf, *gaps], [*gaps, np.inf]), colours):
        decimals = 1 - math.floor(math.log10(max(gap, 1e-6 * abs(level)) or 1))
        stops.setdefault(round(float(level), decimals) + 0.0, colour)
    if len(stops) == 1:
        (only,) = stops
        size = abs(only) or 1.0
        stops = {
            only - size: colours[0],
            only: colours[len(colours) // 2],
            only + size: colours[-1],
        }
    return tuple(sorted(stops.items()))


def _relief(image: Image) -> float:
    values = image.values
    rises = np.hypot(values[1:, 1:] - values[:-1, 1:], values[1:, 1:] - values[1:, :-1])
    rises = rises[rises > 0]
    cell = math.hypot(image.grid.transform[1], image.grid.transform[4])
    return float(f"{_USUAL_SLOPE * cell / np.quantile(rises, 0.9):.3g}") if rises.size else 1.0
