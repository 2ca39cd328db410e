import string
from xml.etree import ElementTree

from qgis.PyQt.QtCore import QCoreApplication, QTranslator

import translations
from lodestone.plugin.messages import tr


def test_updating_a_catalogue_keeps_what_is_translated(tmp_path):
    path = tmp_path / "lodestone_fr.ts"
    translations.update(path, "fr")
    catalogue = ElementTree.parse(path)
    catalogue.find(".//message[source='Next line']/translation").text = "Ligne suivante"
    catalogue.write(path, encoding="utf-8")
    translations.update(path, "fr")
    messages = ElementTree.parse(path).iter("message")
    done = {message.findtext("source"): message.findtext("translation") for message in messages}
    assert done["Next line"] == "Ligne suivante"
    assert {"Radius of the sphere.", "Total-field anomaly", "Line {name}"} <= set(done)
    fields = [name for text in done for _, name, _, _ in string.Formatter().parse(text)]
    assert "" not in fields, "a translator cannot reorder a placeholder without a name"


def test_a_translation_is_used_before_values_are_filled_in(qgis_app):
    class French(QTranslator):
        def isEmpty(self):
            return False

        def translate(self, context, text, *_):
            return "Ligne {name}" if (context, text) == ("Lodestone", "Line {name}") else text

    french = French()
    QCoreApplication.installTranslator(french)
    try:
        assert tr("Line {name}", name="{7}") == "Ligne {7}"
    finally:
        QCoreApplication.removeTranslator(french)
