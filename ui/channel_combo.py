"""The choice of a channel, by plain names in groups, and of its unit."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QStyle, QStyleOptionComboBox, QStylePainter

from ..core.channels import CHANNELS, GROUPS
from ..core.components.conventions import REVERSED
from ..core.components.units import FACTORS
from ..plugin.messages import tr
from ..plugin.survey.readings import symbol_of
from .widgets import Combo

_HEADING = "heading"
_ARROW = 30  # pixels


def unit_options(channel: str) -> list[tuple[str, str]]:
    """A combo's entries for the units that a channel can be in, and then for their negatives."""
    units = FACTORS[CHANNELS[channel].unit]
    return [(sign + unit, sign + unit) for sign in ("", REVERSED) for unit in units]


class ChannelCombo(Combo):
    """It lists the channels in words, and when closed shows only the chosen one's symbol."""

    def __init__(self) -> None:
        super().__init__()
        self.setMaxVisibleItems(len(CHANNELS) + len(GROUPS) + 1)
        self.offer_channels(None)

    def offer_channels(self, chosen: str | None, nothing: str = "") -> None:
        """`nothing` is the text of a first entry that stands for no channel, if there is one."""
        options: list[tuple[str, Any]] = [(nothing, None)] if nothing else []
        for group in GROUPS:
            options.append((tr(group), _HEADING))
            options += [
                (f"    {tr(each.description)} ({symbol_of(name)})", name)
                for name, each in CHANNELS.items()
                if each.group == group
            ]
        self.offer(options, chosen)
        for index in (index for index, (_, value) in enumerate(options) if value == _HEADING):
            heading = self.model().item(index)
            font = heading.font()
            font.setBold(True)
            heading.setFont(font)
            heading.setEnabled(False)
        self.setToolTip(tr(CHANNELS[chosen].description) if chosen else "")
        self.updateGeometry()

    def minimumSizeHint(self) -> QSize:
        width = self.fontMetrics().horizontalAdvance(self._shown_text()) + _ARROW
        return QSize(width, super().minimumSizeHint().height())

    def _shown_text(self) -> str:
        return symbol_of(self.value()) if self.value() in CHANNELS else str(self.currentText())

    def showPopup(self) -> None:
        super().showPopup()
        self.view().scrollToTop()  # The first entry removes the channel, and must not be hidden.

    def paintEvent(self, event: Any) -> None:
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self._shown_text()
        painter = QStylePainter(self)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
