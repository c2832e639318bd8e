"""XML that fetches nothing, and does not expand. Both would take a declaration of an entity."""

from contextlib import suppress
from typing import Any, NoReturn
from xml.parsers import expat

from pggpu.errors import GraphFileError


class _Started(Exception):
    """The first element has come, and no declaration can follow."""


def guarded_parser(name: str) -> expat.XMLParserType:
    parser = expat.ParserCreate(intern=None)  # interning names costs more than it saves

    def refuse(entity: str, *_: Any) -> NoReturn:
        raise GraphFileError(
            f"{name}, line {parser.CurrentLineNumber}: declares the XML entity {entity[:60]!r}, "
            "which could fetch other files or expand without bound; remove its DOCTYPE"
        )

    parser.EntityDeclHandler = refuse
    return parser


def refuse_entities(name: str, data: bytes) -> None:
    """Check XML that another library is about to read."""

    def stop(*_: Any) -> NoReturn:
        raise _Started

    parser = guarded_parser(name)
    parser.StartElementHandler = stop
    with suppress(_Started, expat.ExpatError):  # the real reader will say what is broken
        parser.Parse(data, True)
