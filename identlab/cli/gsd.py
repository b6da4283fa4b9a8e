"""`identlab profibus gsd`, and the options that configure a slave from its GSD."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab.kit.options import Json, UsageError, checking_usage
from identlab.plant.gsd_file import load_gsd, save_k1_pfb_gsd
from profibus.gsd import ConfiguredSlave, Gsd, configure
from profibus.gsd.choosing import fold
from profibus.gsd.model import Module
from profibus.gsd.parameters import Parameter, PrmBlock
from profibus.station import SlaveSetup
from specs.dp import Prm, SetPrm
from specs.text import hex_bytes, printable

Modules = Annotated[
    list[str] | None,
    typer.Option(
        "--module", metavar="NAME", help="A module, by name or number. Repeat it, slot by slot."
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter to a number or to one of its texts. 2:NAME is the second module's.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class GsdChoice:
    """The options that configure a slave."""

    gsd_file: Annotated[
        Path | None, typer.Option("--gsd", metavar="FILE", help="The slave's GSD file.")
    ] = None
    modules: Modules = None
    assignments: Assignments = None

    @cached_property
    def configured(self) -> ConfiguredSlave | None:
        """None without --gsd."""
        if self.gsd_file is not None:
            return _configure(load_gsd(self.gsd_file), self.modules, self.assignments)
        if self.modules or self.assignments:
            raise UsageError("--module and --set need the slave's GSD: add --gsd FILE")
        return None

    def setup(self, address: int, baud: int | None = None) -> SlaveSetup:
        """Without --gsd, one that has the master learn ident and modules from the slave."""
        with checking_usage():
            if self.configured is None:
                return SlaveSetup(address)
            return self.configured.setup(address, baud=baud)


def _configure(gsd: Gsd, modules: list[str] | None, texts: list[str] | None) -> ConfiguredSlave:
    plain = configure(gsd, modules or ())
    names = {fold(name) for each in plain.settings for name in (each.name, each.key)}
    parameters: dict[str, str] = {}
    for text in texts or ():
        # Vendors have = in both names and texts, so split where a name ends.
        cuts = [index for index, char in enumerate(text) if char == "="]
        if not cuts:
            raise UsageError(f"--set {text!r} has no value: write NAME=VALUE")
        cut = next((index for index in reversed(cuts) if fold(text[:index]) in names), cuts[0])
        if text[:cut] in parameters:
            raise UsageError(f"{text[:cut]!r} is set twice: leave one out")
        parameters[text[:cut]] = text[cut + 1 :]
    return configure(gsd, modules or (), parameters)


def gsd(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .gsd, .gse, .gsg ... file.")],
    modules: Modules = None,
    assignments: Assignments = None,
    as_json: Json = False,
    write_k1_pfb: Annotated[
        bool,
        typer.Option(
            "--write-k1-pfb",
            help="First create FILE, as the GSD of the simulated K1/PFB. It is not the vendor's.",
        ),
    ] = False,
) -> None:
    """Show a GSD file, or with --module and --set the bytes that configure the slave."""
    if write_k1_pfb:
        save_k1_pfb_gsd(file)
    device = load_gsd(file)
    configured = _configure(device, modules, assignments) if modules or assignments else None
    if as_json:
        result = _device_json(device)
        if configured:
            result["configured"] = _configured_json(configured)
        print(json.dumps(result))
        return
    body = _configured_lines(configured) if configured else _catalogue_lines(device)
    warnings = (f"warning: {warning}" for warning in device.warnings)
    for line in (*_heading_lines(device), *body, *warnings):
        print(printable(line))


def _set_prm(configured: ConfiguredSlave) -> bytes:
    """With the watchdog off, as its time depends on the rest of the bus."""
    return SetPrm(Prm.LOCK_REQ, (1, 1), 0, configured.gsd.ident, 0, configured.user_prm).encode()


def _heading_lines(gsd: Gsd) -> Iterator[str]:
    kind = "master" if gsd.is_master else "modular slave" if gsd.modular else "compact slave"
    modes = {"Sync": gsd.sync, "Freeze": gsd.freeze, "Set_Slave_Add": gsd.settable_address}
    features = [kind, *(mode for mode, supported in modes.items() if supported)]
    limits = [f"{name} {limit}" for name, limit in asdict(gsd.limits).items() if limit is not None]
    yield f"device      {', '.join(filter(None, (gsd.vendor, gsd.model, gsd.revision)))}"
    yield f"ident       0x{gsd.ident:04X}"
    yield f"kind        {', '.join(features)}"
    yield f"baud rates  {', '.join(map(str, gsd.baud_rates)) or 'not stated'}"
    yield f"limits      {', '.join(limits) or 'not stated'}"


def _catalogue_lines(gsd: Gsd) -> Iterator[str]:
    if gsd.prm.fields:
        yield "parameters"
    for _, parameter in gsd.prm.fields:
        yield _parameter_line(parameter.name, parameter, parameter.default)
    yield f"modules     {len(gsd.modules)}"
    yield from (_module_line(module.number, module) for module in gsd.modules)
    if any(module.prm.fields for module in gsd.modules):
        yield "To see the parameters of a module, add --module NUMBER."


def _configured_lines(configured: ConfiguredSlave) -> Iterator[str]:
    yield "modules"
    yield from (_module_line(place, module) for place, module in enumerate(configured.modules, 1))
    if configured.settings:
        yield "parameters"
    yield from (_parameter_line(it.key, it.parameter, it.value) for it in configured.settings)
    config = configured.config
    yield f"image       {config.input_size} bytes in, {config.output_size} bytes out"
    yield f"Chk_Cfg     {hex_bytes(config.identifiers)}"
    yield f"user data   {hex_bytes(configured.user_prm) or 'none'}"
    yield f"Set_Prm     {hex_bytes(_set_prm(configured))} (with the watchdog off)"


def _module_line(number: int, module: Module) -> str:
    config = module.config
    sizes = f"{config.input_size:3} in {config.output_size:3} out"
    preset = "  (preset)" if module.preset else ""
    return f"{number:6}  {module.name:32}  {sizes}  {hex_bytes(config.identifiers)}{preset}"


def _parameter_line(name: str, parameter: Parameter, value: int) -> str:
    return f"    {name} = {parameter.spell(value)}  [{parameter.choices}]"


def _device_json(gsd: Gsd) -> dict[str, Any]:
    plain = ("ident", "vendor", "model", "revision", "is_master", "modular", "baud_rates")
    more = ("max_tsdr", "min_interval_us", "sync", "freeze", "settable_address")
    return {
        **{name: getattr(gsd, name) for name in (*plain, *more)},
        "limits": asdict(gsd.limits),
        "parameters": _parameters_json(gsd.prm),
        "modules": [
            {
                "number": module.number,
                "name": module.name,
                "config": hex_bytes(module.config.identifiers),
                "input_size": module.config.input_size,
                "output_size": module.config.output_size,
                "preset": module.preset,
                "info": module.info,
                "parameters": _parameters_json(module.prm),
            }
            for module in gsd.modules
        ],
        "diagnosis": [
            {"bits": bits, "texts": texts} for bits, texts in gsd.diagnosis.areas.items()
        ],
        "channel_errors": gsd.diagnosis.channel_errors,
        "keywords": gsd.keywords,
        "warnings": [warning._asdict() for warning in gsd.warnings],
    }


def _parameters_json(block: PrmBlock) -> list[dict[str, Any]]:
    return [
        {
            "name": parameter.name,
            "offset": offset,
            "default": parameter.default,
            "allowed": [(span[0], span[-1]) for span in parameter.allowed],
            "texts": parameter.texts,
        }
        for offset, parameter in block.fields
    ]


def _configured_json(configured: ConfiguredSlave) -> dict[str, Any]:
    return {
        "modules": [module.name for module in configured.modules],
        "parameters": {setting.key: setting.value for setting in configured.settings},
        "input_size": configured.config.input_size,
        "output_size": configured.config.output_size,
        "chk_cfg": hex_bytes(configured.config.identifiers),
        "user_prm": hex_bytes(configured.user_prm),
        "set_prm": hex_bytes(_set_prm(configured)),
    }
