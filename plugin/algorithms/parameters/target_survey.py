"""The survey of findtargets and fittargets, which may be magnetic or airborne EM."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm

from ...runs.aem_windows import COMPONENTS
from . import aem
from .definitions import advanced
from .inputs import Inputs


def add_em_survey(algorithm: QgsProcessingAlgorithm) -> None:
    """Its parameters are advanced ones, so that they do not crowd the form of a magnetic survey."""
    before = {each.name() for each in algorithm.parameterDefinitions()}
    aem.add_system(algorithm, with_fields=True, optional=True)
    aem.add_observed(algorithm)
    aem.add_heading(algorithm)
    for parameter in algorithm.parameterDefinitions():
        if parameter.name() not in before:
            advanced(parameter)


def is_em_survey(inputs: Inputs) -> bool:
    return any(inputs.given(f"OBSERVED_{letter.upper()}") for letter in COMPONENTS)
