import pytest

from lodestone.core.components.conventions import Conventions, checked_unit
from lodestone.core.components.units import unit_in_name, unit_named

SPELLINGS = {
    "µm/s²": ["um/s^2", "um/s2", "UM/S/S", "μm s-2", "µm.s⁻²", "micrometres per second squared"],
    "mGal": ["mgal", "MGAL", "milligals", "m Gal"],
    "µGal": ["uGal", "microgal", "muGal"],
    "gu": ["g.u.", "GU", "gravity units"],
    "m/s²": ["m s-2", "m/s**2", "ms^-2"],
    "E": ["Eo", "Eö", "eotvos", "Eötvös", "Eoetvoes", "1e-9 s-2", "E"],
    "s⁻²": ["s-2", "1/s^2", "s^-2", "/s2"],
    "nT": ["nt", "nanotesla", "nanoTeslas", "gammas"],
    "pT": ["picotesla"],
    "nT/m": ["nT m-1", "nanotesla per metre"],
    "pT/m": ["PT/M"],
    "nT/km": ["nT km^-1", "nT/kilometer"],
    None: ["m", "ms", "mV", "", "ppm", "s"],
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_spellings(unit):
    assert [unit_named(text) for text in SPELLINGS[unit]] == [unit] * len(SPELLINGS[unit])


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Bouguer (uGal)", "µGal"),
        ("Bzz [pT/m]", "pT/m"),
        ("Bzz_pT_m", "pT/m"),
        ("grad_nT_per_km", "nT/km"),
        ("SCBA_gu", "gu"),
        ("grav_ums2", "µm/s²"),
        ("b_e", None),
        ("Mag_T", None),
        ("SFz[14]", None),
    ],
)
def test_a_unit_that_ends_a_name(name, unit):
    assert unit_in_name(name) == unit


@pytest.mark.parametrize(
    ("channel", "unit", "in_si", "own_in_si"),
    [
        ("g_d", "µm/s²", 1e-6, 1e-5),
        ("g_d", "gu", 1e-6, 1e-5),
        ("g_d", "µGal", 1e-8, 1e-5),
        ("g_d", "nm/s²", 1e-9, 1e-5),
        ("g_d", "m/s²", 1, 1e-5),
        ("g_uv", "s⁻²", 1, 1e-9),
        ("g_dd", "mGal/km", 1e-8, 1e-9),
        ("g_dd", "mGal/m", 1e-5, 1e-9),
        ("g_dd", "µGal/m", 1e-8, 1e-9),
        ("tmi", "pT", 1e-12, 1e-9),
        ("b_d", "µT", 1e-6, 1e-9),
        ("b_dd", "pT/m", 1e-12, 1e-9),
        ("tmi_d", "nT/km", 1e-12, 1e-9),
        ("gradiometer", "nT/ft", 1e-9 / 0.3048, 1e-9),
        ("tmi", "-nT", -1e-9, 1e-9),
    ],
)
def test_factors_follow_from_si(channel, unit, in_si, own_in_si):
    given = Conventions({channel: "field"}, {channel: checked_unit(channel, unit)})
    assert given.factor(channel) == pytest.approx(in_si / own_in_si)


def test_a_unit_of_another_quantity_is_refused():
    with pytest.raises(ValueError, match="g_d must be among mGal, µm/s².*not 'nT'"):
        checked_unit("g_d", "nT")
