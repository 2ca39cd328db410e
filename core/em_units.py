"""The units in which EM systems report."""

PER_TESLA = {"T": 1.0, "nT": 1e9, "pT": 1e12, "fT": 1e15}
PER_MOMENT = "pV/(A·m⁴)"
