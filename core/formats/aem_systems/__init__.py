"""Readers of airborne EM system descriptions and their transmitter waveforms."""
