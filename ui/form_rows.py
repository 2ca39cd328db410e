"""Builds a form from its rows, and hides the rows that do not apply."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QFormLayout, QWidget

from .widgets import form_in


def form_of(*rows: tuple[str, QWidget, str], labels_above: bool = False) -> QWidget:
    """A form with no margins. Each row is a label, a widget and its tip."""
    holder = QWidget()
    form = form_in(holder)
    form.setContentsMargins(0, 0, 0, 0)
    if labels_above:
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)
    for label, widget, tip in rows:
        widget.setToolTip(tip)
        form.addRow(label, widget)
    return holder


def show_row(widget: QWidget, is_shown: bool, new_label: str = "") -> None:
    """Shows or hides a widget that is in a form, together with its label."""
    label = widget.parentWidget().layout().labelForField(widget)
    widget.setVisible(is_shown)
    label.setVisible(is_shown)
    if new_label:
        label.setText(new_label)
