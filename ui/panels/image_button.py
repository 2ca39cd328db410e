"""The one control for the survey's image: a click flips it, and its menu has the rest."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolButton

from ...plugin.images.filters import UPWARD_CONTINUATION, filter_titles
from ...plugin.images.views import OBSERVED, view_titles
from ...plugin.messages import tr
from ...plugin.runs.aem_cover import DECAY, cover_titles
from ..actions.image_files import save_images
from ..dialogs.component_window import ComponentWindow
from ..session import Session

FLIP_KEY = "I"
SURVEY_KEY = "Shift+I"
_HEIGHTS = (0.5, 1, 2, 5, 10)  # line spacings


def _views() -> dict[str | None, str]:
    return dict([*view_titles().items(), (None, tr("No image"))])


def _text(view: str | None) -> str:
    return tr("Map: {view}", view=_views()[view])


class ImageButton(QToolButton):
    """`bring_into_view` is called whenever the user asks for another image."""

    def __init__(self, session: Session, bring_into_view: Callable[[], None]) -> None:
        super().__init__()
        self._session = session
        self._images = session.images
        self._bring_into_view = bring_into_view
        guard = session.notices.guard
        self.components = ComponentWindow(session, self)
        self.flip = QAction(tr("Flip the image"), self)
        self.flip.setShortcut(FLIP_KEY)
        self.flip.triggered.connect(guard(self._flip))
        self.next_survey = QAction(tr("Next survey"), self)
        self.next_survey.setShortcut(SURVEY_KEY)
        self.next_survey.triggered.connect(guard(self._flip_survey))
        self.clicked.connect(guard(self._flip))
        self.setMenu(QMenu(self))
        self.menu().aboutToShow.connect(guard(self.fill_menu))
        self.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self.setToolTip(
            tr(
                "The image on the map. A click, or the key {key}, flips between observed, modelled "
                "and residual. The arrow has filters, colours, saving, and the model's other "
                "surveys, which {other} steps through.",
                key=FLIP_KEY,
                other=SURVEY_KEY,
            )
        )
        widest = max(self.fontMetrics().horizontalAdvance(_text(view)) for view in _views())
        self.setMinimumWidth(widest + 36)

    def refresh(self) -> None:
        view = self._images.settings.view
        is_filtered = view is not None and self._images.look().filter is not None
        self.setText(tr("{text}, filtered", text=_text(view)) if is_filtered else _text(view))
        if (of_cover := self._images.overburden_field()) is not None:
            self.setText(tr("Map: Decay") if of_cover == DECAY else tr("Map: Cover"))
        has_data = self._images.name() is not None
        self.setEnabled(has_data)
        self.flip.setEnabled(has_data)

    def _flip(self) -> None:
        self._images.flip()
        self._bring_into_view()

    def _flip_survey(self) -> None:
        """Goes to the ticked survey, or else to any of the model's, that was shown longest ago."""
        joint = self._session.joint
        sharing, ticked = joint.sharing(), joint.ticked()
        if key := next((each for each in sharing if each in ticked or not ticked), None):
            self._show_survey(joint.layer(key))

    def _show_survey(self, layer: Any) -> None:
        if self._session.tasks.running("fit"):
            raise ValueError(tr("A fit is running. Wait for it, or stop it."))
        self._session.setups.flip_to(layer)

    def _change(self, **changes: Any) -> None:
        self._images.change(**{"view": self._images.settings.view or OBSERVED} | changes)
        self._bring_into_view()

    def _offer(self, menu: QMenu, text: str, is_chosen: bool, **changes: Any) -> QAction:
        action = menu.addAction(text)
        action.setCheckable(True)
        action.setChecked(is_chosen)
        action.triggered.connect(self._session.notices.guard(partial(self._change, **changes)))
        return action

    def fill_menu(self) -> None:
        images = self._images
        settings = images.settings
        menu = self.menu()
        menu.clear()
        for view, title in _views().items():
            is_chosen = view == settings.view and images.overburden_field() is None
            self._offer(menu, title, is_chosen, view=view, of_cover=None)
        if len(names := self._session.channels.usable_fields()) > 1:
            channels = menu.addMenu(tr("Channel"))
            for name in names:
                label = self._session.channels.label_of(name)
                self._offer(channels, label, name == images.name(), name=name, of_cover=None)
            if not self._session.survey.choices.is_em:
                action = menu.addAction(tr("Channels side by side…"))
                action.triggered.connect(self._session.notices.guard(self.components.bring_up))
        for layer in map(self._session.project.mapLayer, self._session.joint.sharing()):
            action = menu.addAction(tr("Show {survey}", survey=layer.name().replace("&", "&&")))
            flip = partial(self._show_survey, layer)
            action.triggered.connect(self._session.notices.guard(flip))
        menu.addSeparator()
        if self._session.survey.choices.is_em:
            self._offer_cover(menu)
        else:
            self._offer_filters(menu)
        menu.addSeparator()
        self._offer(menu, tr("Equalised colours"), settings.equalised, equalised=True)
        self._offer(menu, tr("Linear colours"), not settings.equalised, equalised=False)
        self._offer(menu, tr("Sun shading"), settings.shaded, shaded=not settings.shaded)
        menu.addSeparator()
        saving = (
            tr("Save as a raster") if images.overburden_field() else tr("Save all three as rasters")
        )
        menu.addAction(saving).triggered.connect(
            self._session.notices.guard(partial(save_images, self._session))
        )

    def _offer_cover(self, menu: QMenu) -> None:
        is_found = self._session.survey.choices.finds_cover
        for name, title in cover_titles().items():
            text = title if is_found else tr("{title} (find the cover first)", title=title)
            is_chosen = name == self._images.overburden_field()
            self._offer(menu, text, is_chosen, of_cover=name).setEnabled(is_found)

    def _offer_filters(self, menu: QMenu) -> None:
        images = self._images
        chosen = images.look().filter
        self._offer(menu, tr("No filter"), chosen is None, filter=None)
        for name, title in filter_titles().items():
            is_chosen = chosen is not None and chosen.name == name
            if name == UPWARD_CONTINUATION:
                heights = menu.addMenu(title)
                for height in self._heights():
                    is_this = is_chosen and height == images.settings.height
                    self._offer(heights, f"{height:g} m", is_this, filter=name, height=height)
                action = heights.menuAction()
            else:
                action = self._offer(menu, title, is_chosen, filter=name)
            action.setEnabled(images.filter_named(name) is not None)

    def _heights(self) -> list[float]:
        """Round heights that suit the survey's scale."""
        views = self._images.views
        spacing = 0.0 if views is None else views.spacing
        return [float(f"{share * float(f'{spacing:.1g}'):.2g}") for share in _HEIGHTS]
