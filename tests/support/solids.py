"""One body of each solid kind and variety, with its volume from the textbook's formula."""

import math

from lodestone.core import Conductor, Ellipsoid, Pipe, Plate, Prism, Shell, Tabular

AT = {"east": 30, "north": -20, "elevation": -200}
BALL = 4 / 3 * math.pi
COMB = [(0, 0), (50, 0), (100, 0), (100, 80), (70, 80), (70, 20), (30, 20), (30, 80), (0, 80)]
SOLIDS = {
    "lens": (Ellipsoid(**AT, a=150, b=80, c=9, strike=40, dip=55, rake=20), BALL * 150 * 80 * 9),
    "pipe": (Pipe(**AT, radius=60, length=300), math.pi * 60**2 * 300),
    "ring": (
        Pipe(**AT, radius=90, inner_radius=50, length=200, azimuth=120, plunge=50),
        math.pi * (90**2 - 50**2) * 200,
    ),
    "dyke": (
        Tabular(**AT, width=20, strike_length=400, height=250, strike=310, dip=115),
        20 * 400 * 250,
    ),
    "prism": (Prism(**AT, vertices=COMB, height=150), (8000 - 2400) * 150),
    "plunging prism": (
        Prism(**AT, vertices=COMB[::-1], height=150, azimuth=200, plunge=60),
        (8000 - 2400) * 150,
    ),
    "thick plate": (
        Plate(
            **AT,
            strike_length=300,
            dip_extent=200,
            thickness=40,
            strike=20,
            dip=50,
            rake=15,
            conductivity_thickness=9,
        ),
        300 * 200 * 40,
    ),
    "shell": (Shell(**AT, radius=80, inner_radius=76, susceptibility=9), BALL * (80**3 - 76**3)),
    "sphere": (Conductor(**AT, radius=70, conductivity=3), BALL * 70**3),
}
