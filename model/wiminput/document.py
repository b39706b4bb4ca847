"""An XML file that is parsed safely and written back as it was saved."""

import re
from dataclasses import dataclass

from lxml import etree

from model.errors import InputError
from model.text import decode_text, detect_encoding

DEEPEST_NESTING = 64
MOST_TAGS = 2_000_000

# White space, comments and processing instructions, the XML declaration among them.
_PROLOGUE = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)
_DECLARATION = re.compile(r"\A\s*<\?xml\s.*?\?>", re.DOTALL | re.IGNORECASE)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", re.IGNORECASE)


@dataclass
class Document:
    root: etree._Element
    prologue: str
    encoding: str
    newline: str

    @classmethod
    def parse(cls, data: bytes, source: str) -> "Document":
        encoding = _encoding(data)
        saved = decode_text(data, source, encoding)
        newline = "\r\n" if "\r\n" in saved else "\n"
        text = saved.replace("\r\n", "\n").replace("\r", "\n")
        prologue = next(_PROLOGUE.finditer(text))[0]
        if text[len(prologue) :].startswith("<!"):
            raise InputError(
                f"{source}: a DOCTYPE, entities and outside references are refused, "
                "and comments must be closed."
            )
        if text.count("<") > MOST_TAGS:
            raise InputError(f"{source}: more than the limit of {MOST_TAGS:,} tags.")
        root = _parse(text, source)
        if root.xpath("boolean(" + "/*" * (DEEPEST_NESTING + 1) + ")"):
            raise InputError(f"{source}: nested deeper than the limit of {DEEPEST_NESTING}.")
        return cls(root, prologue.lstrip(), encoding, newline)

    def to_bytes(self) -> bytes:
        nodes = [self.root, *self.root.itersiblings()]
        body = "".join(etree.tostring(node, encoding="unicode") + "\n" for node in nodes)
        text = (self.prologue + body).replace("\n", self.newline)
        return text.encode(self.encoding, errors="xmlcharrefreplace")


def _encoding(data: bytes) -> str:
    """Editors save a file anew and leave its declaration, so that counts only for code pages."""
    detected = detect_encoding(data)
    declared = _DECLARED_ENCODING.match(data[:200])
    if declared and (detected == "cp1252" or data.isascii()):
        name = declared[1].decode().lower()
        if name.startswith(("windows-", "iso-8859", "cp", "gb", "shift", "euc", "big5", "koi")):
            return name
    return detected


def _parse(text: str, source: str) -> etree._Element:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, strip_cdata=False, encoding="utf-8"
    )
    # The declaration is replaced by its line ends, so that messages keep their line numbers.
    body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    try:
        return etree.fromstring(body.encode("utf-8", errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            message = f"nested deeper than the limit of {DEEPEST_NESTING}"
        else:
            message = f"not well-formed XML: {error.msg}"
        raise InputError(f"{source}: {message}.") from None


def name_of(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def attribute(element: etree._Element, name: str) -> str | None:
    """The value of an attribute, in whatever letter case its name is written."""
    return next((value for key, value in element.items() if key.casefold() == name), None)


def text_of(element: etree._Element) -> str:
    """The element's own text, without any comments inside it."""
    if not len(element):
        return (element.text or "").strip()
    return "".join([element.text or "", *(child.tail or "" for child in element)]).strip()


def replace_text(element: etree._Element, text: str) -> None:
    element.text = text
    for child in element:
        child.tail = None


def append(parent: etree._Element, name: str, attributes: dict[str, str]) -> etree._Element:
    """Add a last child on a line of its own, indented as its neighbours are."""
    own_indent = _indent(parent)
    last = next(parent.iterchildren(reversed=True), None)
    if last is None:
        parent.text = (parent.text or "").rstrip() + own_indent + "  "
    else:
        last.tail = (last.tail or "").rstrip() + _indent(parent[0], otherwise=own_indent + "  ")
    namespace = str(parent.tag).removesuffix(name_of(parent))
    child = etree.SubElement(parent, namespace + name, attributes)
    child.tail = own_indent
    return child


def _indent(element: etree._Element, otherwise: str = "\n") -> str:
    """The line end and white space before an element."""
    previous, parent = element.getprevious(), element.getparent()
    if parent is None:
        return otherwise
    before = (parent.text if previous is None else previous.tail) or ""
    _, line_end, indent = before.rpartition("\n")
    return line_end + indent if line_end and not indent.strip() else otherwise
