"""Patterns for the little XML syntax that is left in a well-formed document with no DOCTYPE.

lxml is five times as fast when it hands nothing to Python, and it reports no columns. So it only checks that
the text is well-formed, and these patterns then find the values, each with its offset.
"""

import re

GAP = r"[ \t\n\0]*+"
"""What may stand between elements. `flatten` leaves NULs where comments were."""

NAME = r"""[^ \t\n\0<>/="'&]+"""
# All the attributes of a tag, with the blanks around them.
ATTRIBUTES = rf"""(?:[ \t\n]+{NAME}[ \t\n]*=[ \t\n]*(?:"[^"<]*"|'[^'<]*'))*[ \t\n]*"""
# One attribute. The groups are its name, and its value with the quotes.
ATTRIBUTE = re.compile(rf"""[ \t\n]({NAME})[ \t\n]*=[ \t\n]*("[^"<]*"|'[^'<]*')""")
# A start tag, an end tag with the gap after it, or the text up to the next tag.
TOKEN = re.compile(
    rf"<(?P<start>{NAME})(?P<attributes>{ATTRIBUTES})(?P<empty>/?)>"
    rf"|</(?P<end>{NAME})[ \t\n]*>{GAP}"
    r"|(?P<text>(?=[^<])[^<&]*(?:&#?\w+;[^<&]*)*)(?!&)(?=<|\Z)"
)

# A comment, a processing instruction, or a CDATA section with its content as group 1. Each may be cut off.
_SECTION = re.compile(r"<(?:!--.*?(?:-->|\Z)|\?.*?(?:\?>|\Z)|!\[CDATA\[(.*?)(?:]]>|\Z))", re.DOTALL)
_CDATA_START = "\0" * len("<![CDATA[")
_MASK_CDATA = str.maketrans("<&", "\1\2")
_UNMASK_CDATA = str.maketrans("\1\2", "<&", "\0")
# A reference to a character: by name, in decimal or in hexadecimal.
_REFERENCE = re.compile(r"&(?:(lt|gt|amp|quot|apos)|#0*([0-9]{1,7})|#x0*([0-9a-fA-F]{1,6}));")
_NAMED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


def flatten(text: str) -> str:
    """Returns text of the same length in which every `<` starts a tag.

    Comments, processing instructions and the brackets of CDATA become NULs. A `<` or `&` inside CDATA becomes
    another control character. XML allows none of these, so they cannot be mistaken for content.
    """
    return _SECTION.sub(_flat_section, text) if "!" in text or "?" in text else text


def _flat_section(section: re.Match[str]) -> str:
    content = _CDATA_START + section[1].translate(_MASK_CDATA) if section[1] else ""
    return content.ljust(len(section[0]), "\0")


def _character(reference: re.Match[str]) -> str:
    name, decimal, hexadecimal = reference.groups()
    if name:
        return _NAMED[name]
    code_point = int(decimal) if decimal else int(hexadecimal, 16)
    return chr(min(code_point, 0x10FFFF))


def text_value(markup: str) -> str:
    """The text that flattened markup stands for, with references resolved and comments left out."""
    if "&" in markup:
        markup = _REFERENCE.sub(_character, markup)
    return markup.translate(_UNMASK_CDATA) if "\0" in markup else markup


def attribute_value(markup: str) -> str:
    """Like `text_value`, but XML reads a tab or a line end in an attribute as a space."""
    return text_value(markup.replace("\t", " ").replace("\n", " "))
