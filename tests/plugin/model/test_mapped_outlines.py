import numpy as np
import pytest
from qgis.core import QgsCoordinateTransformContext, QgsVectorLayer

from lodestone.plugin.frame import LocalFrame
from lodestone.plugin.model.mapped_outlines import MOST_VERTICES, selected_outlines
from support.layers import ON_MERIDIAN, UTM, write_layer


def test_a_polygon_with_more_vertices_than_a_prism_may_have_is_thinned(tmp_path):
    turns = np.append(np.linspace(0, 2 * np.pi, 25_000, endpoint=False), 0)
    circle = ON_MERIDIAN + 500 * np.column_stack([np.cos(turns), np.sin(turns)])
    shape = "POLYGON ((" + ", ".join(f"{x} {y}" for x, y in circle.tolist()) + "))"
    layer = QgsVectorLayer(write_layer(tmp_path / "geology.gpkg", [(shape, {"rock": "a"})], UTM))
    layer.selectAll()
    frame = LocalFrame(*ON_MERIDIAN[:, None], layer.crs(), QgsCoordinateTransformContext())
    (outline,) = selected_outlines(layer, frame)
    assert 12 < len(outline.places) <= MOST_VERTICES
    assert np.hypot(*outline.places.T) == pytest.approx(500 / 0.9996, rel=1e-6)
    assert "had 25000 vertices" in outline.notes[0]
