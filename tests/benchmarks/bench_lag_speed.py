"""The time to find the lag of a large walked survey."""

from lodestone.core.images.passes import pass_correction
from report import heading, row
from support.walked import walked
from timing import best_times


def main():
    heading("A million stations")
    survey = walked(0, 0.6, lines=500, length=300.0, sources=100)[:4]
    row("Finding the lag", best_times(lambda: pass_correction(*survey), repeats=1)[0], "s")
