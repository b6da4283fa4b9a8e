"""A PLC with its readers, simulated or real."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from identlab.plant.bare import BarePlant
from identlab.plant.mailbox import Answer, MailboxStation
from identlab.plant.mailbox_setup import mailbox_setup
from identlab.plant.p3964 import PointToPoint
from identlab.plant.profibus import MASTER_ADDRESS, Profibus, profibus_for
from identlab.readers.cis3a.wiring import Cis3a
from identlab.readers.dp_slave.wiring import GsdSlave
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS as MODULE_ADDRESS
from identlab.readers.easyident.wiring import Easyident, EasyidentBus
from identlab.readers.k1.wiring import DEFAULT_ADDRESS, K1, K1Pfb
from profibus.gsd import Gsd
from profibus.mailbox_reader import ReaderBehaviour
from specs import cis3a, easyident_tables, k1_tables
from specs.em4100 import Card
from stack.machine import LineSettings
from stack.p3964.parameters import P3964Parameters


class Plant(BarePlant):
    """Add readers. Then call your blocks, then `scan`, and again.

    Time is virtual unless `realtime` is set or a port is used. `seed` fixes every random choice.
    With a port or a `trace` file, close the plant or use it in a `with` statement.
    """

    def add_profibus(
        self,
        *,
        baud: int | None = None,
        port: str | None = None,
        master_address: int = MASTER_ADDRESS,
        slot_time_ms: float | None = None,
        name: str | None = None,
    ) -> Profibus:
        """A bus with its master. The default is 1.5 Mbaud, or 19200 baud on a `port`."""
        return Profibus(
            self,
            baud=baud,
            port=port,
            master_address=master_address,
            slot_time_ms=slot_time_ms,
            name=name,
        )

    def add_k1_pfb(
        self,
        address: int = DEFAULT_ADDRESS,
        *,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        gsd: str | Path | None = None,
        ident: int | None = None,
        config: bytes | None = None,
        watchdog_ms: int | None = None,
        firmware: str = k1_tables.DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> K1Pfb:
        """A K1 on `bus`, or on the bus at `port`, or else on the first bus.

        `gsd`, or `ident` and `config`, and `watchdog_ms` set up the master. What it is not told
        of a real reader, it learns. The remaining arguments set up the simulated reader.
        """
        return K1Pfb(
            self,
            address,
            name=name,
            bus=bus,
            port=port,
            gsd=gsd,
            ident=ident,
            config=config,
            watchdog_ms=watchdog_ms,
            firmware=firmware,
            eeprom=eeprom,
            behaviour=behaviour,
        )

    def add_mailbox(
        self,
        address: int,
        answer: Answer | None = None,
        *,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        gsd: str | Path | None = None,
        ident: int | None = None,
        config: bytes | None = None,
        watchdog_ms: int | None = None,
        behaviour: ReaderBehaviour | None = None,
    ) -> MailboxStation:
        """Any device behind the mailbox, on `bus`, or on the bus at `port`, or else on the first.

        A simulated one gives each line, with its CR, to `answer`, and sends the bytes it returns.
        """
        bus = profibus_for(self, bus, port)
        setup = mailbox_setup(bus, address, gsd, ident, config, watchdog_ms)
        return MailboxStation(self, name, bus, setup, answer, behaviour)

    def add_dp_slave(
        self,
        address: int,
        gsd: Gsd | str | Path | None = None,
        *,
        modules: Sequence[str | int] = (),
        parameters: Mapping[str, str | int] | None = None,
        name: str | None = None,
        bus: Profibus | None = None,
        port: str | None = None,
        watchdog_ms: int | None = None,
        sync: bool = False,
        freeze: bool = False,
        groups: int = 0,
        echo: bool = False,
        ident: int | None = None,
        config: bytes | None = None,
        user_prm: bytes = b"",
        dpv1: bool = False,
    ) -> GsdSlave:
        """A slave on `bus`, or on the bus at `port`, or else on the first bus.

        It is set up from its `gsd`, or from `ident`, `config` and maybe `user_prm`.
        `modules` are in the order of their slots. With `echo`, a simulated slave's inputs repeat
        its outputs. Raises GsdChoiceError for what the GSD does not allow.
        """
        return GsdSlave(
            self,
            address,
            gsd,
            modules=modules,
            parameters=parameters,
            name=name,
            bus=bus,
            port=port,
            watchdog_ms=watchdog_ms,
            sync=sync,
            freeze=freeze,
            groups=groups,
            echo=echo,
            ident=ident,
            config=config,
            user_prm=user_prm,
            dpv1=dpv1,
        )

    def add_k1(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = k1_tables.DEFAULT_BAUD,
        firmware: str = k1_tables.DEFAULT_FIRMWARE,
        eeprom: Mapping[str, int] | None = None,
    ) -> K1:
        """A K1 on a line of its own. `baud` is the PLC's; the simulated reader goes by its BD."""
        return K1(self, name=name, port=port, baud=baud, firmware=firmware, eeprom=eeprom)

    def add_easyident_bus(
        self,
        *,
        port: str | None = None,
        name: str | None = None,
        answer_time_ms: int = easyident_tables.REPEAT_AFTER_MS,
    ) -> EasyidentBus:
        """An RS-485 line at 9600 8N2. A slow link needs a longer `answer_time_ms`."""
        return EasyidentBus(self, port=port, name=name, answer_time_ms=answer_time_ms)

    def add_easyident(
        self,
        address: int = MODULE_ADDRESS,
        *,
        name: str | None = None,
        bus: EasyidentBus | None = None,
        port: str | None = None,
        cards: Iterable[Card | str] = (),
    ) -> Easyident:
        """A module on `bus`, or on the line at `port`, or else on the first such line.

        `cards` is what a simulated module has stored. Two with one address collide.
        """
        return Easyident(self, address, name=name, bus=bus, port=port, cards=cards)

    def add_cis3a(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = cis3a.DEFAULT_BAUD,
        parameters: P3964Parameters | None = None,
        read_only: bool = False,
    ) -> Cis3a:
        """A CIS3A-Mini on `port`, or else a simulated one, with DIP switch 8 set by `read_only`.

        `parameters` are the PLC's. A simulated unit takes them too, with the other priority.
        """
        return Cis3a(
            self, name=name, port=port, baud=baud, parameters=parameters, read_only=read_only
        )

    def add_3964r(
        self,
        *,
        name: str | None = None,
        port: str | None = None,
        baud: int = 9600,
        parity: Literal["N", "E"] = "E",
        stop_bits: int = 1,
        parameters: P3964Parameters | None = None,
    ) -> PointToPoint:
        """The bare procedure on `port`, or else on a virtual line with a partner."""
        return PointToPoint(self, name, port, LineSettings(baud, parity, stop_bits), parameters)
