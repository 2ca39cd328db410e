"""A CRS that is made in a task dies with its thread, and takes QGIS's cached copy with it."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from checkout import ROOT
from lodestone.plugin.crs import crs_from, is_dead
from lodestone.plugin.frame import Transform
from support.driving import pause
from support.layers import reproject

WGS_84 = "EPSG:4326"


def made_in_a_thread(make, definition):
    """The thread ends only when the main one has used its own CRS of that definition."""
    made, used = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: (make(definition), made.set(), used.wait()))
    thread.start()
    made.wait()
    crs = QgsCoordinateReferenceSystem(definition)
    transform = Transform(crs_from(WGS_84), crs, QgsCoordinateTransformContext())
    transform(np.array([141.0]), np.array([-22.0]))
    used.set()
    thread.join()
    pause(0.1)
    return crs, transform


def check(transform, definition):
    expected = reproject([(141.2, -22.1)], WGS_84, definition)[0]
    assert np.ravel(transform(np.array([141.2]), np.array([-22.1]))) == pytest.approx(expected)


def test_ours_outlive_the_task():
    crs, transform = made_in_a_thread(crs_from, "EPSG:32753")
    assert not is_dead(crs)
    check(transform, "EPSG:32753")


def test_one_that_another_task_has_killed_gives_no_wrong_place():
    crs, transform = made_in_a_thread(QgsCoordinateReferenceSystem, "EPSG:32755")
    with ThreadPoolExecutor() as task:
        task.submit(check, transform, "EPSG:32755").result()
    check(Transform(crs_from(WGS_84), crs, QgsCoordinateTransformContext()), "EPSG:32755")


def test_no_other_module_makes_one():
    makes = re.compile(r"QgsCoordinateReferenceSystem(\([^)]|\.from)")
    sources = [*ROOT.glob("plugin/**/*.py"), *ROOT.glob("ui/**/*.py")]
    assert [path.name for path in sources if makes.search(path.read_text("utf-8"))] == ["crs.py"]
