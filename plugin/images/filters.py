"""The filters that an image can be seen through, with their units and warnings."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ...core import AmbientField
from ...core.channels import CHANNELS, normalised_source_strength
from ...core.constants import Array
from ...core.direction import TENSOR, VECTOR
from ...core.images import derived_field
from ...core.images.derived_field import DerivedField
from ...core.images.filters import LEAST_INCLINATION, Spectrum, padded_shape, tilt_angle
from ...core.measured_tensor import (
    tensor_channels,
    tensor_element,
    vertical_gradient_channels,
    whole_tensor,
)
from ..files.grid import Grid
from ..messages import Progress, tr
from .colours import Colouring
from .image import Image, most_cells

VERTICAL_DERIVATIVE = "vertical_derivative"
TOTAL_GRADIENT = "total_gradient"
UPWARD_CONTINUATION = "upward_continuation"
REDUCTION_TO_POLE = "reduction_to_pole"
SOURCE_STRENGTH = "normalised_source_strength"
TILT_ANGLE = "tilt_angle"
FILTERS = (
    *(VERTICAL_DERIVATIVE, TOTAL_GRADIENT, UPWARD_CONTINUATION, REDUCTION_TO_POLE),
    *(SOURCE_STRENGTH, TILT_ANGLE),
)
PREPARATIONS = (REDUCTION_TO_POLE, UPWARD_CONTINUATION)
"""The filters that leave a field like the one measured, and so may come before another."""
NOT_FIELDS = (TOTAL_GRADIENT, SOURCE_STRENGTH, TILT_ANGLE, "nss")
"""The filters and channels that do not obey Laplace's equation, as a filter's input must."""
COMPONENTS = (*VECTOR, *TENSOR)
"""The filters that derive a channel, and have its name."""
DERIVED_FROM = ("tmi", "tmi_linear", "b_d")
"""The channels whose grids give the `COMPONENTS`, and so the source strength."""
_TOTAL_FIELD_GRADIENT = ("tmi_n", "tmi_e", "tmi_d")
_VERTICAL = AmbientField(1, 90, 0)
# Degrees of inclination, at which noise across the meridian is amplified four times.
_LOW_INCLINATION, _LOW_FOR_COMPONENTS = 30.0, 15.0


def filter_titles() -> dict[str, str]:
    titles = (
        tr("Vertical derivative"),
        tr("Total gradient"),
        tr("Upward continuation"),
        tr("Reduction to the pole"),
        tr("Normalised source strength"),
        tr("Tilt angle"),
    )
    return dict(zip(FILTERS, titles))


def measured_channels(name: str, channel: str, observed: Collection[str]) -> tuple[str, ...]:
    """The observed gradients from which a filter of `channel` is had without a transform."""
    family = "g" if channel.startswith("g_") else "b"
    if name == SOURCE_STRENGTH and family == "b":
        return tuple(tensor_channels(observed, family))
    if name != TILT_ANGLE:
        return ()
    if not channel.startswith(("b_", "g_")) and set(_TOTAL_FIELD_GRADIENT) <= set(observed):
        return _TOTAL_FIELD_GRADIENT
    return tuple(vertical_gradient_channels(observed, family))


def low_latitude_cautions(field: AmbientField) -> list[str]:
    """The warning, if any, that goes with whatever is derived from the total field."""
    if abs(field.inclination) >= _LOW_FOR_COMPONENTS:
        return []
    text = tr(
        "At this low latitude (inclination {inclination:g}°) the total field hardly shows what "
        "strikes along the magnetic meridian, so what is derived from it has stripes that way.",
        inclination=field.inclination,
    )
    if abs(field.inclination) < derived_field.LEAST_INCLINATION:
        text += " " + tr("The gain is limited, so anomalies come out too weak.")
    return [text]


def too_strong_caution() -> str:
    return tr(
        "An anomaly is too strong beside the ambient field for its components to be derived, and "
        "the result is wrong near it. Check the ambient field, and look for spikes in the data."
    )


def require_filterable(grid: Grid) -> None:
    """Raises before anything is read if the grid is too small, or too large for memory."""
    if min(grid.rows, grid.columns) < 3:
        raise ValueError(tr("A grid needs at least three rows and columns to be filtered."))
    excess = math.prod(padded_shape(grid.rows, grid.columns)) / most_cells()
    if excess > 1:
        cell = math.hypot(grid.transform[1], grid.transform[4])
        raise ValueError(
            tr(
                "A grid of {rows:,} by {columns:,} cells is too large to filter in this machine's "
                "memory. Clip it, or resample it to a cell size of {fits:g}.",
                rows=grid.rows,
                columns=grid.columns,
                fits=cell * math.ceil(1.1 * math.sqrt(excess)),
            )
        )


def spectrum_steps(image: Image) -> Array:
    """The steps of an image that can be filtered. For any other it raises a ValueError."""
    require_filterable(image.grid)
    if not np.isfinite(steps := image.steps()).all():
        raise ValueError(tr("The grid lies outside its CRS. Check that CRS."))
    return steps


@dataclass(frozen=True)
class Filter:
    """A chain of filters that ends in `name`, which is one of FILTERS or COMPONENTS.

    The grid is first reduced to the pole if `at_pole`, and continued upward by any `height` in m.
    Those two commute with each other and with the derivatives, so no other order is needed.

    Reduction needs the ambient `field`, and so does what is derived from the total field. The tilt
    angle of `tmi` is exact with it, and without it takes the anomaly to be weak.
    """

    name: str
    height: float = 0.0
    field: AmbientField | None = None
    channel: str = "tmi"
    """What the filtered grid holds."""
    measured: tuple[str, ...] = ()
    """The `measured_channels`. With any, the result comes from `of_measured`."""
    at_pole: bool = False

    def __post_init__(self) -> None:
        if self.measured and (self.at_pole or self.height):
            raise ValueError("Measured gradients are used as they are, with no filter before")
        if self.at_pole and self.is_derived:
            raise ValueError("The components are derived from the field as it was measured")

    @property
    def steps(self) -> tuple[str, ...]:
        """The names of the filters, in the order in which they are applied."""
        is_applied = {REDUCTION_TO_POLE: self.at_pole, UPWARD_CONTINUATION: self.height > 0}
        before = [name for name in PREPARATIONS if is_applied[name] and name != self.name]
        return (*before, self.name)

    @property
    def title(self) -> str:
        return ", ".join(map(self._title_of, self.steps))

    def _title_of(self, step: str) -> str:
        if step == UPWARD_CONTINUATION:
            return tr("continued up {height:g} m", height=self.height)
        if step in COMPONENTS:
            return tr("derived {channel}", channel=step)
        return filter_titles()[step].lower()

    @property
    def short_title(self) -> str:
        """The chain in the usual abbreviations, such as "RTP, 1VD"."""
        short = {
            REDUCTION_TO_POLE: tr("RTP"),
            UPWARD_CONTINUATION: tr("up {height:g} m", height=self.height),
            VERTICAL_DERIVATIVE: tr("1VD"),
            TOTAL_GRADIENT: tr("TG") if len(self.steps) > 1 else tr("total gradient"),
            SOURCE_STRENGTH: tr("NSS"),
            TILT_ANGLE: tr("tilt"),
        }
        return ", ".join(short.get(step, step) for step in self.steps)

    @property
    def is_derived(self) -> bool:
        """Whether the result needs the magnetic vector or tensor, and they were not measured."""
        return self.name in (SOURCE_STRENGTH, *COMPONENTS) and not self.measured

    @property
    def residual_is_difference(self) -> bool:
        """Whether the residual is the filtered data less the filtered model.

        The tilt of the data less the model would stay as bold however small that became, and the
        total field less the model is not a total field from which to derive a tensor.
        """
        return self.name in (SOURCE_STRENGTH, TILT_ANGLE)

    def colouring(
        self, observed: Image, unit: str, equalised: bool, of_residuals: bool
    ) -> Colouring:
        """The colours for the filtered data, or their residual. `unit` is the unfiltered one."""
        is_angle = self.name == TILT_ANGLE
        return Colouring(observed, self.unit(unit), equalised, of_residuals, is_angle)

    def unit(self, of_values: str) -> str:
        if self.name == TILT_ANGLE:
            return "°"
        if self.name in (SOURCE_STRENGTH, *COMPONENTS):
            return CHANNELS["nss" if self.name == SOURCE_STRENGTH else self.name].unit
        is_gradient = self.name in (VERTICAL_DERIVATIVE, TOTAL_GRADIENT)
        if not is_gradient:
            return of_values
        return of_values + "²" if of_values.endswith("/m") else f"{of_values}/m"

    def cautions(self) -> list[str]:
        if self.field is None:
            return []
        if self.is_derived and self.channel != "b_d":
            return low_latitude_cautions(self.field)
        if REDUCTION_TO_POLE not in self.steps or abs(self.field.inclination) >= _LOW_INCLINATION:
            return []
        text = tr(
            "At this low latitude (inclination {inclination:g}°) reduction to the pole stretches "
            "anomalies and noise along the magnetic meridian. Prefer the total gradient.",
            inclination=self.field.inclination,
        )
        limited = tr("Its gain is limited, so anomalies come out too weak.")
        return [f"{text} {limited}" if abs(self.field.inclination) < LEAST_INCLINATION else text]

    def of(self, image: Image, progress: Progress) -> Image:
        spectrum = Spectrum(image.values, spectrum_steps(image), progress.part(0, 0.6).reach)
        if self.is_derived:
            # A strong total field does not obey Laplace's equation, but its components do, so it
            # is they that are continued.
            derived = self._derived(spectrum, progress.part(0.6, 1))
            if self.name == SOURCE_STRENGTH:
                return image.holding(derived.source_strength(self.height))
            axes = map("ned".index, self.name[2:])
            return image.holding(derived.component(*axes, height=self.height))
        spectrum = self._prepared(spectrum)
        if self.name == TILT_ANGLE:
            return image.holding(self._tilt_angle(spectrum, progress.part(0.6, 1)))
        if self.name == VERTICAL_DERIVATIVE:
            return image.holding(spectrum.vertical_derivative())
        if self.name == TOTAL_GRADIENT:
            return image.holding(spectrum.total_gradient())
        return image.holding(spectrum.values())

    def _prepared(self, spectrum: Spectrum) -> Spectrum:
        if REDUCTION_TO_POLE in self.steps:
            if self.field is None:
                raise ValueError(tr("The ambient field is needed to reduce to the pole."))
            spectrum = spectrum.at_pole(self.field.inclination, self.field.declination)
        return spectrum.at_height(self.height) if self.height else spectrum

    def of_measured(self, values: Mapping[str, Array]) -> Array:
        """The result at each station or cell, from the values of the `measured` channels."""
        family = self.measured[0].partition("_")[0]
        if self.name == SOURCE_STRENGTH:
            return normalised_source_strength(whole_tensor(values, family))
        if self.measured == _TOTAL_FIELD_GRADIENT:
            return tilt_angle(*(values[name] for name in self.measured))
        return tilt_angle(*(tensor_element(values, family, each) for each in ("nd", "ed", "dd")))

    def within_range(self, gridded: Image) -> Image:
        """A grid of `of_measured`, without the overshoot of the surface between the lines."""
        limits = (-90.0, 90.0) if self.name == TILT_ANGLE else (0.0, math.inf)
        return gridded.holding(gridded.values.clip(*limits))

    def _tilt_angle(self, spectrum: Spectrum, progress: Progress) -> Array:
        if self.field is not None and self.channel == "tmi" and not self.at_pole:
            derived = self._derived(spectrum, progress)
            if derived.is_converged:
                return derived.tilt_angle()
        return spectrum.tilt_angle()

    def _derived(self, spectrum: Spectrum, progress: Progress) -> DerivedField:
        field = _VERTICAL if self.channel == "b_d" else self.field
        if field is None:
            raise ValueError(tr("The ambient field is needed to derive the components."))
        derived = DerivedField(spectrum, field, self.channel != "tmi", progress.reach)
        if not derived.is_converged:
            progress.warn(too_strong_caution())
        return derived
