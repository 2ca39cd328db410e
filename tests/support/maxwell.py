"""Small Maxwell .tem files with invented values."""

CONSTANTS = {
    "LINE": 100,
    "DATATYPE": "TEM",
    "CONFIG": "AIRBORNE",
    "UNITS": "(nT/s)",
    "CURRENT": 200,
    "TXHT": 35,
    "TXTURNS": 4,
    "TXAREA": 500,
    "BFREQ": 25,
    "ONTIME": 6,
    "OFFTIME": 14,
    "TURNON": 2,
    "TURNOFF": 1,
    "TIMINGMARK": 7,
    "RXAREAZ": 100,
    "ABTYPE": "INLOOP",
}
TIMES = "/TIMES(ms)=0.5,1.0,2.0\n/TIMESWIDTH(ms)=0.2,0.4,0.8\n"
NAMES = "EAST NORTH LEVEL STATION COMPONENT CH1 CH2 CH3\n/PROFILEX:STATION\n"


def header(times=TIMES, names=NAMES, **changes):
    """A header over two lines joined by `&`. A constant that is changed to None is left out."""
    words = [f"{key}:{value}" for key, value in (CONSTANTS | changes).items() if value is not None]
    constants = f"{' '.join(words[:6])} &\n{' '.join(words[6:])}\n"
    return f"TEM File Created by MAXWELL\n{constants}{times}{names}"


def row(station, component, north=6733400):
    """A row whose first window is 100 + station in Z, 200 + station in X and 300 + station in Y."""
    first = 100 * " ZXY".index(component.upper()) + station
    place = f"{431200 + 10 * station} {north} 420 {station}"
    return f"{place} {component} {first} {first / 2} {first / 4}\n"


def rows(stations=(0, 1, 2, 3), components="ZX", north=6733400):
    return "".join(row(station, each, north) for station in stations for each in components)
