"""Paragraphs that the help of several algorithms shares."""

from __future__ import annotations

from ...messages import tr


def heights_help() -> str:
    return tr(
        "Heights come from an elevation; else from a clearance above a DEM or a ground "
        "elevation; else from the geometry's Z. They must be on the same datum as the bodies' "
        "ground. The advanced parameters take them in feet."
    )


def field_help() -> str:
    return tr(
        "The ambient field is the one typed; else the IGRF at the model on the date given; else "
        "the one stored in the model. Components are true north, east and down."
    )


def regional_help() -> str:
    return tr(
        "Observed data are compared with the first channel. The regional is the least-squares "
        "fit to what the model leaves, and the residual is observed − modelled − regional. "
        "R² is 1 − var(residual)/var(observed), each after its own best regional."
    )


def aem_help() -> str:
    return tr(
        "The overburden is a thin sheet, at the ground or at a depth. Each station sees its own "
        "conductance, and each conductor the one above it. A conductor is taken to lie in a "
        "uniform field, clear of the cover, in resistive rock, and not to couple with others. "
        "Components are forward, left and up, times the system's scale."
    )


def fit_help() -> str:
    return tr(
        "Adjusts the free parameters, keeping the bodies below their ground. The output is the "
        "whole model. Each free parameter, and the depth to top, depth, volume and moment, has a "
        "90% interval from lo_&lt;name&gt; to hi_&lt;name&gt;; for east and north, in metres from "
        "the body's point. sd_&lt;parameter&gt; is a standard deviation. They are NULL where the "
        "data leave a value open. Read the log for what the data cannot resolve."
    )


def grid_help() -> str:
    return tr(
        "A grid can stand in for the flight lines. Its cells are then the stations, and its first "
        "band the data. Give the height at which it was flown."
    )


def background_help() -> str:
    return tr(
        "A background of other geology, line levels and noise is learnt from the data, and weak "
        "priors keep the bodies like rock; set_by_prior names the values that they set. Give the "
        "line field, if there is one. Plain least squares has neither: it gives a higher R², and "
        "on real data a worse body with intervals that are far too narrow."
    )


def paragraphs(*texts: str) -> str:
    return "\n".join(texts)
