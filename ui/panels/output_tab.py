"""The Output tab: the preview on the map, rasters, and fields."""

from __future__ import annotations

import contextlib
from typing import Any

from qgis.PyQt.QtWidgets import QGroupBox, QPushButton, QVBoxLayout, QWidget

from ...plugin.messages import tr
from ..actions.results import Results
from ..map.preview import MODES, Preview
from ..state.session import Session
from ..widgets import Combo, NumberBox, form_in, plain_label


class OutputTab(QWidget):
    def __init__(self, session: Session, preview: Preview, options: dict[str, Any]) -> None:
        super().__init__()
        self._session = session
        self._preview = preview
        self._options = options
        self.results = results = Results(session)
        self.mode = Combo(list(zip((tr("Off"), tr("Colour"), tr("Contours")), MODES)))
        self.channel = Combo()
        self.cell = NumberBox(empty=tr("To suit the survey"))
        self.rasters = QPushButton(tr("Make rasters"))
        self.fields = QPushButton(tr("Write fields onto the survey"))
        self.copy = QPushButton(tr("Write a GeoPackage copy"))
        note = tr(
            "Modelled and residual fields for every station. "
            "Only Lodestone's own earlier fields are replaced."
        )

        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        for title, rows in (
            (tr("Preview on the map"), [(tr("Show as"), self.mode), (tr("Channel"), self.channel)]),
            (tr("Rasters"), [(tr("Cell size, m"), self.cell), (self.rasters,)]),
            (tr("Fields"), [(plain_label(note),), (self.fields,), (self.copy,)]),
        ):
            group = QGroupBox(title)
            form = form_in(group)
            for row in rows:
                form.addRow(*row)
            column.addWidget(group)
        column.addStretch()

        guard = session.notices.guard
        for combo, name in ((self.mode, "preview"), (self.channel, "preview_channel")):
            combo.chosen.connect(
                guard(
                    lambda value, name=name: (
                        options.update({name: value}),
                        session.changed.emit(),
                    ),
                    1,
                )
            )
        self.rasters.clicked.connect(
            guard(lambda: results.make_rasters(abs(self.cell.value() or 0) or None))
        )
        self.fields.clicked.connect(guard(results.write_fields))
        self.copy.clicked.connect(guard(results.write_copy))
        session.tasks.changed.connect(self._enable)

    def _enable(self) -> None:
        self.rasters.setEnabled(not self._session.tasks.running("rasters"))
        is_barred = self._session.tasks.running("fields") or self._session.survey.is_grid
        for button in (self.fields, self.copy):
            button.setEnabled(not is_barred)

    def refresh(self) -> None:
        self._enable()
        names = list(self._session.survey.choices.observed)
        if self._session.survey.choices.is_em:
            names = []
            with contextlib.suppress(ValueError):  # The profile says why there are no windows.
                names = [window.name for window in self._session.em_windows()[0]]
        chosen = self._options.get("preview_channel")
        self.channel.offer(
            [(tr("Automatic"), None), *zip(map(self._session.label_of, names), names)],
            chosen if chosen in names else None,
        )
        self.mode.set_value(self._options.get("preview", "contours"))
        self._preview.show(self.mode.value(), self.channel.value() or self._session.images.name())
