"""The 3D view: what it shows of the model, how that is projected and drawn, and its window.

Points are rows of east, north and elevation in the model's local frame, in m.
"""
