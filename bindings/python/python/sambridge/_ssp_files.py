"""The files of an SSP system, as one tree with its units. Importing this needs FMPy."""

import os
import urllib.parse
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from . import _scratch, _sources, fmi
from ._errors import Error, refusal

_NAMESPACE = "{http://ssp-standard.org/SSP1/"
_MAIN = "SystemStructure.ssd"
_DEPTH = 32


@dataclass(frozen=True)
class Document:
    """An XML file. Its tags have lost their namespaces."""

    path: str
    root: Element
    # The folder of the archive that it has come from, which its references cannot leave.
    confines: str | None

    @classmethod
    def read(cls, path: str, confines: str | None, kind: str) -> "Document":
        name = os.path.basename(path)
        try:
            root = ElementTree.parse(path).getroot()
        except (OSError, ValueError, LookupError, ElementTree.ParseError) as error:
            raise Error(f"`{name}` cannot be read: {error}") from None
        if not root.tag.startswith(_NAMESPACE) or not root.tag.endswith("}" + kind):
            raise Error(f"`{name}` is no {kind} of SSP 1.0, but a `{root.tag}`")
        if not (version := root.get("version", "1.0")).startswith("1."):
            raise Error(f"`{name}` is of SSP {version}, and only 1.0 is supported")
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        _sources.loaded.add(path)
        return cls(path, root, confines)

    def resolve(self, source: str) -> str:
        """The file that a reference names."""
        parts = urllib.parse.urlsplit(source.replace("\\", "/"))
        if parts.scheme not in ("", "file") or parts.netloc:
            raise Error(f"`{source}` is no local file, and only those are supported")
        path = os.path.join(os.path.dirname(self.path), urllib.parse.unquote(parts.path))
        path = os.path.abspath(path)
        if self.confines and not path.startswith(os.path.join(self.confines, "")):
            raise Error(f"`{source}` lies outside the archive")
        if not os.path.isfile(path):
            raise Error(f"`{os.path.basename(self.path)}` names `{source}`, which is not there")
        return path


@dataclass(eq=False)
class Node:
    """A system, or a component with its `unit`."""

    name: str
    path: str
    # More than one where a component stands for another file's system, which comes first.
    elements: list[tuple[Element, Document]]
    children: "dict[str, Node]" = field(default_factory=dict)
    unit: type[fmi.Unit] | None = None

    def connector(self, name: str) -> tuple[Element, Document] | None:
        for element, document in self.elements:
            for connector in element.iterfind("Connectors/Connector"):
                if connector.get("name") == name:
                    return connector, document
        return None


def required(element: Element, attribute: str) -> str:
    if (value := element.get(attribute)) is None:
        raise Error(f"a `{element.tag}` has no `{attribute}`")
    return value


def _open(path: str, confines: str | None, variant: str = "") -> Document:
    if not os.path.isfile(path):
        raise Error(f"there is no file `{path}`")
    if path.lower().endswith(".ssp") or zipfile.is_zipfile(path):
        name, confines = os.path.basename(path), _scratch.unpack(path)
        path = os.path.join(confines, os.path.basename(variant) or _MAIN)
        if not os.path.isfile(path):
            raise Error(f"`{name}` has no `{os.path.basename(path)}`")
    return Document.read(path, confines, "SystemStructureDescription")


class Package:
    """A `.ssp` or `.ssd` file. `types` has a class for each FMU, named after its file."""

    def __init__(self, path: str) -> None:
        self.document = _open(os.path.abspath(path), None)
        self.types: dict[str, type[fmi.Unit]] = {}
        self.top = self._system(Node("", "", []), self.document.root.find("System"), self.document)

    def _system(self, node: Node, system: Element | None, document: Document) -> Node:
        if system is None:
            raise Error(f"`{os.path.basename(document.path)}` lacks a system that it should have")
        if node.path.count(".") > _DEPTH:
            raise Error(f"systems nest deeper than {_DEPTH}: does one hold itself?")
        node.elements.insert(0, (system, document))
        for element in system.iterfind("Elements/*"):
            name = required(element, "name")
            child = Node(name, f"{node.path}.{name}".removeprefix("."), [])
            if node.children.setdefault(name, child) is not child:
                raise Error(f"two elements are called `{child.path}`")
            if element.tag == "System":
                self._system(child, element, document)
            elif element.tag == "Component":
                self._component(child, element, document)
            else:
                raise refusal(
                    f"`{child.path}` is a {element.tag}, which is not supported",
                    "connect its signals directly",
                )
        return node

    def _component(self, node: Node, element: Element, document: Document) -> None:
        node.elements.append((element, document))
        file, _, part = required(element, "source").partition("#")
        kind = element.get("type") or "application/x-fmu-sharedlibrary"
        if kind == "application/x-fmu-sharedlibrary":
            node.unit = self._type(document.resolve(file))
        elif kind not in ("application/x-ssp-definition", "application/x-ssp-package"):
            raise Error(f"`{node.path}` is of the type `{kind}`, which is not supported")
        elif not file:
            systems = (it for it in document.root.iter("System") if it.get("id") == part)
            self._system(node, next(systems, None), document)
        else:
            inner = _open(document.resolve(file), document.confines, part)
            self._system(node, inner.root.find("System"), inner)

    def _type(self, path: str) -> type[fmi.Unit]:
        name = os.path.splitext(os.path.basename(path))[0]
        while name in self.types and self.types[name].path != path:
            name += "_"
        if name not in self.types:
            self.types[name] = type(name, (fmi.Unit,), {"path": path, "__module__": "fmu"})
        return self.types[name]
