"""OpenStreetMap's XML, as its editors and Overpass write it."""

from xml.parsers import expat

from wheelbase.errors import InputError
from wheelbase.formats.osm_elements import Elements, is_street
from wheelbase.formats.text import PathLike, read_pieces

MAX_NESTING = 32
_UNNAMED = -(2**62)  # identities from here up go to the points that Overpass gives no number


class _Handler:
    def __init__(self) -> None:
        self.elements = Elements()
        self._open: list[str] = []
        self._node = 0
        self._way: list[int] = []
        self._unnamed: dict[tuple[float, float], int] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open and name != "osm":
            raise ValueError(f"the root is <{name}>, not <osm>")
        if len(self._open) >= MAX_NESTING:
            raise ValueError(f"elements nest over {MAX_NESTING} deep")
        parent = self._open[-1] if self._open else ""
        if attributes.get("action") == "delete" or attributes.get("visible") == "false":
            name = "deleted"
        self._open.append(name)
        if name == "node":
            self._node = self._add_place(attributes, "id")
        elif name == "way":
            self._way = []
        elif name == "nd" and parent == "way":
            self._add_to_way(attributes)
        elif name == "tag" and parent == "node":
            self.elements.tag_node(self._node, attributes["k"], attributes["v"])
        elif name == "tag" and parent == "way" and is_street(attributes["k"], attributes["v"]):
            self.elements.streets.append(self._way)

    def end(self, _: str) -> None:
        self._open.pop()

    def refuse_entity(self, *_: object) -> None:
        raise ValueError("it declares entities, which no map needs")

    def _add_to_way(self, attributes: dict[str, str]) -> None:
        """With `out geom`, Overpass puts each point's place here, and lists no node for it."""
        if "lat" in attributes:
            self._way.append(self._add_place(attributes, "ref"))
        else:
            self._way.append(int(attributes.get("ref", _UNNAMED - 1)))

    def _add_place(self, attributes: dict[str, str], key: str) -> int:
        place = float(attributes["lat"]), float(attributes["lon"])
        if key in attributes:
            identity = int(attributes[key])
        else:
            identity = self._unnamed.setdefault(place, _UNNAMED + len(self._unnamed))
        self.elements.add_place(identity, *place)
        return identity


def read_xml(path: PathLike) -> Elements:
    handler, parser = _Handler(), expat.ParserCreate()
    parser.StartElementHandler = handler.start
    parser.EndElementHandler = handler.end
    parser.EntityDeclHandler = handler.refuse_entity
    try:
        for number, piece in enumerate(read_pieces(path)):
            if number == 0 and piece.lstrip().startswith("{"):
                raise InputError(f"{path} is JSON. Ask Overpass for XML, with [out:xml].")
            parser.Parse(piece if number else piece.lstrip(), False)
        parser.Parse("", True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, OverflowError, KeyError) as error:
        cause = f"an element lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: not OpenStreetMap XML ({cause})."
        ) from None
    return handler.elements
