"""The public interface as a set of plain facts, so that releases can be compared.

`make interface` stores the present ones in tests/data/interface, as a release's promise.
"""

import dataclasses
import inspect
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from osgeo import ogr
from qgis.core import QgsApplication, QgsProcessingParameterDefinition

import lodestone
from checkout import ROOT
from lodestone import core
from lodestone.core.channels import CHANNELS
from lodestone.core.direction import MagnetizationDirection
from lodestone.core.fitting.report.result import Fit, TargetFit
from lodestone.core.overburden.estimate import FoundCover
from lodestone.plugin.example import build_example
from lodestone.plugin.resources import version
from support.layers import read_layer, read_raster, run

RELEASES = ROOT / "tests" / "data" / "interface"
METHODS = ["AmbientField.igrf", "AemSystem.read"]
_OF_BODIES = ["cautions", "contains", "kind", "label", "parameters", "top"]
_OF_DATA = ["distance_from", "misfit", "modelled", "part", "peaks", "scales", "take", "thinned"]
MEMBERS = {
    **dict.fromkeys(["Conductor", "Dipole", "Shell", "Splinter"], _OF_BODIES),
    **dict.fromkeys(["Ellipsoid", "Pipe"], (*_OF_BODIES, "magnetization")),
    "AemData": [*_OF_DATA, "without", "conductance", "window_times", "with_conductance"],
    "MagneticData": [*_OF_DATA, "without"],
    "AemSystem": ["from_dict", "to_dict"],
    "AmbientField": ["magnetizing", "vector"],
}
"""The public members of the classes of release 0.1, which its list of facts leaves out."""
COPYING = ("magneticlines", "aemlines", "aemcover", "correctlines")
NOT_PROMISED = ("watch", "stopped", "details")


def _default(value):
    return "required" if value is inspect.Parameter.empty else f"= {value!r}"


def _argument_facts(name, function):
    if hasattr(function, "parameters"):
        return [
            f"{name}({each.name}) {'required' if each.required else _default(each.default)}"
            for each in function.parameters()
        ] + [f"{name}(name) = ''"]
    facts = []
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name not in NOT_PROMISED:
            facts.append(f"{name}({each.name}) {_default(each.default)}")
            if each.kind is not each.KEYWORD_ONLY:
                facts.append(f"{name}({each.name}) is argument {place + 1}")
    return facts


def member_facts():
    facts = []
    for owner, members in MEMBERS.items():
        for member in members:
            name, found = f"{owner}.{member}", getattr(getattr(core, owner), member)
            facts += [name, *(_argument_facts(name, found) if callable(found) else [])]
    return facts


def python_facts():
    facts = [f"channel {name} in {channel.unit}" for name, channel in CHANNELS.items()]
    for name in [*core.__all__, *METHODS]:
        owner, _, method = name.partition(".")
        found = getattr(core, owner)
        facts += [name, *_argument_facts(name, getattr(found, method) if method else found)]
    for result in (Fit, TargetFit, FoundCover, MagnetizationDirection):
        names = [field.name for field in dataclasses.fields(result)]
        names += [name for name, each in vars(result).items() if isinstance(each, property)]
        facts += [f"{result.__name__}.{name}" for name in names if name not in NOT_PROMISED]
    dipole = core.Dipole(east=0, north=0, elevation=0, azimuth=0, plunge=0)
    return facts + [
        f"describe: {name}" for name in core.describe(dipole, core.AmbientField(1, 0, 0))
    ]


def algorithm_facts():
    facts = []
    for algorithm in QgsApplication.processingRegistry().providerById("lodestone").algorithms():
        facts += [
            f"{algorithm.name()} gives {each.name()}" for each in algorithm.outputDefinitions()
        ]
        for each in algorithm.parameterDefinitions():
            name = f"{algorithm.name()} {each.name()}"
            facts.append(f"{name} is a {each.type()}")
            if each.defaultValue():
                facts.append(f"{name} = {each.defaultValue()!r}")
            if each.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
                facts.append(f"{name} is optional")
            elif each.defaultValue() is None:
                facts.append(f"{name} required")
            if each.type() == "enum":
                facts += [f"{name} takes {option}" for option in each.options()]
    return facts


