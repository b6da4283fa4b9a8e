"""What an engineering tool does: from a GSD and a user's choices to Chk_Cfg and Set_Prm."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from profibus.gsd.choosing import choose_modules, fold, suggestion
from profibus.gsd.errors import GsdChoiceError
from profibus.gsd.lexer import excerpt, to_number
from profibus.gsd.model import Gsd, Module
from profibus.gsd.parameters import MAX_USER_PRM_SIZE, Parameter
from profibus.gsd.parser import parse_gsd
from profibus.station import SlaveSetup
from specs.dp import MAX_DATA_SIZE, Configuration
from specs.dp_diagnosis import Block
from specs.dpv1 import ENABLE, STATUS_SIZE
from specs.text import as_bytes

_NO_GSD = SlaveSetup.origin


@dataclass(frozen=True)
class Setting:
    """One parameter of the device (place 0) or of its first, second ... module."""

    place: int
    name: str  # the parameter's, with #2, #3 ... if it comes again in the same place
    offset: int  # in the user parameters
    parameter: Parameter
    value: int

    @property
    def key(self) -> str:
        """A name that no other setting has."""
        return f"{self.place}:{self.name}"


@dataclass(frozen=True)
class ConfiguredSlave:
    gsd: Gsd = field(repr=False)
    modules: tuple[Module, ...]
    settings: tuple[Setting, ...] = field(repr=False)
    config: Configuration
    user_prm: bytes
    origin: str = "the GSD"  # for messages

    def setup(
        self,
        address: int,
        *,
        baud: int | None = None,
        watchdog_ms: int | None = None,
        sync: bool = False,
        freeze: bool = False,
        groups: int = 0,
        dpv1: bool = False,
    ) -> SlaveSetup:
        """What a master needs. Raises GsdChoiceError if the slave lacks `baud` or a mode."""
        gsd = self.gsd
        if baud is not None:
            self.check_baud(baud)
        modes = ("Sync", sync, gsd.sync), ("Freeze", freeze, gsd.freeze), ("DP-V1", dpv1, gsd.dpv1)
        for mode, wanted, supported in modes:
            if wanted and not supported:
                raise GsdChoiceError(f"the GSD says that the slave has no {mode}: leave it off")
        setup = SlaveSetup(
            address,
            gsd.ident,
            self.config.identifiers,
            self.user_prm,
            watchdog_ms=watchdog_ms,
            sync=sync,
            freeze=freeze,
            groups=groups,
            min_interval_us=gsd.min_interval_us,
            origin=self.origin,
        )
        if gsd.dpv1 is None:
            return setup
        setup = replace(setup, record_timeout_ms=gsd.dpv1.timeout_ms)
        if dpv1 or gsd.dpv1.is_required:
            return setup.with_dpv1(gsd.dpv1.alarms)
        # Many a GSD switches it on by itself.
        is_on = len(self.user_prm) >= STATUS_SIZE and bool(self.user_prm[0] & ENABLE)
        return replace(setup, dpv1=is_on and self.origin != _NO_GSD)

    def check_baud(self, baud: int) -> None:
        if self.gsd.baud_rates and baud not in self.gsd.baud_rates:
            rates = ", ".join(map(str, self.gsd.baud_rates))
            raise GsdChoiceError(f"the GSD has no baud rate {baud}: choose from {rates}")

    def read_user_prm(self, data: bytes) -> dict[str, int] | None:
        """The value of each setting in a master's Set_Prm, or None if the GSD forbids them."""
        if self.gsd.dpv1 and len(self.user_prm) < STATUS_SIZE == len(data) and data[0] & ENABLE:
            data = data[: len(self.user_prm)]
        if len(data) != len(self.user_prm):
            return None
        values = {}
        for setting in self.settings:
            read = setting.parameter.type.read
            value = values[setting.key] = read(data, setting.offset)
            # Where a vendor lays fields over each other, our own bytes may be out of range.
            if not setting.parameter.allows(value) and value != read(self.user_prm, setting.offset):
                return None
        return values

    def explain(self, blocks: Iterable[Block]) -> list[str]:
        return self.gsd.explain(blocks, self.modules)


def configure(
    gsd: Gsd,
    modules: Sequence[str | int] = (),
    parameters: Mapping[str, str | int] | None = None,
) -> ConfiguredSlave:
    """A slave with `modules`, given by name or number. Raises GsdChoiceError."""
    if not gsd.modules:
        remedy = (
            "it describes a master, so take the slave's" if gsd.is_master else "get a whole one"
        )
        raise GsdChoiceError(f"the GSD has no modules: {remedy}")
    chosen = choose_modules(gsd, [modules] if isinstance(modules, str) else modules)
    config = Configuration(
        b"".join(module.config.identifiers for module in chosen),
        sum(module.config.input_size for module in chosen),
        sum(module.config.output_size for module in chosen),
    )
    _check_limits(gsd, chosen, config)
    user_prm, settings = _lay_out(gsd, chosen)
    changes: dict[str, Setting] = {}
    for name, given in (parameters or {}).items():
        setting = _find(settings, name)
        if setting.key in changes:
            raise GsdChoiceError(f"{excerpt(setting.key)} is set twice: leave one out")
        changes[setting.key] = replace(setting, value=_value(setting, given))
    for setting in (*settings, *changes.values()):  # where fields overlap, the user's choice wins
        setting.parameter.type.write(user_prm, setting.offset, setting.value)
    final = tuple(changes.get(setting.key, setting) for setting in settings)
    return ConfiguredSlave(gsd, chosen, final, config, bytes(user_prm))


