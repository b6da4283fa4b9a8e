"""From statements to a `Gsd`.

A slip whose meaning is clear gives a warning, and so does one in a text for people. What leaves
doubt about the bytes on the bus is an error. Blocks nest only as far as this:

    device > Module > UnitDiagType > Unit_Diag_Area
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

from profibus.gsd import keywords
from profibus.gsd.definitions import DATA_TYPES, BlockDraft, Definitions, ParameterDraft
from profibus.gsd.diagnosis import DiagnosisTexts
from profibus.gsd.features import Features
from profibus.gsd.lexer import Lexer, Statement, excerpt, split_statement, to_number
from profibus.gsd.model import Gsd, Limits, Module, Slot
from specs.dp import MAX_DATA_SIZE, Configuration
from specs.errors import ParseError
from specs.text import hex_bytes

_LAST_DIAGNOSIS_BIT = 8 * MAX_DATA_SIZE
_DIAGNOSIS_BITS = {"unitdiagbit": 1, "xunitdiagbit": 1, "unitdiagnotbit": 0, "xunitdiagnotbit": 0}
_NUMBERS_ALONE = re.compile(r"[0-9,][0-9a-fx,\s]*", re.IGNORECASE)
_AREAS = ("unitdiagarea", "xunitdiagarea")
_AREA_ENDS = ("unitdiagareaend", "xunitdiagareaend", "endunitdiagarea")
_AREA_VALUES = ("value", "xvalue", "valuehelp", "xvaluehelp")
_PARAMETER_KEYS = DATA_TYPES | {"prmtextref", "changeable", "visible"}


def parse_gsd(text: str, source: str = "the GSD") -> Gsd:
    """Raises GsdError, in which `source` stands for the text."""
    return _Parser(Lexer(text, source)).parse()


@dataclass
class _Unit:
    """What both the device and a module can have."""

    prm: BlockDraft = field(default_factory=BlockDraft)
    diagnosis: DiagnosisTexts = field(default_factory=DiagnosisTexts)
    keywords: list[tuple[str, str]] = field(default_factory=list)


@dataclass(kw_only=True)
class _ModuleDraft(_Unit):
    name: str
    config: Configuration
    reference: int | None = None
    preset: bool = False
    info: str = ""


class _Parser:
    def __init__(self, lexer: Lexer) -> None:
        self._lexer = lexer
        self._statements = lexer.statements()
        self._put_back: Statement | None = None
        self._definitions = Definitions(lexer)
        self._decode = cache(Configuration.decode)  # large files repeat a few identifiers
        self._features = Features(lexer)
        self._device = _Unit()
        self._old_prm = BlockDraft()  # User_Prm_Data, from before there was Ext_User_Prm_Data
        self._numbers: dict[str, int] = {}
        self._texts: dict[str, str] = {}
        self._modules: list[_ModuleDraft] = []
        self._slots: list[Slot] = []

    def parse(self) -> Gsd:
        lexer = self._lexer
        while at := self._next():
            self._device_statement(at)
        if "identnumber" not in self._numbers:
            raise lexer.cut_short(lexer.last_line, "there is no Ident_Number up to here")
        if not self._modules and not self._numbers.get("stationtype"):
            lexer.warn(lexer.last_line, "the slave has no Module: is the file cut short?")
        return self._gsd()

    def _next(self) -> Statement | None:
        at, self._put_back = self._put_back, None
        return at or next(self._statements, None)

    def _body(
        self, start: Statement, ends: tuple[str, ...], belongs: Callable[[Statement], bool]
    ) -> Iterator[Statement]:
        """The statements of a block. Without its end, it stops at one that has no place in it."""
        while at := self._next():
            if at.key in ends:
                return
            if belongs(at):
                yield at
            elif _is_structure(at):
                self._lexer.warn(start.line, f"{start.keyword} has no end before line {at.line}")
                self._put_back = at
                return
            else:
                self._skip(at)
        raise self._lexer.cut_short(start.line, f"{excerpt(start.text)} has no end")

    def _skip(self, at: Statement) -> None:
        if at.line == self._lexer.last_line and at.key and "module".startswith(at.key):
            raise self._lexer.cut_short(at.line, f"{excerpt(at.text)} is no whole statement")
        self._lexer.warn(at.line, f"skipped {excerpt(at.text)}, which means nothing here")

    def _device_statement(self, at: Statement) -> None:
        lexer = self._lexer
        match at.key:
            case "module":
                self._module(at)
            case "slotdefinition":
                for slot in self._body(at, ("endslotdefinition",), lambda it: it.key == "slot"):
                    self._slot(slot)
            case "userprmdata":
                self._old_prm.constants.append((at.line, 0, lexer.byte_list(at, at.value)))
                self._keep(at, self._device)
            case "extmoduleprmdatalen":
                reason = f"{at.keyword} is outside any module: check the Module line above it"
                raise lexer.error(at.line, reason)
            case key if key in keywords.TEXTS:
                self._texts.setdefault(key, lexer.string(at))
                self._keep(at, self._device)
            case _:
                self._unit_statement(at, self._device)

    def _unit_statement(self, at: Statement, unit: _Unit) -> None:
        lexer = self._lexer
        match at.key:
            case "prmtext":
                self._prm_text(at)
            case "extuserprmdata":
                self._parameter(at)
            case "extuserprmdataconst":
                offset = lexer.number(at, at.argument, 0xFF)
                unit.prm.constants.append((at.line, offset, lexer.byte_list(at, at.value)))
            case "extuserprmdataref":
                offset = lexer.number(at, at.argument, 0xFF)
                unit.prm.references.append((at.line, offset, lexer.sole_number(at)))
            case "channeldiag":
                self._text(at, unit.diagnosis.channel_errors)
            case "unitdiagtype":
                texts = unit.diagnosis.by_type.setdefault(lexer.sole_number(at), DiagnosisTexts())
                for inner in self._body(at, ("endunitdiagtype",), _is_unit_diag):
                    self._unit_diag(inner, texts)
            case _ if _is_unit_diag(at):
                self._unit_diag(at, unit.diagnosis)
            case key if key in keywords.NUMBERS and at.value:
                self._number(at)
            case key if keywords.is_known(key):
                if unit is self._device:
                    self._features.take(at)
                self._keep(at, unit)
            case _:
                self._skip(at)

    def _keep(self, at: Statement, unit: _Unit) -> None:
        name = f"{at.keyword}({at.argument})" if at.argument else at.keyword
        unit.keywords.append((name, at.value.strip('"')))

    def _number(self, at: Statement) -> None:
        lexer = self._lexer
        largest = {"identnumber": 0xFFFF, "userprmdatalen": 0xFF}.get(at.key, 0xFFFF_FFFF)
        value = lexer.sole_number(at, largest)
        earlier = self._numbers.get(at.key, value)
        if earlier != value:
            if at.key == "identnumber":
                reason = f"Ident_Number was 0x{earlier:04X} further up: remove the wrong one"
                raise lexer.error(at.line, reason)
            lexer.warn(at.line, f"{at.keyword} was {earlier} further up; {value} counts")
        self._numbers[at.key] = value
        self._keep(at, self._device)

    def _module(self, start: Statement) -> None:
        lexer = self._lexer
        before, name, identifiers = lexer.around_string(start)
        if before or not identifiers:
            reason = f'{excerpt(start.text)} is no module: write Module = "name" 0x10'
            raise lexer.error(start.line, reason)
        module = _ModuleDraft(name=name, config=self._config(start, identifiers))
        while at := self._next():
            if at.key == "endmodule":
                self._modules.append(module)
                return
            if at.key == "module":
                reason = f"module {excerpt(name)} has no end: add EndModule before line {at.line}"
                raise lexer.error(start.line, reason)
            self._module_statement(at, module)
        raise lexer.cut_short(start.line, f"module {excerpt(name)} has no EndModule")

    def _config(self, at: Statement, text: str) -> Configuration:
        data = self._lexer.byte_list(at, text)
        if len(data) > MAX_DATA_SIZE:
            reason = f"{len(data)} identifier bytes are too many: Chk_Cfg holds {MAX_DATA_SIZE}"
            raise self._lexer.error(at.line, reason)
        try:
            return self._decode(data)
        except ParseError as error:
            reason = f"the identifiers {excerpt(hex_bytes(data))} end too early: add the rest"
            raise self._lexer.error(at.line, reason) from error

    def _module_statement(self, at: Statement, module: _ModuleDraft) -> None:
        lexer = self._lexer
        match at.key:
            case "preset":
                module.preset = bool(lexer.sole_number(at))
            case "infotext":
                module.info = lexer.string(at)
            case "extmoduleprmdatalen":
                module.prm.size = lexer.sole_number(at, 0xFF)
            case "fextmoduleprmdatalen":
                module.prm.obstacle = "it needs PROFIsafe, which identlab lacks; choose another"
                self._keep(at, module)
            case _ if _NUMBERS_ALONE.fullmatch(at.text):
                if module.reference is not None or to_number(at.text) is None:
                    reason = f"{excerpt(at.text)} is no module reference: check the line above"
                    raise lexer.error(at.line, f"{reason} for a missing backslash")
                module.reference = to_number(at.text)
            case key if key in keywords.TEXTS:
                self._keep(at, module)
            case _:
                self._unit_statement(at, module)

    def _slot(self, at: Statement) -> None:
        """`Slot(1) = "Analog input" 2 1,2,3`: the default module, and those allowed."""
        lexer = self._lexer
        _, name, rest = lexer.around_string(at)
        references = lexer.spans(at, rest)
        if references:
            default, *allowed = references
            slot = Slot(lexer.number(at, at.argument), name, default[0], (default, *allowed))
            self._slots.append(slot)
        else:
            self._skip(at)

    def _prm_text(self, start: Statement) -> None:
        texts: dict[int, str] = {}
        self._definitions.texts.append((start.line, self._lexer.sole_number(start), texts))
        for at in self._body(start, ("endprmtext",), lambda it: it.key == "text"):
            self._text(at, texts)

    def _text(self, at: Statement, texts: dict[int, str], number: int | None = None) -> None:
        """`Text(1) = "on"`, filed under its argument unless `number` is given."""
        number = to_number(at.argument) if number is None else number
        if number is None:
            self._skip(at)
            return
        text = self._lexer.string(at)
        if texts.setdefault(number, text) != text:
            self._lexer.warn(at.line, f"skipped {excerpt(at.text)}, as it has a text already")

    def _parameter(self, start: Statement) -> None:
        lexer = self._lexer
        number, name, rest = lexer.around_string(start)
        draft = ParameterDraft(name)
        self._definitions.drafts.append(
            (start.line, lexer.number(start, number.strip(" ,")), draft)
        )
        if rest:
            self._put_back = split_statement(start.line, rest)
        for at in self._body(start, ("endextuserprmdata",), lambda it: it.key in _PARAMETER_KEYS):
            if at.key == "prmtextref":
                draft.texts = (at.line, lexer.sole_number(at))
            elif at.key in DATA_TYPES:
                draft.read_type(lexer, at)
            else:
                self._keep(at, self._device)

    def _unit_diag(self, at: Statement, texts: DiagnosisTexts) -> None:
        if at.key.endswith("help"):
            self._keep(at, self._device)
            return
        if at.key in _DIAGNOSIS_BITS:
            bit = to_number(at.argument)
            if bit is None or not 0 <= bit <= _LAST_DIAGNOSIS_BIT:
                self._skip(at)
            else:
                self._text(at, texts.areas.setdefault((bit, bit), {}), _DIAGNOSIS_BITS[at.key])
            return
        values: dict[int, str] = {}
        match self._lexer.spans(at, at.value or at.argument):
            case [bits] if bits[0] >= 0 and bits[-1] <= _LAST_DIAGNOSIS_BIT:
                values = texts.areas.setdefault((bits[0], bits[-1]), values)
            case _:
                self._skip(at)
        for inner in self._body(at, _AREA_ENDS, lambda it: it.key in _AREA_VALUES):
            if inner.key.endswith("help"):
                self._keep(inner, self._device)
            else:
                self._text(inner, values)

    def _gsd(self) -> Gsd:
        numbers, definitions = self._numbers, self._definitions
        definitions.link()
        prm = self._device.prm
        if not prm.constants and not prm.references:
            prm = self._old_prm
            # A length without data means zeros, unless it is the room that the modules share.
            if prm.constants or not any(module.prm.size for module in self._modules):
                prm.size = numbers.get("userprmdatalen")
        block = definitions.block(prm)
        modules = tuple(
            Module(
                number=number,
                name=draft.name,
                config=draft.config,
                reference=draft.reference,
                preset=draft.preset,
                info=draft.info,
                prm=definitions.block(draft.prm),
                diagnosis=draft.diagnosis,
                keywords=tuple(draft.keywords),
            )
            for number, draft in enumerate(self._modules, 1)
        )
        rates = {
            key: baud for key, baud in keywords.BAUD_RATES.items() if numbers.get(f"{key}supp")
        }
        return Gsd(
            ident=numbers["identnumber"],
            vendor=self._texts.get("vendorname", ""),
            model=self._texts.get("modelname", ""),
            revision=self._texts.get("revision", ""),
            is_master=bool(numbers.get("stationtype")),
            modular=bool(numbers.get("modularstation")),
            max_tsdr={baud: numbers.get(f"maxtsdr{key}") for key, baud in rates.items()},
            min_interval_us=100 * numbers.get("minslaveintervall", 0),
            sync=bool(numbers.get("syncmodesupp")),
            freeze=bool(numbers.get("freezemodesupp")),
            settable_address=bool(numbers.get("setslaveaddsupp")),
            fail_safe=bool(self._features.numbers.get("failsafe")),
            dpv1=self._features.dpv1(self._texts),
            limits=Limits(
                modules=numbers.get("maxmodule"),
                inputs=numbers.get("maxinputlen"),
                outputs=numbers.get("maxoutputlen"),
                data=numbers.get("maxdatalen"),
                user_prm=numbers.get("maxuserprmdatalen"),
                diagnosis=numbers.get("maxdiagdatalen"),
            ),
            modules=modules,
            fixed_presets=bool(numbers.get("fixpresetmodules")),
            slots=tuple(sorted(self._slots, key=lambda slot: slot.number)),
            first_slot=numbers.get("moduloffset"),
            prm=block,
            diagnosis=self._device.diagnosis,
            keywords=tuple(self._device.keywords),
            warnings=tuple(sorted(self._lexer.warnings)),
        )


def _is_unit_diag(at: Statement) -> bool:
    return at.key.removesuffix("help") in _DIAGNOSIS_BITS or at.key in _AREAS


def _is_structure(at: Statement) -> bool:
    """Whether `at` is something that must not be skipped, wherever it stands."""
    return (
        at.key in keywords.NUMBERS
        or at.key in keywords.TEXTS
        or at.key in keywords.STRUCTURE
        or _is_unit_diag(at)
    )
