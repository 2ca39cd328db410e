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
        "The overburden is a thin sheet at the ground. Each station sees its own conductance, and "
        "each conductor the one above it. A conductor is taken to lie in a uniform field, clear "
        "of the cover, in resistive rock, and not to couple with others. Components are forward, "
        "left and up, times the system's scale."
    )


def fit_help() -> str:
    return tr(
        "Adjusts the free parameters by least squares, keeping the bodies below their ground. "
        "Without a noise, each field is weighted by its peak. The output is the whole model, with "
        "a standard deviation sd_&lt;parameter&gt; for each free one; NULL where the data leave "
        "it open. These are linearised and assume independent noise, so on real data they are "
        "lower limits. Read the log for what the data cannot resolve."
    )


def paragraphs(*texts: str) -> str:
    return "\n".join(texts)
