"""The channels that are guessed from contractors' names and stated units."""

import pytest

from lodestone.plugin.survey.guessing.observed import guess_axes, guess_observed
from lodestone.plugin.survey.guessing.sample import SurveySample

FALCON = (
    "ANE_TC_2p67 AUV_TC_2p67 BNE_TC_2p67 BUV_TC_2p67 CLEARANCE Noise_NE Noise_UV T_DD T_NE T_UV "
    "GDD_Fourier_0p0 GNE_Fourier_0p0 GUV_Fourier_0p0 gD_Fourier_0p0 Mag_Lev "
    "GDD_Fourier_2p67 GNE_Fourier_2p67 GUV_Fourier_2p67 gD_Fourier_2p67"
)
CASES = {
    "Bxx Bxy Bxz Byy Byz Bzz TMI": "b_dd=Bzz b_nd=Bxz b_ed=Byz b_nn=Bxx b_ee=Byy b_ne=Bxy",
    "Txx_FA Tzz_FA TC_Txx_267 TC_Tyx_267 TC_Tzz_267 TC_Tz_267": (
        "g_dd=TC_Tzz_267 g_nn=TC_Txx_267 g_ne=TC_Tyx_267 g_d=TC_Tz_267"
    ),
    FALCON: (
        "g_dd=GDD_Fourier_2p67 g_ne=GNE_Fourier_2p67 g_uv=GUV_Fourier_2p67 g_d=gD_Fourier_2p67"
    ),
    "A_NE A_UV B_NE B_UV": "g_ne=A_NE g_uv=A_UV",
    "b_ne b_uv": "b_ne=b_ne b_uv=b_uv",
    "dBx_dx dBx_dz dBzdz": "b_dd=dBzdz b_nd=dBx_dz b_nn=dBx_dx",
    "Tzz": "g_dd=Tzz",
    "Tzz[nT/m] Txy[nT/m]": "b_dd=Tzz[nT/m] b_ne=Txy[nT/m]",
    "GDD_Fourier_2p67": "g_dd=GDD_Fourier_2p67",
    "gD": "g_d=gD",
    "gD_0p0 gD_2p67": "g_d=gD_2p67",
    "gD Obs_Grav Bouguer_corr FreeAir Bouguer": "g_d=Bouguer",
    "grav_raw grav_final FA_anom SCBA267": "g_d=SCBA267",
    "Bx By Bz": "b_d=Bz b_n=Bx b_e=By",
    "Bx By Bz TMI": "tmi=TMI",
    "TMI_dx TMI_dz TMI": "tmi=TMI",
    "dTdz": "tmi_d=dTdz",
    "Gz[nT/m]": "tmi_d=Gz[nT/m]",
    "reading[uGal]": "g_d=reading[uGal]",
    "SCBA_gu": "g_d=SCBA_gu",
    # None of these is a component.
    "Tx_Height Tx Ty Vx Vy Vz V_EAST gx gy bed_depth Gen Ten TMI": "tmi=TMI",
    "mod_b_dd mod_b_ne Bzz_err Bxy_err Mag": "tmi=Mag",
}


def guessed(names, **units):
    return guess_observed(SurveySample(names, units=units), names)


@pytest.mark.parametrize("names", CASES)
def test_names(names):
    expected = [tuple(pair.split("=")) for pair in CASES[names].split()]
    assert list(guessed(names.split()).items()) == expected


def test_a_stated_unit_decides_what_a_name_leaves_open():
    assert guessed(["Tzz", "Txz"], Tzz="pT/m", Txz="pT/m") == {"b_dd": "Tzz", "b_nd": "Txz"}
    assert guessed(["anomaly"], anomaly="um/s^2") == {"g_d": "anomaly"}
    assert guessed(["band_1"], band_1="Eo") == {"g_dd": "band_1"}


def test_names_with_up_give_the_axes():
    observed = guessed(["Gee", "Gnn", "Guu", "Gnu", "Guv"])
    assert (observed["g_dd"], observed["g_nd"], guess_axes(observed)) == ("Guu", "Gnu", "ENU")
    assert guess_axes(guessed(["GNE", "GUV"])) == "NED"
