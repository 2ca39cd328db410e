"""What the report shows and in which order: a summary, and then a chapter for each target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure

from ...plugin.drilling.hole_tables import ListedHole
from ...plugin.drilling.mine_grid import MineGrid
from ...plugin.images.close_up import NoDataError, clearest_window, close_up, down_hole
from ...plugin.images.image import Image
from ...plugin.messages import Progress, tr
from ...plugin.model.ground import Terrain
from ..verdicts import COLOURS
from . import wording
from .figure import Picture, shortened
from .layout import ReportLayout
from .maps import Overview, close_up_maps
from .profiles import channel_profiles, main_profiles
from .section import section
from .tables import Table
from .target import Survey, Target

_NO_VERDICT = "#606060"
_BETWEEN = "  ·  "


@dataclass(frozen=True)
class PictureRow:
    """Pictures that stand side by side, by their names in the layout. It may have a title."""

    pictures: dict[str, Picture]
    title: str = ""

    @classmethod
    def of(cls, figures: dict[str, Figure], title: str = "", prefix: str = "") -> PictureRow:
        return cls({prefix + name: Picture.of(each) for name, each in figures.items()}, title)


@dataclass(frozen=True)
class TargetPictures:
    """`leading` are the first survey's maps and profiles, and the section."""

    leading: list[PictureRow]
    further: list[PictureRow]
    location: Picture
    missing: list[str]
    """A sentence for each survey that has no data near the body."""


@dataclass(frozen=True)
class Report:
    """A report's contents. `image` is of the shown `survey`, and `strays` are holes for no body."""

    targets: Sequence[Target]
    survey: Survey
    image: Image | None
    grid: MineGrid
    terrain: Terrain
    strays: Sequence[ListedHole]
    is_ground_derived: bool

    def draw(self, progress: Progress) -> tuple[Picture | None, list[TargetPictures]]:
        """The summary's map, if there are several targets, and each one's pictures. For a task."""
        overview = Overview(self.survey, self.image, self.targets, self.grid)
        drawn = []
        for number, target in enumerate(self.targets):
            progress.reach(number / len(self.targets))
            drawn.append(self._pictures_of(target, overview))
        return Picture.of(overview.summary()) if len(drawn) > 1 else None, drawn

    def _pictures_of(self, target: Target, overview: Overview) -> TargetPictures:
        leading: list[PictureRow] = []
        further, missing = [], []
        is_joint = len(target.surveys) > 1
        for whole in target.surveys:
            survey, title, prefix = whole, whole.name * is_joint, f"{whole.name} "
            subject = (survey.data, survey.model, target.body, survey.fields)
            try:
                if survey.data.is_downhole:
                    stack = down_hole(*subject, survey.channel)
                    plot = channel_profiles(survey, stack, None, is_wide=True)
                    further.append(PictureRow.of({"profiles": plot}, survey.name, prefix))
                    continue
                if survey.is_em and not survey.is_chosen:
                    survey = replace(survey, channel=clearest_window(*subject, survey.channel))
                near = close_up(*subject, survey.channel, survey.to_map)
            except NoDataError:
                missing.append(tr("{survey} has no data near this body.", survey=survey.name))
                continue
            maps = close_up_maps(target, survey, near, self.grid)
            plots = {
                "profiles": main_profiles(survey, near, bool(leading) and near.channels is None)
            }
            channels = {}
            if near.channels is not None:
                channels["channels"] = channel_profiles(
                    survey, near.channels, near.direction, not leading
                )
            if leading:
                further += [
                    PictureRow.of(maps, title, prefix),
                    PictureRow.of(plots | channels, "", prefix),
                ]
                continue
            plots["section"] = section(target, self.terrain, near.direction)
            leading = [PictureRow.of(maps, title), PictureRow.of(plots)]
            if channels:
                further.append(PictureRow.of(channels, survey.name))
        leading = leading or [PictureRow.of({"section": section(target, self.terrain, None)})]
        return TargetPictures(leading, further, Picture.of(overview.location_of(target)), missing)

    def write(
        self, pages: ReportLayout, summary: Picture | None, drawn: Sequence[TargetPictures]
    ) -> None:
        """What holds for every target closes the summary or, if there is none, the report."""
        strays = wording.stray_table(self.strays, self.grid)
        assumptions = wording.assumptions_table(self.targets, self.grid, self.is_ground_derived)
        if summary is not None:
            count = tr("Summary of {count} targets", count=len(self.targets))
            subtitle = _BETWEEN.join([count, shortened(self.survey.name, 80)])
            pages.chapter("summary", tr("Target report"), subtitle)
            pages.pictures({"map": summary})
            pages.table(wording.summary_table(self.targets, self.grid))
            pages.table(strays)
            pages.closing_table(assumptions)
        for target, pictures in zip(self.targets, drawn):
            self._write_target(pages, target, pictures)
        if summary is None:
            pages.table(strays)
            pages.closing_table(assumptions)

    def _write_target(self, pages: ReportLayout, target: Target, drawn: TargetPictures) -> None:
        surveys = ", ".join(shortened(each.name, 60) for each in target.surveys)
        subtitle = _BETWEEN.join([tr("Target report"), wording.brief_verdict(target), surveys])
        pages.chapter(shortened(target.name, 40), target.name, subtitle)
        colour = COLOURS.get(target.verdict.quality, _NO_VERDICT)
        pages.verdict(wording.headline(target), colour, "".join(target.warnings[:1]))
        pages.key_numbers(wording.key_numbers(target, self.grid))
        for row in drawn.leading:
            pages.pictures(row.pictures, row.title)
        pages.table(wording.warnings_table(target))
        pages.table(wording.planned_table(target, self.grid))
        alternatives = wording.alternatives_tables(target)
        values, notes = wording.body_table(target), wording.notes_table(target)
        pages.columns(values, alternatives, tr("Location"), drawn.location, notes)
        pages.table(wording.drilled_table(target.drilled, self.grid))
        for row in drawn.further:
            pages.pictures(row.pictures, row.title)
        pages.table(Table("missing", tr("Missing data"), [(each,) for each in drawn.missing]))
