"""The values that tune fits, each with its meaning.

Each group names the parts of `make bench` whose planted bodies chose it, on other seeds than those
parts report. Values that only set a numerical method's precision or cost stay beside that method.
D is the distance from a body to the nearest sensor. A spread is one standard deviation, of a
natural logarithm unless a unit is given.
"""

# Priors on bodies: `bodies`, `dykes`

ROCK_PROPERTIES = {
    "SI": (0.25, 1.8),
    "A/m": (5.0, 1.8),
    "kg/m³": (300.0, 1.0),
    "S/m": (5.0, 1.5),
    "S": (80.0, 1.3),
}
"""The median and the spread of each rock property, by its unit. Bodies that stand out as targets
are more magnetic than most rock, and with a lower median the fitted bodies are too large."""
ROCK_LIMITS = {"SI": (1.0, 5.0), "A/m": (40.0, 100.0), "kg/m³": (1000.0, 2700.0)}
"""The magnitude that few rocks exceed, and that which none does: about that of massive magnetite,
or the density contrast of a void. From the first, the prior falls by four spreads to the second."""
STEEL_WITHIN = 10.0
"""The distance from the sensor in m within which a source may be steel, and so need not be rock."""
SIZE_SPREAD = 1.0
"""The spread of a size about its kind's typical one, and of an ellipsoid's ratios of axes."""
BURIAL_SPREAD = 1.2
"""The spread of the burial depth over the top's distance below the sensor. It keeps tops buried."""
DEPTH_SPREAD = 1.5
"""The spread of the top's distance below the sensor, about that of the start."""
POSITION_SPREAD = 0.5
"""The spread of the position about the start's, in D."""
ALONG_STRIKE_SPREAD = 0.6
"""The further spread of a long body's position along its strike, in half lengths."""
USERS_KNOWLEDGE = 2.8
"""A start this many spreads from a prior's median, such as steel, becomes the median."""

# Priors on a prism's outline: judged, as no benchmark plants prisms

OUTLINE_SPREADS = {"size": 1.0, "turn": 0.3, "stretch": 0.35, "side": 0.25}
"""The spreads of the sides' lengths, and of their directions in radians: of the whole outline's
size and turn, of a stretch of neighbouring sides, and of each side alone."""

# Priors on conductors: `conductors`, `plates`

RADIUS_OVER_BURIAL_SPREAD = 0.6
"""The spread of a conductor's radius beyond its burial depth."""
STRIKE_SPREAD = 0.45
"""The spread of the part of a conductor's unit normal that points across the flight line."""
PLATE_SIZES = {"strike_length": 2.2, "dip_extent": 1.2}
"""The medians of a plate's sides, in the distance of its top below the sensor."""
PLATE_STRIKE_SPREAD = 0.3
"""The spread of the sine of the angle between a plate's strike and the normal to the line."""
FLAT_PLATES = 0.15
"""What is added to the sine of the dip in the prior on it, so that a plate may lie flat."""
PLATE_EDGE = 0.02
"""The spread in D added to the samples of a plate's top, as a real edge tapers. Judged."""
PLATE_THICKNESS = (0.15, 0.8)
"""The median and the spread of a thick plate's thickness over its dip extent. Judged."""
TYPICAL_CONDUCTOR = (130.0, 1.7e-3)
"""The depth in m and the time constant in s that a click's priors and window are centred on."""

# Prior odds of competing models: `bodies`, `dykes`

ODDS_OF_REMANENCE = 0.1
"""The odds of a remanent body against an induced one."""
ODDS_OF_PARAMETER = 0.05
"""The odds for each of a kind's optional parameters, such as a pipe's plunge, to be needed."""
ODDS_OF_FORMS = {"thin plate": 1.0, "thick plate": 0.3, "sphere": 0.1, "dipping sphere": 0.02}
"""The odds of each form of conductor against a thin plate. Judged: most sulphide lenses and
graphitic beds are thin, and a dipping sphere only stands for a small plate."""
ODDS_OF_NO_ROCK = 1e-9
"""The odds of a body that needs more than any rock has, against one that does not. Judged."""
ODDS_OF_STEEL = 10.0
"""The odds that a source within `STEEL_WITHIN` is a steel object, against a solid. Judged."""
ODDS_OF_BODY = 0.02
"""The odds of a body against none: a fit must overcome them to stand out from the background."""

