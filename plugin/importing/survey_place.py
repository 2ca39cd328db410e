"""Determines which columns of a survey file are its coordinates, their order, and their CRS."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.formats.line_data.columns import Values
from ...core.formats.line_data.coordinates import Coordinates, Pair
from ...core.formats.line_data.latitude_first import is_latitude_first
from ...core.formats.line_data.survey import SurveyFile
from ..crs import crs_from, is_local
from ..frame import to_degrees
from ..messages import Progress, tr
from .degree_check import DegreeCheck

_BEYOND_BOUNDS = 5.0  # degrees; zones are often used well past their edges
_MAX_TOW_OFFSET = 150.0  # m; the degrees may locate the aircraft, and the metres a towed sensor
_WGS_84 = "EPSG:4326"


class SurveyPlace:
    """Infers a file's coordinates from `sample`, the first values of each of its columns."""

    def __init__(self, file: SurveyFile, sample: Sequence[Values]) -> None:
        self._file = file
        self._sample = sample
        self.coordinates = found = Coordinates(file.columns, sample, file.crs)
        fixed = [found.pair(file.roles["x"], file.roles["y"])] if "x" in file.roles else []
        self.pairs = fixed or found.candidates()
        if file.ground_grid is not None:
            # The columns of labels may be numbers too, but they lack their letters' signs.
            labels = [column.numbers_in is not None for column in file.columns]
            self.pairs = [pair for pair in self.pairs if not labels[pair.x]]
        named = [p for p in self.pairs if p.geographic and not p.is_unnamed_degrees]
        # Prefer GPS columns, as a gravimeter also records the position that its operator typed.
        named = _preferring(named, lambda pair: "gps" in found.names(pair).lower())
        self._degrees = next((pair for pair in named if not pair.looks_swapped), None)
        self._verified: dict[Pair, str | None] = {}

    def locate(
        self,
        x: str | None,
        y: str | None,
        crs: QgsCoordinateReferenceSystem,
        progress: Progress,
        guess_degrees: bool = True,
    ) -> tuple[Pair, QgsCoordinateReferenceSystem]:
        """The coordinate columns and their CRS: those given, else those inferred from the file.

        If no CRS is given, columns whose values merely look like degrees are treated as degrees
        only with `guess_degrees`.
        """
        if bool(x) != bool(y):
            raise ValueError(tr("Give both X_FIELD and Y_FIELD, or neither."))
        found = self.coordinates
        if x and y:
            pair = found.pair(found.index_of(x, "X_FIELD"), found.index_of(y, "Y_FIELD"))
        else:
            pair = self._choose(crs, progress)
        if pair.x == pair.y:
            raise ValueError(tr("X_FIELD and Y_FIELD must be different columns."))
        if pair.is_unnamed_degrees and not (crs.isValid() or guess_degrees):
            progress.warn(
                tr("The coordinates look like degrees, but are taken as metres. See CRS.")
            )
            return pair, crs
        if pair.is_unnamed_degrees and (crs.isGeographic() or not crs.isValid()):
            pair = self._in_order(pair, bool(x), progress)
        grid, columns = self._file.ground_grid, self._file.columns
        if grid is not None and [columns[pair.x], columns[pair.y]] == grid.columns:
            progress.warn(grid.assumptions())
        else:
            crs = self._resolve_crs(pair, crs, progress)
        self._check_place(pair, crs, progress)
        names = found.names(pair)
        progress.info(
            tr("Coordinates: {names}. {crs}", names=names, crs=crs.userFriendlyIdentifier())
        )
        return pair, crs

    def suggestion(self) -> Pair | None:
        """The most likely coordinate columns, with x first, for the user to confirm."""
        try:
            pair: Pair | None = self._choose(crs_from(None), Progress())
        except ValueError:
            reliable = _preferring(self.pairs, lambda pair: bool(self.crs_of(pair)))
            pair = reliable[-1] if reliable else self.coordinates.likeliest_by_values()
        return None if pair is None else self.ordered(pair)

    def doubts(self, pair: Pair) -> list[str]:
        """Warnings about a suggested pair of columns, in addition to those that `locate` gives."""
        if not self.pairs:
            return [tr("The coordinates are a guess from their values: check the map.")]
        is_verified = self._verified_crs(pair) or pair == self._degrees
        doubts = []
        if len(self.pairs) > 1 and not is_verified:
            doubts.append(tr("The file has several pairs of coordinates: check the choice."))
        if pair.is_unnamed_degrees and pair.x > pair.y:
            name = self._file.columns[pair.y].name
            doubts.append(tr("{name} is taken as the latitude: check the place.", name=name))
        return doubts

    def ordered(self, pair: Pair) -> Pair:
        """The pair with its easting or longitude first."""
        if pair.is_unnamed_degrees:
            return self._in_order(pair, False, Progress())
        return self.coordinates.pair(pair.y, pair.x) if pair.looks_swapped else pair

    def crs_of(self, pair: Pair) -> str | None:
        """A pair's CRS: the one verified against the file's degrees, else the one stated."""
        return self._verified_crs(pair) or pair.crs or (_WGS_84 if pair.geographic else None)

    def _check(self, pair: Pair) -> DegreeCheck | None:
        if self._degrees is None or pair.geographic:
            return None
        check = DegreeCheck(self.coordinates, pair, self._degrees)
        return check if check.is_possible else None

    def _verified_crs(self, pair: Pair) -> str | None:
        if pair not in self._verified:
            check = self._check(pair)
            self._verified[pair] = check.verified_crs() if check else None
        return self._verified[pair]

    def _choose(self, crs: QgsCoordinateReferenceSystem, progress: Progress) -> Pair:
        """The only pair of columns that matches the given CRS or the file's; else ValueError."""
        if not self.pairs:
            raise ValueError(
                tr(
                    "The coordinate columns cannot be identified, as {why}. Set X_FIELD and "
                    "Y_FIELD to their names, or to their numbers counted from 1",
                    why=self._file.no_header or tr("no two columns have the usual names"),
                )
            )
        pairs = self._matching(crs) if crs.isValid() else self._most_reliable(progress)
        names = list(map(self.coordinates.names, pairs))
        if len(pairs) > 1:
            raise ValueError(
                tr(
                    "The file has {count} pairs of coordinates: {names}. "
                    "Choose one with X_FIELD and Y_FIELD",
                    count=len(pairs),
                    names="; ".join(names),
                )
            )
        if pairs[0].looks_swapped and not pairs[0].is_unnamed_degrees:
            raise ValueError(
                tr(
                    "{names} look swapped: the first has the values of a northing or latitude. "
                    "Set X_FIELD to the easting or longitude, and Y_FIELD to the other",
                    names=names[0],
                )
            )
        return pairs[0]

    def _matching(self, crs: QgsCoordinateReferenceSystem) -> list[Pair]:
        def agrees(pair: Pair) -> bool:
            check = self._check(pair)
            return check.agrees(crs) if check else pair == self._degrees

        pairs = _preferring(self.pairs, lambda pair: pair.geographic == crs.isGeographic())
        pairs = _preferring(pairs, lambda pair: bool(pair.crs) and pair.crs == crs.authid())
        return _preferring(pairs, agrees)

    def _most_reliable(self, progress: Progress) -> list[Pair]:
        """The best pairs: projected ones that the file's degrees confirm, else those degrees."""
        metres = [pair for pair in self.pairs if not pair.geographic]
        if self._degrees is None:
            is_projected = any(map(self.coordinates.crs_of_file, metres))
            return metres if is_projected else self.pairs
        if sure := [pair for pair in map(self.ordered, metres) if self._verified_crs(pair)]:
            return _preferring(sure, lambda pair: pair.crs == self._verified_crs(pair))[:1]
        for pair in metres:
            check = self._check(pair)
            if pair.crs and (check is None or check.offset(crs_from(pair.crs)) < _MAX_TOW_OFFSET):
                return [pair]
        if metres:
            progress.warn(
                tr(
                    "{metres} do not match {degrees} in any stated CRS or UTM zone, so the "
                    "degrees are used. See X_FIELD, Y_FIELD and CRS.",
                    metres=self.coordinates.names(metres[0]),
                    degrees=self.coordinates.names(self._degrees),
                )
            )
        return [self._degrees]

    def _in_order(self, pair: Pair, is_given: bool, progress: Progress) -> Pair:
        """Orders two columns of degrees whose names do not say which is the longitude.

        If the user gave the order (`is_given`), it is kept, with a warning if it looks wrong.
        """
        found = self.coordinates
        verdict = is_latitude_first(*found.values(pair), self._file.columns, self._sample)
        x, y = (self._file.columns[index].name for index in (pair.x, pair.y))
        if verdict is None:
            text = tr(
                "{x} is taken as the longitude, but some instruments write latitude and longitude "
                "in that order. If so, swap X_FIELD and Y_FIELD."
            )
        elif not verdict[0]:
            return pair
        elif is_given:
            text = tr("{x} looks like the latitude, as {why}. Swap X_FIELD and Y_FIELD.")
        else:
            text = tr("{x} is taken as the latitude and {y} as the longitude, as {why}.")
            pair = pair.swapped()
        progress.warn(text.format(x=x, y=y, why=verdict[1] if verdict else ""))
        return pair

    def _resolve_crs(
        self, pair: Pair, given: QgsCoordinateReferenceSystem, progress: Progress
    ) -> QgsCoordinateReferenceSystem:
        own = crs_from(self.crs_of(pair))
        crs = given if given.isValid() else own
        used = crs.userFriendlyIdentifier()
        stated = crs_from(pair.crs)
        general = crs_from(self.coordinates.crs_of_file(pair))
        check = self._check(pair)
        if not crs.isValid() and pair.may_be_degrees:
            text = tr("{names} are taken as local metres, but could be degrees. See CRS.")
            progress.warn(text.format(names=self.coordinates.names(pair)))
        elif not crs.isValid():
            progress.warn(
                tr("The file states no CRS that is known, so it is in local metres. See CRS.")
            )
        elif check and not is_local(crs) and not check.agrees(crs):
            progress.warn(self._disagreement(pair, crs, check))
        elif crs != own:
            if stated.isValid():
                text = tr("The file states {stated}, but {used} is used as given.")
                progress.warn(text.format(stated=stated.userFriendlyIdentifier(), used=used))
        elif pair.geographic and not stated.isValid():
            if pair.is_unnamed_degrees and not given.isValid():
                text = tr("{names} look like degrees, and WGS 84 is assumed. See CRS.")
                progress.warn(text.format(names=self.coordinates.names(pair)))
            elif not given.isValid():
                progress.warn(tr("The file states no datum, so WGS 84 is assumed. See CRS."))
        elif overruled := [each for each in (stated, general) if each.isValid() and each != crs]:
            text = tr("The file states {stated}, but its columns show {used}, which is used.")
            progress.warn(text.format(stated=overruled[0].userFriendlyIdentifier(), used=used))
        elif not stated.isValid():
            progress.info(tr("The file's longitudes and latitudes show {used}.", used=used))
        return crs

    def _disagreement(
        self, pair: Pair, crs: QgsCoordinateReferenceSystem, check: DegreeCheck
    ) -> str:
        offset = check.offset(crs)
        text = tr(
            "In {crs}, {names} are {distance} from the file's own longitudes and latitudes.",
            crs=crs.userFriendlyIdentifier(),
            names=self.coordinates.names(pair),
            distance=f"{offset:.0f} m" if offset < 2000 else f"{min(offset, 2e7) / 1000:.0f} km",
        )
        if right := self._verified_crs(pair):
            name = crs_from(right).userFriendlyIdentifier()
            text += " " + tr("They agree in {right}. See CRS.", right=name)
        return text

    def _check_place(
        self, pair: Pair, crs: QgsCoordinateReferenceSystem, progress: Progress
    ) -> None:
        x, y = self.coordinates.values(pair)
        tenfold = self._tenfold_warning(pair)
        if is_local(crs) or not np.isfinite(x + y).any():
            if tenfold:
                progress.warn(tenfold)
            return
        longitude, latitude = to_degrees(x, y, crs, QgsCoordinateTransformContext())
        name = crs.userFriendlyIdentifier()
        impossible = tr("These coordinates cannot be in {crs}.", crs=name)
        if np.isnan(longitude).all() or (pair.geographic and not crs.isGeographic()):
            raise ValueError(f"{impossible} {tenfold or tr('Check X_FIELD, Y_FIELD and CRS.')}")
        bounds = crs.bounds()
        middle = np.nanmedian(longitude), np.nanmedian(latitude)
        if not bounds.isEmpty() and not bounds.buffered(_BEYOND_BOUNDS).contains(
            *map(float, middle)
        ):
            if tenfold:
                raise ValueError(f"{impossible} {tenfold}")
            progress.warn(
                tr("The stations lie outside the area of {crs}. Are X and Y swapped?", crs=name)
            )

    def _tenfold_warning(self, pair: Pair) -> str:
        """A warning if the chosen eastings look ten times too large; else an empty string."""
        roles, columns = self._file.roles, self._file.columns
        if roles.get("easting") != pair.x:
            return ""
        return tr(
            "The eastings are ten times too large for a UTM zone. If that is a mistake in the "
            "file, choose {tenth} as X_FIELD.",
            tenth=columns[roles["easting_tenth"]].name,
        )


def _preferring(pairs: list[Pair], suits: Callable[[Pair], bool]) -> list[Pair]:
    """The pairs that satisfy `suits`, or all the pairs if none does."""
    return list(filter(suits, pairs)) or pairs
