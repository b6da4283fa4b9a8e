"""The XML of a TIA workspace. It holds no text, so we can only name its blocks."""

from identlab.st.dialects import TIA
from identlab.st.sources.source import Source
from identlab.st.sources.xml_tree import Element


def read(file: str, root: Element) -> Source | None:
    source = Source(file, TIA)
    for block in root.children:
        name = block.find("AttributeList/Name")
        language = block.find("AttributeList/ProgrammingLanguage")
        if block.tag.startswith("SW.Blocks.") and name and language:
            source.add(f'FUNCTION_BLOCK "{name.text}"', name.line)
            is_text = language.text in ("SCL", "DB")
            source.add_foreign_body("Siemens XML" if is_text else language.text, language.line)
            source.add("{end}", language.line)
    return source if source.texts else None
