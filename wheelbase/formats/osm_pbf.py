"""OpenStreetMap's binary form, through pyosmium."""

from wheelbase.errors import InputError, import_extra
from wheelbase.formats.osm_elements import Elements, is_street
from wheelbase.formats.text import MAX_FILE_BYTES, PathLike, read_bytes

# A node takes some 100 bytes as XML and may take none here, so elements are what is limited.
MAX_ELEMENTS = MAX_FILE_BYTES // 100


def read_pbf(path: PathLike) -> Elements:
    osmium = import_extra("osmium", "osm")
    elements, count = Elements(), 0
    source = osmium.io.FileBuffer(read_bytes(path), "pbf")
    try:
        for element in osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY):
            count += 1
            if element.is_node() and element.visible:
                elements.add_place(element.id, element.location.lat, element.location.lon)
                for tag in element.tags:
                    elements.tag_node(element.id, tag.k, tag.v)
            elif element.visible and is_street("highway", element.tags.get("highway", "")):
                count += len(element.nodes)
                elements.streets.append([node.ref for node in element.nodes])
            if count > MAX_ELEMENTS:
                break
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} is not OpenStreetMap PBF, or is damaged ({error}).") from None
    if count > MAX_ELEMENTS:
        raise InputError(
            f"{path} unpacks to more than the limit of {MAX_ELEMENTS:,} elements. "
            "Cut your area out of it, as with osmium extract."
        )
    return elements
