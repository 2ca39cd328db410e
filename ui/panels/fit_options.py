"""The options of a fit: which stations count, their noise, and how the search is made."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QAction, QCheckBox, QLineEdit, QPushButton, QToolButton, QWidget

from ...plugin.messages import tr
from ..session import Session
from ..state.fit_state import SCOPES
from ..widgets import Combo, NumberBox, form_in, number_text, side_by_side


class FitOptions(QWidget):
    """`draw_window` starts the map tool that draws the fit window."""

    def __init__(self, session: Session, draw_window: QAction) -> None:
        super().__init__()
        self._session = session
        labels = (tr("In the window"), tr("All stations"), tr("This line"), tr("Selected stations"))
        self.scope = Combo(list(zip(labels, SCOPES)))
        self.within = NumberBox()
        self.reset = QPushButton(tr("Reset the window"))
        self.noise = QLineEdit()
        self.switches = {
            "robust": QCheckBox(tr("Limit the pull of outliers")),
            "other_starts": QCheckBox(tr("Try several starting models")),
            "plain": QCheckBox(tr("Plain least squares")),
            "conductance": QCheckBox(tr("Fit the overburden too")),
        }
        self._lay_out(draw_window)

        guard = session.notices.guard
        for signal in (
            self.scope.chosen,
            self.noise.editingFinished,
            *(switch.clicked for switch in self.switches.values()),
        ):
            signal.connect(guard(self._store))
        for signal in (self.within.edited, self.reset.clicked):
            signal.connect(guard(self._reset_window))

    def _lay_out(self, draw_window: QAction) -> None:
        self.scope.setToolTip(tr("The stations to fit. The window is dashed on the map."))
        self.reset.setToolTip(tr("The next fit chooses a new window around each body's anomaly."))
        self.noise.setToolTip(
            tr("Its standard deviation: one value, or one for each channel or time window.")
        )
        self.switches["plain"].setToolTip(
            tr("No background and no priors: a higher R², and on real data a worse body.")
        )
        drawing = QToolButton()
        drawing.setDefaultAction(draw_window)
        form = form_in(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(tr("Stations"), side_by_side(self.scope, drawing))
        form.addRow(tr("Window radius, m"), self.within)
        form.addRow(self.reset)
        form.addRow(tr("Noise"), self.noise)
        for switch in self.switches.values():
            form.addRow(switch)

    def _store(self) -> None:
        switches = {name: box.isChecked() for name, box in self.switches.items()}
        self._session.fits.change(scope=self.scope.value(), noise=self.noise.text(), **switches)

    def _reset_window(self) -> None:
        radius = self.within.value()
        if radius is not None and radius <= 0:
            self.within.set_value(self._session.fits.settings.within)
            raise ValueError(tr("The window's radius must be greater than 0, or left empty."))
        self._session.fits.change(within=radius, circles=(), drawn=False)

    def refresh(self) -> None:
        settings = self._session.fits.settings
        choices = self._session.survey.choices
        self.scope.set_value(settings.scope)
        self.within.show_value(settings.within)
        radii = ", ".join(number_text(radius, 3) for _, _, radius in settings.circles)
        self.within.lineEdit().setPlaceholderText(radii or tr("automatic"))
        self.within.setEnabled(settings.scope == "near")
        self.reset.setVisible(settings.scope == "near" and settings.drawn)
        if not self.noise.hasFocus():
            self.noise.setText(settings.noise)
        for name, box in self.switches.items():
            box.setChecked(getattr(settings, name))
        is_even = choices.is_em and choices.cover is None and not choices.finds_cover
        self.switches["conductance"].setVisible(is_even)
        is_by_peak = choices.is_em and settings.plain
        self.noise.setPlaceholderText(tr("by each peak") if is_by_peak else tr("automatic"))
