"""PLCopen XML for CODESYS."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from identlab.st.export.pou import Pou, Variable

_SECTIONS = {
    "VAR_INPUT": "inputVars",
    "VAR_OUTPUT": "outputVars",
    "VAR_IN_OUT": "inOutVars",
    "VAR_TEMP": "tempVars",
}
_ELEMENTARY = {name: name for name in ("BOOL", "BYTE", "WORD", "INT", "TIME")} | {
    "STRING": "string"
}
_CREATED = "2000-01-01T00:00:00"  # the schema wants a time, and two exports should be equal


def project(name: str, blocks: Sequence[Pou]) -> str:
    root = Element("project", xmlns="http://www.plcopen.org/xml/tc6_0200")
    maker = {"companyName": "", "productName": "identlab", "productVersion": ""}
    SubElement(root, "fileHeader", maker, creationDateTime=_CREATED)
    coordinates = SubElement(SubElement(root, "contentHeader", name=name), "coordinateInfo")
    for language in ("fbd", "ld", "sfc"):
        _path(coordinates, language, "scaling").attrib |= {"x": "1", "y": "1"}
    types = SubElement(root, "types")
    SubElement(types, "dataTypes")
    SubElement(types, "pous").extend([_pou(block) for block in blocks])
    _path(root, "instances", "configurations")
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _pou(block: Pou) -> Element:
    pou = Element("pou", name=block.name, pouType="function" if block.result else "functionBlock")
    interface = SubElement(pou, "interface")
    if block.result:
        _add_type(SubElement(interface, "returnType"), block.result)
    for word, variables in block.sections.items():
        marks = {"constant": "true"} if word.endswith("CONSTANT") else {}
        section = SubElement(interface, _SECTIONS.get(word, "localVars"), marks)
        section.extend([_variable(each) for each in variables])
    _add_text(SubElement(interface, "documentation"), block.comment)
    _add_text(_path(pou, "body", "ST"), block.body)
    return pou


def _variable(variable: Variable) -> Element:
    place = {"address": variable.address} if variable.address else {}
    element = Element("variable", {"name": variable.name, **place})
    _add_type(SubElement(element, "type"), variable.type)
    if variable.initial:
        _path(element, "initialValue", "simpleValue").set("value", variable.initial)
    if variable.comment:
        _add_text(SubElement(element, "documentation"), variable.comment)
    return element


def _add_type(parent: Element, name: str) -> None:
    if bounds := re.fullmatch(r"ARRAY\[(\d+)\.\.(\d+)\] OF (\w+)", name):
        array = SubElement(parent, "array")
        SubElement(array, "dimension", lower=bounds[1], upper=bounds[2])
        _add_type(SubElement(array, "baseType"), bounds[3])
    elif name in _ELEMENTARY:
        SubElement(parent, _ELEMENTARY[name])
    else:
        SubElement(parent, "derived", name=name)


def _add_text(parent: Element, text: str) -> None:
    SubElement(parent, "xhtml", xmlns="http://www.w3.org/1999/xhtml").text = text


def _path(parent: Element, *tags: str) -> Element:
    for tag in tags:
        parent = SubElement(parent, tag)
    return parent
