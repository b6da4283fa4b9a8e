"""Our blocks from fb_blocks/st, written as each programming tool imports them."""

from collections.abc import Sequence

from identlab.st.export import plain, plcopen, siemens, twincat
from identlab.st.export.examples import examples_for
from identlab.st.export.pou import Pou, in_order, our_blocks

__all__ = ["Pou", "examples_for", "files_for", "in_order", "our_blocks"]


def files_for(dialect: str, blocks: Sequence[Pou], stem: str) -> dict[str, str]:
    """The text of each file, by its name. `stem` names a file that holds several blocks."""
    if dialect == "twincat":
        return {f"{block.name}.TcPOU": twincat.pou_file(block) for block in blocks}
    if dialect == "codesys":
        return {f"{stem}.xml": plcopen.project(stem, blocks)}
    if dialect == "iec":
        return {f"{stem}.st": plain.source(blocks)}
    is_tia = dialect == "tia"
    source = {f"{stem}.scl": siemens.source(blocks, is_tia=is_tia)}
    return source if is_tia else source | {f"{stem}.sdf": siemens.symbol_table(blocks)}
