"""The promise to programs: whatever a release offered, every later one offers too."""

import inspect
import json
import re

import pytest

from lodestone import core
from support.interface import METHODS, RELEASES, present_facts
from support.synthetic import LENS, PLATE, airborne, magnetic


def test_the_released_interface_only_grows(plugin, tmp_path):
    present = set(present_facts(tmp_path))
    releases = sorted(RELEASES.glob("*.json"))
    assert releases
    for release in releases:
        promised = set(json.loads(release.read_text(encoding="utf-8")))
        # An argument may stop being required. None may become so, in what was released.
        assert [fact for fact in promised - present if not fact.endswith(" required")] == []
        released = {re.split(r"[ (]", fact)[0] for fact in promised}
        newly_required = [fact for fact in present - promised if fact.endswith(" required")]
        assert [fact for fact in newly_required if re.split(r"[ (]", fact)[0] in released] == []


@pytest.mark.parametrize("name", [*core.__all__, *METHODS])
def test_each_public_name_documents_its_arguments_and_result(name):
    owner, _, method = name.partition(".")
    public = getattr(getattr(core, owner), method) if method else getattr(core, owner)
    text = inspect.getdoc(public)
    if hasattr(public, "parameters"):
        arguments = {"name", *(parameter.name for parameter in public.parameters())}
    else:
        arguments = set(inspect.signature(public).parameters)
    listed = re.findall(
        r"^([\w, ]+) : ", text.partition("Parameters\n----------\n")[2], re.MULTILINE
    )
    assert {argument for row in listed for argument in row.split(", ")} == arguments
    assert inspect.isclass(public) or "Returns\n-------\n" in text


@pytest.mark.parametrize("kind", ["MagneticData", "AemData"])
def test_data_keep_the_attributes_and_the_meaning_of_their_released_members(kind):
    body = LENS if kind == "MagneticData" else PLATE
    data = magnetic([body], trend=0) if kind == "MagneticData" else airborne([body])
    assert data.table.shape[1] == data.observed.shape[1] == len(data)
    assert (len(data.names), data.noise) == (len(data.observed), None)
    assert data.regional == (1 if kind == "MagneticData" else -1)
    assert data.modelled(data.part(body, 0, 0.0)) == pytest.approx(data.observed, rel=1e-4)
    assert data.take(slice(5)).observed == pytest.approx(data.observed[:, :5])
