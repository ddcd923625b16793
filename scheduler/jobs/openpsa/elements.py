"""XML files as elements that know their line. No entity is expanded, and no address is fetched."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ....worker.errors import InputError, quoted
from ..toml_files import read_bytes, refuse_fence

DEEPEST = 200
NAME_THE_FILES = (
    "remove this reference and name all of the model's files, as in: fleetrel sweep tree.xml data.xml"
)
_ATTRIBUTES = {
    "opsa-mef": "name",
    "define-fault-tree": "name",
    "define-parameter": "name role unit",
    "define-CCF-group": "name role model",
    "event": "name type",
    "parameter": "name unit",
    "system-mission-time": "unit",
    "atleast": "min",
    "cardinality": "min max",
    "factor": "level",
    "include": "file",
    "define-initiating-event": "name event-tree",
    "fork": "functional-event",
    "path": "state",
    "set-house-event": "name direction",
    "test-functional-event": "name state",
    **dict.fromkeys(
        ("define-event-tree", "define-functional-event", "define-sequence", "define-branch"), "name"
    ),
    **dict.fromkeys(
        ("define-rule", "sequence", "branch", "rule", "event-tree", "test-initiating-event"), "name"
    ),
    **dict.fromkeys(
        ("define-component", "define-gate", "define-basic-event", "define-house-event"), "name role"
    ),
    **dict.fromkeys(("gate", "basic-event", "house-event"), "name"),
    **dict.fromkeys(("constant", "bool", "int", "float"), "value"),
}


@dataclass(slots=True, eq=False)
class Element:
    """An XML element. `label` is the text of its <label>, which like its <attributes> is not among the `children`."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"] = field(default_factory=list)
    label: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def short_place(self) -> str:
        """The element's file and line without the folder, for a warning that is written into an imported model."""
        return f"{self.file.name}, line {self.line}"

    def refuse(self, cause: str, remedy: str = "") -> InputError:
        return InputError(self.place, cause, remedy)

    def unsupported(self) -> InputError:
        return self.refuse(
            f"<{self.tag[:80]}> is not supported here",
            f"To read another file, {NAME_THE_FILES}" if "include" in self.tag else "",
        )

    def __getitem__(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.refuse(f"<{self.tag}> needs the attribute {attribute}")
        return value

    def parts(self, least: int, most: int | None) -> list["Element"]:
        """The element's children, of which it must have from `least` to `most`."""
        for name in self.attributes:
            if name not in _ATTRIBUTES.get(self.tag, "").split() and not name.startswith(
                ("xmlns", "xsi:", "xml:")
            ):
                raise self.refuse(f"the attribute {quoted(name)} of <{self.tag}> is not supported")
        if len(self.children) < least or (most is not None and len(self.children) > most):
            wanted = f"{least} or more" if most is None else least if least == most else f"{least} to {most}"
            held = ", ".join(f"<{each.tag[:40]}>" for each in self.children[:5])
            raise self.refuse(
                f"<{self.tag}> takes {wanted} elements, and has {len(self.children)}"
                + (f": {held}" if held else "")
            )
        return self.children

    def truth(self) -> bool:
        self.parts(0, 0)
        if self["value"].lower() not in ("true", "false", "1", "0"):
            raise self.refuse(
                f"the value of <{self.tag}> should be true or false, not {quoted(self['value'])}"
            )
        return self["value"].lower() in ("true", "1")


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._open = path, [Element("", {}, path, 0)]
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def _refuse(self, cause: str, remedy: str = "") -> InputError:
        return InputError(f"{self._path}, line {self._parser.CurrentLineNumber}", cause, remedy)

    def _entity(self, name: str, *_: object) -> None:
        raise self._refuse(
            f"the entity {quoted(name)} is not supported",
            f"Write out its text wherever it is used, and remove its declaration. If it is a file, {NAME_THE_FILES}",
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > DEEPEST:
            raise self._refuse(
                f"elements are nested past the limit of {DEEPEST} deep",
                "Give inner formulas gates of their own.",
            )
        self._open.append(Element(tag, attributes, self._path, self._parser.CurrentLineNumber))

    def _end(self, tag: str) -> None:
        element, parent = self._open.pop(), self._open[-1]
        if tag == "label":
            element.parts(0, 0)
            parent.label = " ".join(element.label.split())
        elif tag == "attributes":
            for each in element.children:
                if each.tag != "attribute" or each.children:
                    raise each.unsupported()
        else:
            parent.children.append(element)

    def _text(self, text: str) -> None:
        element = self._open[-1]
        if element.tag == "label":
            element.label += text
        elif text.strip():
            raise element.refuse(
                f"the text {quoted(text.strip())} has no meaning inside <{element.tag[:80]}>"
            )

    def root(self) -> Element:
        data = read_bytes(self._path)
        # An editor may leave blank lines before the declaration, which XML forbids. They still count as lines.
        body = data.lstrip()
        if body.startswith(b"<?xml") and (end := body.find(b"?>") + 2) > 1:
            data = body[:end] + data[: len(data) - len(body)] + body[end:]
        try:
            self._parser.Parse(data, True)
        except expat.ExpatError as error:
            refuse_fence(self._path, data.decode("utf-8-sig", errors="replace"))
            cause = f"this is not valid XML: {expat.ErrorString(error.code)}"
            remedy = "Check its tags and quotes, and that it is saved as UTF-8 or in the encoding that it declares."
            raise InputError(f"{self._path}, line {error.lineno}", cause, remedy) from None
        except InputError:
            raise
        except (ValueError, LookupError):
            raise self._refuse(
                "its encoding is not supported", 'Save it as UTF-8, and declare encoding="UTF-8".'
            ) from None
        if not self._open[0].children:
            raise self._refuse("this holds no model")
        return self._open[0].children[0]


def root_of(path: Path) -> Element:
    return _Reader(path).root()
