"""PLCopen XML. Its declarations are elements, which become text here, each on its own line."""

from identlab.st.dialects import CODESYS, IEC, TWINCAT
from identlab.st.sources.source import Source
from identlab.st.sources.xml_tree import Element

_KINDS = {"function": "FUNCTION", "functionBlock": "FUNCTION_BLOCK", "program": "PROGRAM"}
_SECTIONS = {
    "localVars": "VAR",
    "inputVars": "VAR_INPUT",
    "outputVars": "VAR_OUTPUT",
    "inOutVars": "VAR_IN_OUT",
    "tempVars": "VAR_TEMP",
    "externalVars": "VAR_EXTERNAL",
    "globalVars": "VAR_GLOBAL",
}
_LANGUAGES = ("LD", "FBD", "SFC", "IL", "CFC")


def read(file: str, root: Element) -> Source:
    header = root.find("fileHeader")
    product = header.attributes.get("productName", "") if header else ""
    is_3s = any("3s-software" in each.attributes.get("name", "") for each in root.walk())
    is_3s |= root.attributes.get("xmlns", "").endswith("tc6_0200")
    source = Source(file, TWINCAT if "TwinCAT" in product else CODESYS if is_3s else IEC)
    _add_objects(source, root)
    return source


def _add_objects(source: Source, parent: Element) -> None:
    """They lie in the standard's places, and anywhere under CODESYS's addData."""
    for element in parent.children:
        if element.tag == "pou":
            kind = _KINDS[element.attributes["pouType"]]
            _add_routine(source, element, f"{kind} {element.attributes['name']}")
        elif element.tag == "Interface" and "name" in element.attributes:
            _add_routine(source, element, f"INTERFACE {element.attributes['name']}")
        elif element.tag in ("dataType", "union"):
            _add_type(source, element)
        elif element.tag == "globalVars":
            source.add_list_name(element.attributes.get("name", ""), element.line)
            mixed = list(element.all("addData/data/MixedAttrsVarList/globalVars"))
            for section in mixed or [element]:
                _add_section(source, section)
        else:
            _add_objects(source, element)


def _add_routine(source: Source, element: Element, head: str) -> None:
    _add_pragmas(source, element.find("interface") or element)
    result = element.find("interface/returnType/*")
    head += f" : {_type(result)}" if result and not head.endswith(("GET", "SET")) else ""
    for word in ("Extends", "Implements"):
        paths = (f"interface/addData/data/Inheritance/{word}", f"Inheritance/{word}", word)
        if names := [each.text.strip() for path in paths for each in element.all(path)]:
            head += f" {word.upper()} {', '.join(names)}"
    source.add(head, element.line)
    for section in element.all("interface/*"):
        if section.tag in _SECTIONS:
            _add_section(source, section)
    for body in element.all("body/*"):
        if body.tag in _LANGUAGES:
            source.add_foreign_body(body.tag, body.line)
        elif body.tag == "ST" and element.find("body/addData/data/CFC"):
            source.add_foreign_body("CFC", body.line)
        elif body.tag == "ST":
            source.add(body.text, body.text_line or body.line)
    for path in ("actions/action", "addData/data/*", "Methods/*", "Properties/*", "*"):
        for member in element.all(path):
            if member.tag in ("action", "Method", "Property"):
                name = member.attributes["name"]
                _add_routine(source, member, f"{member.tag.upper()} {name}")
            elif member.tag in ("GetAccessor", "SetAccessor"):
                _add_routine(source, member, member.tag[:3].upper())
    source.add("{end}", element.line)


def _add_type(source: Source, element: Element) -> None:
    _add_pragmas(source, element)
    base = element if element.tag == "union" else element.find("baseType/*")
    if base is None:
        raise KeyError("baseType")
    extends = "".join(f" EXTENDS {e.text}" for e in element.walk() if e.tag == "Extends")
    head = f"TYPE {element.attributes['name']}{extends} :"
    if base.tag in ("struct", "union"):
        source.add(f"{head} {base.tag.upper()}", element.line)
        _add_variables(source, base)
        head = f"END_{base.tag.upper()}"
    else:
        head += f" {_type(base)}"
    source.add(f"{head}{_initial(element)}; END_TYPE", element.line)


def _add_pragmas(source: Source, element: Element) -> None:
    for each in element.all("addData/data/Attributes/Attribute"):
        name, value = each.attributes.get("Name"), each.attributes.get("Value", "")
        if name == "call_after_init" or (name == "pack_mode" and value.isdigit()):
            source.add(f"{{attribute '{name}' := '{value if value.isdigit() else ''}'}}", each.line)


def _add_section(source: Source, section: Element) -> None:
    word = _SECTIONS[section.tag]
    for each in section.all("addData/data/Attributes/Attribute"):
        scope = each.attributes.get("Value", "") if each.attributes.get("Name") == "Scope" else ""
        word = {"static": "VAR_STAT", "instance": "VAR_INST"}.get(scope.lower(), word)
    is_constant = section.attributes.get("constant") in ("true", "1")
    source.add(word + " CONSTANT" * is_constant, section.line)
    _add_variables(source, section)
    source.add("END_VAR", section.line)


def _add_variables(source: Source, parent: Element) -> None:
    for variable in parent.all("variable"):
        source.add(_variable(variable), variable.line)


def _variable(variable: Element) -> str:
    name, address = variable.attributes["name"], variable.attributes.get("address")
    inputs = variable.all("addData/data/InputAssignments/InputAssignment/Value")
    arguments = ", ".join(each.text for each in inputs)
    kind = _type(variable.find("type/*")) + (arguments and f"({arguments})")
    return f"{name}{f' AT {address}' if address else ''} : {kind}{_initial(variable)};"


def _type(element: Element | None) -> str:
    if element is None:
        raise KeyError("a type")
    tag, attributes, base = element.tag, element.attributes, element.find("baseType/*")
    if tag == "derived":
        return attributes["name"]
    if tag == "array":
        return f"ARRAY[{', '.join(map(_range, element.all('dimension')))}] OF {_type(base)}"
    if tag == "pointer":
        return f"POINTER TO {_type(base)}"
    if tag == "struct":
        return f"STRUCT {' '.join(map(_variable, element.all('variable')))} END_STRUCT"
    if tag == "enum":
        values = (each.attributes for each in element.all("values/value"))
        names = (v["name"] + (f" := {v['value']}" if v.get("value") else "") for v in values)
        return f"({', '.join(names)}) {_type(base) if base else ''}"
    if tag.startswith("subrange"):
        return f"{_type(base)}({''.join(map(_range, element.all('range')))})"
    return tag.upper() + (f"({attributes['length']})" if attributes.get("length") else "")


def _range(element: Element) -> str:
    lower, upper = element.attributes["lower"], element.attributes["upper"]
    return "*" if "*" in (lower, upper) else f"{lower}..{upper}"


def _initial(element: Element) -> str:
    value = _value(element.find("initialValue/*"))
    return value and f" := {value}"


def _value(element: Element | None) -> str:
    if element is None or element.tag == "simpleValue":
        return element.attributes.get("value", "") if element else ""
    items = []
    for item in element.all("value"):
        value, repeats = _value(item.find("*")), item.attributes.get("repetitionValue")
        if element.tag == "structValue":
            items.append(f"{item.attributes['member']} := {value}")
        else:
            items.append(f"{repeats}({value})" if repeats else value)
    return ("({})" if element.tag == "structValue" else "[{}]").format(", ".join(items))
