"""The units in which magnetic and gravity data are delivered, and their many spellings."""

from __future__ import annotations

import re
import unicodedata

FACTORS = {
    "nT": {"nT": 1.0, "pT": 1e-3, "µT": 1e3, "T": 1e9},
    "nT/m": {"nT/m": 1.0, "pT/m": 1e-3, "nT/km": 1e-3, "nT/ft": 1 / 0.3048, "T/m": 1e9},
    "nT·m": {"nT·m": 1.0},
    "mGal": {"mGal": 1.0, "µm/s²": 0.1, "gu": 0.1, "µGal": 1e-3, "nm/s²": 1e-4, "m/s²": 1e5},
    "E": {"E": 1.0, "s⁻²": 1e9, "mGal/km": 10.0, "mGal/m": 1e4, "µGal/m": 10.0},
}
"""For each of Lodestone's own units, the others of its kind and how many of it each one is."""

# These apply in order, to text in lower case with no spaces or accents.
_RESPELLINGS = (
    (r"[\^*·._]|(?<=[a-z])-(?=[a-z])", ""),
    (r"per", "/"),
    (r"micro|mu(?=gal|m)|μ", "u"),
    (r"milli", "m"),
    (r"nano", "n"),
    (r"pico", "p"),
    (r"kilo", "k"),
    (r"teslas?", "t"),
    (r"gammas?", "nt"),
    (r"gal(ileo)?s?", "gal"),
    (r"met(re|er)s?", "m"),
    (r"f(oo|ee)t", "ft"),
    (r"squared?", "2"),
    (r"sec(ond)?s?", "s"),
    (r"gravityunits?", "gu"),
    (r"/s/s$|s-2$|(?<=[un]m)s2$", "/s2"),
    (r"(k?m)-1$", r"/\1"),
    (r"^1/", "/"),
    (r"^(eo|eu|eo?e?tvoe?s(units?)?|(10-9|1e-0?9)/s2|n/s2)$", "e"),
)
_BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]\s*$")
_AMBIGUOUS_ENDINGS = ("e", "t", "t/m")


def _key(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).lower().replace("−", "-")
    key = "".join(c for c in plain if not (c.isspace() or unicodedata.combining(c)))
    for pattern, replacement in _RESPELLINGS:
        key = re.sub(pattern, replacement, key)
    return key


_BY_KEY = {_key(unit): unit for units in FACTORS.values() for unit in units}


def unit_named(text: str) -> str | None:
    """The unit of FACTORS that a text spells, such as µm/s² for "um s-2"; None if there is none."""
    return _BY_KEY.get(_key(text))


def own_unit(unit: str | None) -> str | None:
    """Lodestone's own unit for the quantity that a unit measures."""
    return next((own for own, units in FACTORS.items() if unit in units), None)


def unit_in_name(name: str) -> str | None:
    """The unit that ends a field's name, as in "Bouguer (uGal)" or "Bzz_pT_m"."""
    if bracketed := _BRACKETED.search(name):
        return unit_named(bracketed[1])
    words = re.split(r"[\s_]+", name.strip())
    for start in range(1, len(words)):
        for text in ("/".join(words[start:]), " ".join(words[start:])):
            # A final E is more often east than eötvös, and T a total than tesla.
            if text.lower() not in _AMBIGUOUS_ENDINGS and (unit := unit_named(text)):
                return unit
    return None