# The noise model of magnetic and gravity data: `bodies`, `dykes`, `interpret`

CELLS = (320, 200, 1000)
"""The number of cells for one body, for each further body, and at most."""
TARGET_CELLS = (120, 80)
"""The number of cells for one dipole of a target list, and for each further one."""
OFF_CENTRE = 0.02
"""A listed dipole's deviation from its item's depth, per distance below the sensor: `digs`."""
LAYER_DEPTH_RATIO = 2.2
"""The ratio of the depths of successive layers of random sources."""
LINE_DRIFT_LENGTH = 0.2
"""The length over which a line's level drifts, as a share of the stations' extent."""
SHAPE_ERROR_SPECTRUM = {0.25: 0.1, 1.0: 0.6, 3.0: 0.3}
"""The shares of the variance of a simple shape's error, by correlation length in D."""
MOST_SHAPE_ERROR = 0.2
"""The greatest shape error, as a share of the anomaly. More could stand in for the body.
Readings down a hole are always given this much."""
SHAPE_ERROR_FACTOR = 3.0
"""The factor on the estimated shape error, since a fitted body absorbs most of its own."""
TEXTURE_LENGTHS = (0.2, 0.5)
"""The lengths over which an uneven body's magnetisation or density varies, in its mean radius."""
MOST_TEXTURE = 0.8
"""The greatest variation at each length, as a share of the mean. More could stand in for it."""
GRADATIONAL_TOP = 0.12
"""The spread in D added to the samples of an uneven body's top, as a weak rim looks deeper."""
COVARIANCE_FACTOR = 1.5
"""The factor on the estimated correlated noise, as real ground is less even than its model."""
HIDDEN_SHAPE_ERROR = 0.06
"""The most shape error, as a share of the anomaly, that may have passed for errors of position."""
CORRELATION_GAIN = 6.0
"""The gain in log likelihood at which noise counts as correlated: `noise` seldom reaches it."""
OUTLIER_DEVIATIONS = 2.5
"""The residual, in robust deviations, beyond which a robust fit lowers a cell's weight."""

# The noise model of EM data: `conductors`

EM_CORRELATION_LENGTHS = (1.0, 3.0, 10.0)
"""The lengths over which the overburden varies, in footprints of the system."""
EM_SHAPE_ERROR_SPECTRUM = {0.4: 0.3, 1.2: 0.7}
"""As `SHAPE_ERROR_SPECTRUM`, for conductors."""
EM_COVARIANCE_FACTOR = 2.0
"""The factor on the estimated covariance, as real ground is rougher in places than on average.
Without it, 90% intervals hold the truth half of the time."""
EM_BIAS = 1.0
"""The spread of the offset that levelling leaves in a window, in that window's noise. Judged."""
OVERBURDEN_ERRORS = (0.02, 0.005)
"""The relative errors of an estimated overburden's conductance, and of the height above it."""

# Drilled holes: `known`

CONTACT_TOLERANCES = (0.01, 0.02)
"""The spreads of a contact's place, as shares: of its distance down the hole, whose path is not
exact, and of its intercept's length, as a larger body is further from any simple shape."""
HOLE_WITHIN = 2.0
"""The gap in D from a free body within which the barren parts of holes count."""
INTERCEPT_WITHIN = 1.0
"""The gap in D within which an intercept is taken for that body's. Judged."""
THIN_WASTE = 0.5
"""Waste counts as body below this share of the length of the intercepts on its sides. Judged."""
STRINGER = 0.1
"""The share of a hole's longest intercept below which another counts as host rock. Judged."""
INDEPENDENT_CONTACTS = 12
"""The most contacts that count as independent, since a simple shape errs alike at close ones."""
MOST_UNCROSSED = 0.2
"""The share of the holes that hit which may miss the model before it gives no chance. Judged."""
HOLE_CONFLICT = 6.0
"""The log probability that honouring holes may cost before they conflict with the surveys."""

