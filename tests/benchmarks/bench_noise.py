"""Whether a fit's standard deviations hold where the noise is independent."""

from report import heading, row
from support.synthetic import TRUTHS, within_two_deviations
from workers import parallel_map


def within_for(job):
    kind, plain = job
    return within_two_deviations(*TRUTHS[kind], plain)


def main():
    heading("Truth within two deviations, over 100 draws of independent noise")
    # The plain fits are quick, so they come last, where they even out the workers' loads.
    jobs = [(kind, plain) for plain in (False, True) for kind in TRUTHS]
    for (kind, plain), within in zip(jobs, parallel_map(within_for, jobs)):
        what = f"{kind}, plain" if plain else kind
        row(what, 100 * within.mean(), "%", 92, 98.5)
        row(f"{what}: its worst parameter", 100 * within.mean(axis=0).min(), "%", at_least=88)
