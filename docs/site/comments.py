"""A Griffe extension, by which the reference shows a field's comment as its docstring."""

import re

import griffe

TRAILING_COMMENT = re.compile(r"  # (?!noqa|type:)(.+)$")


class FieldComments(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        if attr.docstring:
            return
        comment = TRAILING_COMMENT.search(attr.lines[-1]) if attr.lines else None
        if comment:
            attr.docstring = griffe.Docstring(comment[1], parent=attr)
