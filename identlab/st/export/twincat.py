"""A .TcPOU file for TwinCAT 3."""

from uuid import NAMESPACE_OID, uuid5

from identlab.st.export.pou import Pou


def pou_file(block: Pou) -> str:
    guid = uuid5(NAMESPACE_OID, f"identlab {block.name}")
    return f"""<?xml version="1.0" encoding="utf-8"?>
<TcPlcObject Version="1.1.0.1">
  <POU Name="{block.name}" Id="{{{guid}}}" SpecialFunc="None">
    <Declaration><![CDATA[(* {block.comment} *)
{block.head}
{block.declarations()}]]></Declaration>
    <Implementation>
      <ST><![CDATA[{block.body}]]></ST>
    </Implementation>
  </POU>
</TcPlcObject>
"""
