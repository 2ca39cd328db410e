"""Adds every translatable string to resources/i18n/lodestone_<locale>.ts, keeping what is done.

Qt's own extractors cannot see the context behind a plain `tr` function.
"""

from __future__ import annotations

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

from checkout import ROOT
from lodestone.core import AmbientField
from lodestone.core.bodies import KINDS
from lodestone.core.channels import CHANNELS
from lodestone.core.parameters import parameters_of
from lodestone.core.properties import properties_of
from lodestone.plugin.model.rows import DEPTH, FOLLOW_GROUND, GROUND


def _declared_texts() -> set[str]:
    """The core has no Qt, so what it declares is translated where it is shown."""
    parameters = [p for kind in (*KINDS.values(), AmbientField) for p in parameters_of(kind)]
    parameters += [DEPTH, GROUND, FOLLOW_GROUND]
    return {
        *KINDS,
        *filter(None, (kind.placing_hint for kind in KINDS.values())),
        *("N", "level"),  # the reference lines of angles
        *(parameter.help for parameter in parameters),
        *(parameter.name for parameter in parameters if parameter.unit == "°"),
        *(parameter.name.capitalize() for parameter in parameters_of(AmbientField)),
        *(text for kind in KINDS.values() for _, text in properties_of(kind).values()),
        *(channel.description for channel in CHANNELS.values()),
    }


def source_texts() -> list[str]:
    texts = _declared_texts()
    for path in (*ROOT.glob("plugin/**/*.py"), *ROOT.glob("ui/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "tr":
                texts |= {arg.value for arg in node.args if isinstance(arg, ast.Constant)}
    return sorted(texts)


def update(path: Path, locale: str) -> None:
    done = {}
    if path.exists():
        messages = ElementTree.parse(path).iter("message")  # noqa: S314 (the project's own file)
        done = {message.findtext("source"): message for message in messages}
    root = ElementTree.Element("TS", version="2.1", language=locale)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "Lodestone"
    for text in source_texts():
        message = ElementTree.Element("message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "translation", type="unfinished")
        context.append(done.get(text, message))
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit("Name the language, as in: make translations LOCALE=fr")
    path = ROOT / "resources" / "i18n" / f"lodestone_{sys.argv[1]}.ts"
    update(path, sys.argv[1])
    print(f"Translate {path} in Qt Linguist, and release it there as a .qm file.")
