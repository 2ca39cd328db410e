"""The one control for the survey's image: a click flips it, and its menu has the rest."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolButton

from ...plugin.images.filters import (
    FILTERS,
    PREPARATIONS,
    REDUCTION_TO_POLE,
    TILT_ANGLE,
    UPWARD_CONTINUATION,
    filter_titles,
)
from ...plugin.images.views import OBSERVED, view_titles
from ...plugin.messages import tr
from ...plugin.runs.aem_cover import DECAY, cover_titles
from ..actions.image_files import save_images
from ..dialogs.component_window import ComponentWindow
from ..map.preview import COLOUR, CONTOURS, MODE_KEY, OFF, mode_in
from ..session import Session

FLIP_KEY = "I"
SURVEY_KEY = "Shift+I"
_HEIGHTS = (0.5, 1, 2, 5, 10)  # line spacings
_ALWAYS_FITS = "Observed: RTP, up 200 m"  # A longer text is elided before it would widen the dock.
_AROUND_TEXT = 36  # pixels, for the margins and the arrow


def _views() -> dict[str | None, str]:
    return dict([*view_titles().items(), (None, tr("No image"))])


def _text(view: str | None) -> str:
    return tr("Map: {view}", view=_views()[view])


def _button_tip() -> str:
    return tr(
        "Click, or press {key}, to flip the map between observed, modelled and residual. The arrow "
        "has filters, colours and the model's contours. {other} steps through the model's surveys.",
        key=FLIP_KEY,
        other=SURVEY_KEY,
    )


class ImageButton(QToolButton):
    """`bring_into_view` is called whenever the user asks for another image.

    `options` are the workbench's, and hold how the model's field is drawn over the image.
    """

    def __init__(
        self, session: Session, bring_into_view: Callable[[], None], options: dict[str, Any]
    ) -> None:
        super().__init__()
        self._session = session
        self._options = options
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

    def refresh(self) -> None:
        view = self._images.settings.view
        chosen = None if view is None else self._images.look().filter
        text, tip = _text(view), _button_tip()
        if (overburden := self._images.overburden_field()) is not None:
            text = tr("Map: Decay") if overburden == DECAY else tr("Map: Overburden")
        elif chosen is not None:
            text = f"{_views()[view]}: {chosen.short_title}"
            tip = f"{_views()[view]}, {chosen.title}.\n{tip}"
        self.setText(text)
        self.setToolTip(tip)
        # Wide enough for any view, so that a flip does not move the controls beside it.
        texts = [text, *map(_text, _views())]
        if chosen is not None:
            texts = [f"{title}: {chosen.short_title}" for title in view_titles().values()]
        width = self.fontMetrics().horizontalAdvance
        self.setMinimumWidth(min(max(map(width, texts)), width(_ALWAYS_FITS)) + _AROUND_TEXT)
        has_data = self._images.name() is not None
        # A model with no data still has a field to draw, which the menu chooses.
        self.setEnabled(has_data or self._session.model.layer is not None)
        self.flip.setEnabled(has_data)

    def _flip(self) -> None:
        if self._images.name() is None:
            raise ValueError(tr("There are no data to show. Choose them in the Survey tab."))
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
        if images.name() is None:
            self._offer_preview(menu)
            return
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
            self._offer_overburden(menu)
        else:
            self._offer_filters(menu)
        menu.addSeparator()
        self._offer_colours(menu)
        self._offer_preview(menu)
        menu.addSeparator()
        saving = (
            tr("Save as a raster")
            if images.overburden_field()
            else tr("Save observed, modelled and residual rasters")
        )
        menu.addAction(saving).triggered.connect(
            self._session.notices.guard(partial(save_images, self._session))
        )

    def _offer_overburden(self, menu: QMenu) -> None:
        is_found = self._session.survey.choices.finds_cover
        for name, title in cover_titles().items():
            text = title if is_found else tr("{title} (estimate the overburden first)", title=title)
            is_chosen = name == self._images.overburden_field()
            self._offer(menu, text, is_chosen, of_cover=name).setEnabled(is_found)

    def _offer_filters(self, menu: QMenu) -> None:
        """Offers the filters that suit the channel, in the order in which they are applied."""
        rules = self._images.filter_rules()
        if rules is None:
            return
        if not (suited := list(filter(rules.suits, FILTERS))):
            if not rules.covers_area:
                menu.addAction(tr("Filters need lines that cover an area")).setEnabled(False)
            return
        chosen = self._images.look().filter
        steps = () if chosen is None else chosen.steps
        titles = filter_titles()

        def offer(where: QMenu, text: str, name: str, is_on: bool, **changes: Any) -> None:
            others = [each for each in steps if each != name]
            filters = others if is_on else rules.added(others, name)
            self._offer(where, text, is_on, filters=filters, **changes)

        self._offer(menu, tr("No filter"), chosen is None, filters=[])
        if REDUCTION_TO_POLE in suited:
            offer(menu, titles[REDUCTION_TO_POLE], REDUCTION_TO_POLE, REDUCTION_TO_POLE in steps)
        if UPWARD_CONTINUATION in suited:
            heights = menu.addMenu(titles[UPWARD_CONTINUATION])
            now = 0.0 if chosen is None else chosen.height
            level = [each for each in steps if each != UPWARD_CONTINUATION]
            self._offer(heights, tr("None"), not now, filters=level)
            for height in sorted({*self._heights(), now} - {0.0}):
                offer(heights, f"{height:g} m", UPWARD_CONTINUATION, height == now, height=height)
            heights.menuAction().setCheckable(True)
            heights.menuAction().setChecked(bool(now))
            menu.addSeparator()
        for name in suited:
            if name not in PREPARATIONS:
                offer(menu, titles[name], name, name in steps)

    def _offer_colours(self, menu: QMenu) -> None:
        settings, chosen = self._images.settings, self._images.look().filter
        # The tilt angle always has the same scale, from −90° to 90°.
        if chosen is None or chosen.name != TILT_ANGLE:
            stretched, equalised = settings.stretched, settings.equalised
            self._offer(menu, tr("Stretch colours to the view"), stretched, stretched=not stretched)
            self._offer(menu, tr("Linear colours"), not equalised, equalised=not equalised)
        self._offer(menu, tr("Sun shading"), settings.shaded, shaded=not settings.shaded)

    def _offer_preview(self, menu: QMenu) -> None:
        modes = menu.addMenu(tr("Model's field"))
        for mode, title in ((CONTOURS, tr("Contours")), (COLOUR, tr("Colour")), (OFF, tr("Off"))):
            action = modes.addAction(title)
            action.setCheckable(True)
            action.setChecked(mode == mode_in(self._options))
            action.triggered.connect(self._session.notices.guard(partial(self._preview_as, mode)))

    def _preview_as(self, mode: str) -> None:
        self._options[MODE_KEY] = mode
        self._session.changed.emit()

    def _heights(self) -> list[float]:
        """Round heights that suit the survey's scale."""
        views = self._images.views
        spacing = 0.0 if views is None else views.spacing
        return [float(f"{share * float(f'{spacing:.1g}'):.2g}") for share in _HEIGHTS]
