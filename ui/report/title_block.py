"""The report's author, client and logo, which a project keeps."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import QBuffer, QIODevice, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QImage, QImageIOHandler, QImageReader, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer

from ...plugin.messages import tr
from ...plugin.resources import read_scaled
from .figure import Picture

LOGO_BOX = (36.0, 12.0)  # mm
_PIXELS_PER_MM = 16
_SCOPE = "lodestone"
_LAST_AUTHOR = "lodestone/report_author"


class TitleBlock(NamedTuple):
    """`logo` is the path of a picture, or empty."""

    author: str = ""
    client: str = ""
    logo: str = ""

    @classmethod
    def of(cls, project: QgsProject) -> TitleBlock:
        """The project's title block. One that has none yet gets the last author."""
        author = project.readEntry(_SCOPE, "report/author", QgsSettings().value(_LAST_AUTHOR, ""))
        client, logo, relative = (
            project.readEntry(_SCOPE, f"report/{name}")[0]
            for name in ("client", "logo", "logo_from_project")
        )
        # The logo may have moved with the project's folder, or stayed while the project moved.
        if relative and not Path(logo).is_file() and Path(project.readPath(relative)).is_file():
            logo = project.readPath(relative)
        return cls(author[0], client, logo)

    def store(self, project: QgsProject) -> None:
        relative = self.logo and project.writePath(Path(self.logo).as_posix())
        for name, value in (self._asdict() | {"logo_from_project": relative}).items():
            project.writeEntry(_SCOPE, f"report/{name}", value)
        if self.author:
            QgsSettings().setValue(_LAST_AUTHOR, self.author)

    def logo_picture(self) -> Picture | None:
        """The logo on white, as large as fits its box. A ValueError says why it cannot be read."""
        if not self.logo:
            return None
        if not Path(self.logo).is_file():
            text = tr("The logo '{file}' was not found. Choose another, or clear that box.")
            raise ValueError(text.format(file=self.logo))
        drawing = QSvgRenderer(self.logo) if self.logo.lower().endswith(".svg") else None
        reader = QImageReader(self.logo)
        reader.setDecideFormatFromContent(True)
        reader.setAutoTransform(True)
        size = drawing.defaultSize() if drawing is not None and drawing.isValid() else reader.size()
        # A camera's picture may be stored on its side, and is scaled before it is turned.
        is_turned = reader.transformation() & QImageIOHandler.Transformation.TransformationRotate90
        size = size.transposed() if is_turned else size
        unreadable = tr("The logo '{file}' cannot be read as a PNG, JPEG or SVG picture.")
        if size.isEmpty():
            raise ValueError(unreadable.format(file=self.logo))
        box = QSize(*(round(each * _PIXELS_PER_MM) for each in LOGO_BOX))
        size = size.scaled(box, Qt.AspectRatioMode.KeepAspectRatio).expandedTo(QSize(1, 1))
        image = (
            None
            if drawing is not None
            else read_scaled(reader, size.transposed() if is_turned else size)
        )
        if image is not None and image.isNull():
            raise ValueError(unreadable.format(file=self.logo))
        paper = QImage(size, QImage.Format.Format_RGB32)
        paper.fill(Qt.GlobalColor.white)
        painter = QPainter(paper)
        if drawing is None:
            painter.drawImage(0, 0, image)
        else:
            drawing.render(painter, QRectF(paper.rect()))
        painter.end()
        file = QBuffer()
        file.open(QIODevice.OpenModeFlag.WriteOnly)
        paper.save(file, "PNG")
        width, height = size.width() / _PIXELS_PER_MM, size.height() / _PIXELS_PER_MM
        return Picture(bytes(file.data()), width, height)