# The search: `bodies`, `dykes`

COMPETING = 12.0
"""The gap in log probability beyond which a local optimum is dropped."""
RESTART_DRAWS = 12
"""The number of random bodies from which each restart takes the most promising."""

# Clicks: `bodies`, `dykes`, `conductors`

CLICK_WINDOW = 3.5
"""The radius of a click's first window, in D of the simple source under it."""
EM_CLICK_WINDOW = 4.5
"""The radius of an EM click's window, in D of the typical conductor."""
LONG_WINDOW = 8.0
"""The least radius of a long body's window, in D."""
LEAST_CONTRAST = (6.0, 8.0)
"""The range of an anomaly, in median residuals, below which a click is refused: where the body
stands out from the background, and where it does not."""
LEAST_EM_CONTRAST = 3.0
"""The same for a conductor that does not stand out, which is offered with a warning above it."""
LEAST_CHI_SQUARED = 30.0
"""The χ² of a body's own anomaly below which it is undetected. On pure noise it gains about 15."""

# Clicks on crowded ground: judged, as no benchmark plants one anomaly on another

WIDER_WINDOW = 2.5
"""The factor on the window's radius for a second try, if the anomaly passed for background."""
SHARP_ANOMALY = (3.0, 20.0)
"""The factor by which an anomaly on a broad one must be narrower to count as its own, and its
least contrast."""

# Interpreting an anomaly: `interpret`

ODDS_OF_FURTHER_BODY = 0.02
"""The odds for one more body under the same anomaly."""
ODDS_OF_OUTLINE = 0.002
"""The odds of a free outline with a texture against a simple shape."""
SIZE_AMONG_SEVERAL = 0.5
"""The factor on the typical sizes of bodies that lie side by side under one anomaly."""
EVIDENCE_SCALE = 3.0
"""The divisor of the log evidence between models that each have their own noise. Real ground has
more sharp anomalies than a Gaussian process does, and a flexible model gains by fitting them."""
UNEXPLAINED_SPREAD = 0.05
"""The spread of the share of an anomaly's variance that its bodies leave to the background."""
UNEXPLAINED_BY_SURROUNDINGS = 0.1
"""What that spread gains from the background's variance around the anomaly, as a share of the
anomaly's own. Without it, a weak body in disturbed ground is bent to explain its neighbours."""
MOST_UNEXPLAINED = 0.5
"""The share beyond which that prior is given up, and an interpretation gives no hole a chance."""
OWN_GROUND = 2.5
"""The least radius of the ground that an anomaly covers, in D of its body's top."""
LEAST_SHARE = 0.2
"""The RMS that each of several bodies' anomalies must reach there, as a share of the observed one.
A weaker body is background."""
WIDE = 0.6
"""The mean radius in D from which an outline can be resolved, so that a prism is tried."""
OUTLINE_HEAD_START = 0.4
"""How much higher and wider in D a prism starts than the simple body that it replaces, which is
too deep and too small wherever the rock's rim is weak."""
MOST_COUPLING = 0.25
"""The coupling from which two plates are not offered, as their responses would not add. Judged."""
MOST_BODIES = 6
"""The most bodies that one click gives."""
COMPARISON_CELLS = 520
"""The number of cells on which models of any number of bodies are compared."""
WORTH_SETTLING = 5.0
"""How far a revised model may be behind in log probability, under its parent's noise, and still get
a noise model of its own."""
WORTH_GROWING = 15.0
"""How far a model may be behind the best in log probability, and still be revised."""
FAR_BETTER = 1.0
"""The gain in log probability from which two bodies fit much better than one."""
