"""What the folder of a reader is made from. docs/adding-a-reader.md explains the public names."""

from typing import TYPE_CHECKING

from identlab._importing import on_first_use

__all__ = [
    "BarePlant",
    "Bench",
    "Decoder",
    "Device",
    "DeviceKind",
    "Item",
    "ItemKind",
    "Lasting",
    "Log",
    "Part",
    "Probe",
    "ReaderTable",
    "Sender",
    "SerialReader",
    "Server",
    "Suite",
    "Tables",
    "Uart",
    "checking_usage",
    "dissect",
    "option_groups",
]

if TYPE_CHECKING:
    from identlab.checks.device.checks import Suite
    from identlab.checks.device.kinds import DeviceKind
    from identlab.checks.device.probe import Probe
    from identlab.decoding.decoder import Decoder
    from identlab.decoding.fields import dissect
    from identlab.decoding.items import Item, ItemKind, Sender
    from identlab.kit.options import checking_usage, option_groups
    from identlab.kit.program import Log, Part
    from identlab.kit.serving import Server
    from identlab.kit.tables import Lasting, ReaderTable, Tables
    from identlab.plant.bare import BarePlant
    from identlab.plant.bench import Bench
    from identlab.plant.device import Device
    from identlab.plant.serial import SerialReader
    from stack.uart import Uart
else:  # a simulator has no use for pydantic, nor a table for typer
    __getattr__ = on_first_use(
        __name__,
        {
            "BarePlant": "identlab.plant.bare",
            "Bench": "identlab.plant.bench",
            "Device": "identlab.plant.device",
            "SerialReader": "identlab.plant.serial",
            "ReaderTable": "identlab.kit.tables",
            "Lasting": "identlab.kit.tables",
            "Tables": "identlab.kit.tables",
            "Server": "identlab.kit.serving",
            "option_groups": "identlab.kit.options",
            "checking_usage": "identlab.kit.options",
            "Decoder": "identlab.decoding.decoder",
            "Item": "identlab.decoding.items",
            "ItemKind": "identlab.decoding.items",
            "Sender": "identlab.decoding.items",
            "dissect": "identlab.decoding.fields",
            "Probe": "identlab.checks.device.probe",
            "Suite": "identlab.checks.device.checks",
            "DeviceKind": "identlab.checks.device.kinds",
            "Log": "identlab.kit.program",
            "Part": "identlab.kit.program",
            "Uart": "stack.uart",
        },
    )