def _with_sphere(folder):
    """A copy of the example's model with a sphere, which has a volume, in its plate's place."""
    path = Path(shutil.copy(folder / "model.gpkg", folder / "sphere.gpkg"))
    dataset = ogr.Open(str(path), update=1)
    layer = dataset.GetLayer(0)
    layer.SetAttributeFilter("kind = 'plate'")
    for feature in list(layer):
        for name, value in {
            "kind": "conductor",
            "depth": 210,
            "radius": 90,
            "conductivity": 6,
        }.items():
            feature.SetField(name, value)
        layer.SetFeature(feature)
    return path


def output_facts(folder):
    """The fields and bands that each algorithm writes, from runs on the example."""
    build_example(folder)
    heights = {"CLEARANCE_FIELD": "radar_alt", "GROUND_FIELD": "dem", "LINE_FIELD": "line"}
    model = {"BODIES": folder / "model.gpkg"}
    magnetic = model | heights | {"INPUT": folder / "synthetic_magnetics.gpkg", "OBSERVED": "tmi"}
    em = model | heights | {"INPUT": folder / "synthetic_em.gpkg", "WINDOWS": "8"}
    em |= {"OBSERVED_Z": ["emz_08"]}
    grid = model | {"EXTENT": "499000,501000,7555000,7557000", "CELL_SIZE": 200, "ELEVATION": 400}
    grid |= {"OBSERVED": folder / "model_grid.tif", "GROUND": 270}
    vector = {"B_N": "mod_b_n", "B_E": "mod_b_e", "B_D": "mod_b_d"}
    windows = [f"emz_{number:02d}" for number in range(1, 16)]
    field = {"DATE": "2020-01-01"}
    jobs = {
        "magneticlines": magnetic | {"CHANNELS": ["tmi", "b_n", "b_e", "b_d"]},
        "magneticgrid": grid,
        "aemlines": em,
        "aemcover": heights | {"INPUT": em["INPUT"], "SYSTEM": "megatem", "OBSERVED_Z": windows},
        "aemgrid": grid | {"HEADING": 90, "WINDOWS": "8"},
        "fitmagnetic": magnetic | {"FREE": "depth", "STARTS": 1},
        "fitaem": em | {"BODIES": _with_sphere(folder), "FREE": "depth", "STARTS": 1},
        "fittargets": magnetic | {"TARGETS": folder / "model.gpkg", "RADIUS": 400},
        "findtargets": heights
        | {"INPUT": folder / "synthetic_block.gpkg", "OBSERVED": "tmi"}
        | field,
        "planholes": model,
        "exportbodies": model,
        "correctlines": {"INPUT": magnetic["INPUT"], "FIELD": "tmi", "LINE_FIELD": "line"},
        "gridlines": {"INPUT": magnetic["INPUT"], "FIELD": "tmi"},
        "bodyproperties": model,
        "filtergrid": {"INPUT": folder / "model_grid.tif"},
        "magnetizationdirection": heights | vector | {"INPUT": folder / "magneticlines.gpkg"},
    }
    facts = []
    for name, job in jobs.items():
        read, ending = (read_raster, "tif") if "grid" in name else (read_layer, "gpkg")
        written = read(run(name, OUTPUT=folder / f"{name}.{ending}", **job)["OUTPUT"])
        of_input = read_layer(job["INPUT"]) if name in COPYING else {}
        facts += [
            f"{name} writes {key}" for key in written if key[0] != "_" and key not in of_input
        ]
    return facts


def present_facts(folder):
    return sorted({*python_facts(), *member_facts(), *algorithm_facts(), *output_facts(folder)})


def main():
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(f"{application.pkgDataPath()}/python/plugins")
    plugin = lodestone.classFactory(None)
    plugin.initProcessing()
    with tempfile.TemporaryDirectory() as folder:
        facts = present_facts(Path(folder))
    RELEASES.mkdir(exist_ok=True)
    with (RELEASES / f"{version()}.json").open("x", encoding="utf-8") as file:
        json.dump(facts, file, indent=0, ensure_ascii=False)
    os._exit(0)
