"""Which kinds of body and which rock properties suit the surveys in hand."""

from __future__ import annotations

from ..core.bodies import KINDS, ORDNANCE, Body
from ..core.channels import needs_field
from ..core.parameters import Parameter
from ..plugin.survey.choices import SurveyChoices
from .session import Session

MAGNETICS, GRAVITY, EM = "magnetics", "gravity", "EM"


def methods_of(choices: SurveyChoices) -> set[str]:
    """The geophysical methods of one survey's channels."""
    if choices.is_em:
        return {EM}
    return {MAGNETICS if needs_field([name]) else GRAVITY for name in choices.observed}


def fitted_methods(session: Session) -> set[str]:
    """The methods of the shown survey and of those that are fitted with it."""
    others = (session.joint.setups[key].choices for key in session.joint.ticked())
    return methods_of(session.survey.choices).union(*map(methods_of, others))


def method_of(parameter: Parameter) -> str | None:
    """The method that senses a property of a solid body's rock; None for any other parameter."""
    if parameter.name == "density":
        return GRAVITY
    return MAGNETICS if parameter.group or parameter.name == "demagnetize" else None


def kinds_to_place(session: Session) -> list[type[Body]]:
    """The kinds of body that the shown survey responds to; all of them if there is none."""
    if session.survey.layer is None:
        return list(KINDS.values())
    methods = methods_of(session.survey.choices)
    kinds = [each for each in KINDS.values() if each.is_conductor == (EM in methods)]
    if methods == {GRAVITY}:
        return [each for each in kinds if each.is_solid and each not in ORDNANCE]
    return [each for each in kinds if each not in ORDNANCE or session.targets.is_walked()]
