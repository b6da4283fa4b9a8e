"""`identlab profibus gsd`"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from identlab import catalogue
from identlab.kit.gsd_options import Assignments, Modules, configure_as_typed
from identlab.kit.options import Json, further_options, option_groups
from identlab.plant.gsd_file import copy_gsd, load_gsd
from profibus.gsd import ConfiguredSlave, Gsd
from profibus.gsd.model import Module
from profibus.gsd.parameters import Parameter, PrmBlock
from specs.dp import Prm, SetPrm
from specs.text import hex_bytes, printable


def _write_option(device: str) -> str:
    return f"write_{device.replace('-', '_')}"


def _write_flag(device: str) -> tuple[Any, bool]:
    text = f"First create FILE, as the GSD of the simulated {device}. It is not the vendor's."
    return Annotated[bool, typer.Option(f"--write-{device}", help=text)], False


Writing: Any = further_options(
    {_write_option(device): _write_flag(device) for device in catalogue.gsd_files()}
)


@option_groups
def gsd(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .gsd, .gse, .gsg ... file.")],
    modules: Modules = None,
    assignments: Assignments = None,
    as_json: Json = False,
    *,
    writing: Writing,
) -> None:
    """Show a GSD file, or with --module and --set the bytes that configure the slave."""
    for name, source in catalogue.gsd_files().items():
        if getattr(writing, _write_option(name)):
            copy_gsd(source, file)
    device = load_gsd(file)
    configured = (
        configure_as_typed(device, modules, assignments) if modules or assignments else None
    )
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
    modes["DP-V1"] = gsd.dpv1 is not None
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
        "dpv1": gsd.dpv1 and asdict(gsd.dpv1),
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