def without_gsd(ident: int, config: bytes, user_prm: bytes = b"") -> ConfiguredSlave:
    """A slave that has every baud rate and mode. Raises ValueError, and ParseError for `config`."""
    setup = SlaveSetup(0, ident, as_bytes(config, "config"), as_bytes(user_prm, "user_prm"))
    module = ",".join(map(str, Configuration.decode(config).identifiers))
    modes = ("Sync_Mode_supp", "Freeze_Mode_supp", "Set_Slave_Add_supp", "DPV1_Slave")
    lines = ["#Profibus_DP", f"Ident_Number={ident}", *(f"{mode}=1" for mode in modes)]
    gsd = parse_gsd("\n".join([*lines, f'Module="module" {module}', "EndModule"]), "the set-up")
    return replace(configure(gsd), user_prm=setup.user_prm, origin=setup.origin)


def _check_limits(gsd: Gsd, modules: Sequence[Module], config: Configuration) -> None:
    limits, inputs, outputs = gsd.limits, config.input_size, config.output_size
    user_prm = len(gsd.prm.constants) + sum(len(module.prm.constants) for module in modules)
    checks = [
        (user_prm, "bytes of parameters", "Max_User_Prm_Data_Len", limits.user_prm or None),
        (user_prm, "bytes of parameters", "PROFIBUS", MAX_USER_PRM_SIZE),
        (len(config.identifiers), "identifier bytes", "PROFIBUS", MAX_DATA_SIZE),
        (inputs, "input bytes", "PROFIBUS", MAX_DATA_SIZE),
        (outputs, "output bytes", "PROFIBUS", MAX_DATA_SIZE),
    ]
    if gsd.modular:  # the others have no use for these limits, and may state any
        checks[:0] = [
            (len(modules), "modules", "Max_Module", limits.modules or None),
            (inputs, "input bytes", "Max_Input_Len", limits.inputs),
            (outputs, "output bytes", "Max_Output_Len", limits.outputs),
            (inputs + outputs, "bytes of data", "Max_Data_Len", limits.data or None),
        ]
    for amount, unit, source, limit in checks:
        if limit is not None and amount > limit:
            raise GsdChoiceError(
                f"that makes {amount} {unit}, and {source} allows {limit}: "
                "choose fewer or smaller modules"
            )


def _lay_out(gsd: Gsd, modules: Sequence[Module]) -> tuple[bytearray, list[Setting]]:
    """The constants of the device and then of each module, and their parameters at the defaults."""
    data, settings = bytearray(), []
    owners = [("the device", gsd.prm), *((excerpt(each.name), each.prm) for each in modules)]
    for place, (owner, block) in enumerate(owners):
        if block.obstacle:
            raise GsdChoiceError(f"{owner} cannot be configured: {block.obstacle}")
        seen: Counter[str] = Counter()
        for offset, parameter in block.separate_fields():
            name = parameter.name
            seen[fold(name)] += 1
            if (count := seen[fold(name)]) > 1:
                name = f"{name}#{count}"
            settings.append(Setting(place, name, len(data) + offset, parameter, parameter.default))
        data += block.constants
    return data, settings


def _find(settings: Sequence[Setting], name: str) -> Setting:
    wanted = fold(name)
    found = [each for each in settings if fold(each.key) == wanted] or [
        each
        for each in settings
        if fold(each.parameter.name) == wanted or fold(each.name) == wanted
    ]
    if not found:
        hint = suggestion(name, (each.key if ":" in name else each.name for each in settings))
        raise GsdChoiceError(
            f"the device and these modules have no parameter {excerpt(name)}: {hint}"
        )
    if len(found) > 1:
        raise GsdChoiceError(
            f"{excerpt(name)} comes {len(found)} times: put the module's place before it, "
            f"as in {excerpt(found[0].key)} or {excerpt(found[1].key)}"
        )
    return found[0]


def _value(setting: Setting, given: str | int) -> int:
    """A text of the GSD goes before a number, as it is the text that engineering tools show."""
    parameter = setting.parameter
    if isinstance(given, int):
        values = [int(given)]
    else:
        values = [value for value, text in parameter.texts.items() if fold(text) == fold(given)]
        if not values and (number := to_number(given.strip())) is not None:
            values = [number]
    values = [value for value in values if parameter.allows(value)]
    if len(values) != 1:
        fault = "has several values named" if values else "cannot be"
        raise GsdChoiceError(
            f"{excerpt(setting.name)} {fault} {excerpt(str(given))}: "
            f"choose from {parameter.choices}"
        )
    return values[0]
