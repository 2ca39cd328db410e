"""Paragraphs that the help of several algorithms shares."""

from __future__ import annotations

from ...messages import tr


def heights_help() -> str:
    return tr(
        "The sensor's height is taken from the first of these that is given: an elevation; a "
        "clearance above a DEM or a ground elevation; the geometry's Z. It must be on the same "
        "datum as the bodies' ground elevations. For heights in feet, see the advanced parameters."
    )


def field_help() -> str:
    return tr(
        "The ambient field is taken from the first of these that is given: typed values; a date "
        "for the IGRF; the field stored in the model. Components are true north, east and down."
    )


def regional_help() -> str:
    return tr(
        "Observed data are compared with the first channel. The regional is fitted to observed − "
        "modelled by least squares, and the residual is observed − modelled − regional. R² is 1 − "
        "var(residual)/var(observed), each after removing its own best regional."
    )


def aem_help() -> str:
    return tr(
        "The overburden is modelled as a thin sheet, at or below the ground surface. Its "
        "conductance may vary between stations; each conductor uses the value above it. "
        "Conductors are assumed to lie in resistive rock below the overburden, and not to couple "
        "with each other, and a sphere to lie in a uniform field. Components are forward, left "
        "and up, times the system's scale."
    )


def fit_help() -> str:
    return tr(
        "Adjusts the free parameters, keeping the bodies below the ground. The output is the "
        "whole model. Each free parameter, and the depth to top, depth, volume and moment, has a "
        "90% interval from lo_&lt;name&gt; to hi_&lt;name&gt;; for east and north, in metres from "
        "the body's position. sd_&lt;parameter&gt; is a standard deviation. These are NULL where "
        "the data do not constrain a value. Read the log for what the data cannot resolve."
    )


def grid_help() -> str:
    return tr(
        "A grid can stand in for the flight lines. Its cells are then the stations, and its first "
        "band the data. Give the height at which it was flown."
    )


def background_help() -> str:
    return tr(
        "The geological background, line levels and noise are estimated from the data, and weak "
        "priors keep the bodies geologically plausible; set_by_prior lists the values that depend "
        "mainly on the priors. Give the line field, if there is one. Plain least squares has no "
        "background or priors: it gives a higher R², but on field data a less accurate body, with "
        "intervals that are far too narrow."
    )


def paragraphs(*texts: str) -> str:
    return "\n".join(texts)
