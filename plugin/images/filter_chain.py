"""Which filters suit a channel, and which of them may be chained."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ...core import AmbientField
from ...core.channels import CHANNELS
from .filters import (
    DERIVED_FROM,
    NOT_FIELDS,
    PREPARATIONS,
    REDUCTION_TO_POLE,
    SOURCE_STRENGTH,
    TILT_ANGLE,
    UPWARD_CONTINUATION,
    Filter,
    measured_channels,
)


@dataclass(frozen=True)
class FilterRules:
    """The rules for filtering one `channel` of a survey, which has all the `observed` ones.

    A chain has any of the `PREPARATIONS`, and then at most one other filter. So nothing ever
    follows the total gradient, the source strength or the tilt angle.
    """

    channel: str
    observed: Collection[str]
    field: AmbientField
    covers_area: bool
    """Whether the channel is gridded over an area, as a transform needs."""

    def suits(self, name: str) -> bool:
        return self._can_transform(name) or bool(self._measured(name))

    def chain(self, names: Collection[str], height: float) -> Filter | None:
        """The chain of those of these filters that suit the channel and the last filter."""
        suited = [name for name in names if self.suits(name)]
        if height <= 0:
            suited = [name for name in suited if name != UPWARD_CONTINUATION]
        last = next((name for name in suited if name not in PREPARATIONS), None)
        before = [name for name in PREPARATIONS if name in suited]
        if last is None:
            if not before:
                return None
            last = before.pop()
        before = [name for name in before if self._can_join(name, last)]
        if not before and (measured := self._measured(last)):
            return Filter(last, measured=measured)
        steps = (*before, last)
        needs_field = {REDUCTION_TO_POLE, SOURCE_STRENGTH, TILT_ANGLE} & set(steps)
        return Filter(
            last,
            height if UPWARD_CONTINUATION in steps else 0.0,
            self.field if needs_field else None,
            self.channel,
            at_pole=REDUCTION_TO_POLE in before,
        )

    def added(self, names: Collection[str], name: str) -> list[str]:
        """These filters with one more, less any that cannot be in a chain with it."""
        return [*(each for each in names if self._can_join(each, name)), name]

    def _can_join(self, one: str, other: str) -> bool:
        pair = {one, other}
        # The source strength hardly depends on the field's direction, and is derived with the true
        # one.
        if one == other or pair == {REDUCTION_TO_POLE, SOURCE_STRENGTH}:
            return False
        return not pair.isdisjoint(PREPARATIONS) and all(map(self._can_transform, pair))

    def _measured(self, name: str) -> tuple[str, ...]:
        return measured_channels(name, self.channel, self.observed)

    def _can_transform(self, name: str) -> bool:
        channel = self.channel
        if not self.covers_area or channel in NOT_FIELDS:
            return False
        if name == REDUCTION_TO_POLE:
            return channel.startswith("tmi")
        if name == SOURCE_STRENGTH:
            return channel in DERIVED_FROM
        # The tilt of a horizontal component does not peak over a source.
        is_horizontal = channel in CHANNELS and bool(CHANNELS[channel].axes.strip("d"))
        return not (name == TILT_ANGLE and is_horizontal)
