"""A strict DP slave: it exchanges no data until it has been set up exactly right."""

from collections.abc import Callable
from contextlib import suppress
from enum import Enum

from profibus.services import ADDRESSES
from profibus.slave_io import Application, SlaveIo
from profibus.slave_records import RecordServer
from profibus.timing import MIN_TSDR
from specs.dp import (
    MAX_DATA_SIZE,
    NO_MASTER,
    Configuration,
    Control,
    Diag,
    GlobalControl,
    Prm,
    Sap,
    SetPrm,
    SetSlaveAdd,
    SlaveDiag,
)
from specs.dpv1 import CLASS_1_SAP, Alarm
from specs.errors import ParseError
from specs.fdl import (
    BROADCAST,
    FCB,
    FCV,
    FUNCTION,
    SHORT_ACK,
    Frame,
    Outcome,
    Service,
    Telegram,
)
from stack.machine import Watched
from stack.units import MS, NEVER

_SRD = {Service.SRD_LOW, Service.SRD_HIGH}
_UNANSWERED = {Service.SDN_LOW, Service.SDN_HIGH, Service.TIME_EVENT}


class SlaveState(Enum):
    WAIT_PRM = "WAIT_PRM"
    WAIT_CFG = "WAIT_CFG"
    DATA_EXCH = "DATA_EXCH"


# Looking up a member is slow, and these are needed in every exchange.
_DATA_EXCH, _DL = SlaveState.DATA_EXCH, Outcome.DL


class DpSlave(Watched):
    """Answers decoded requests. A `Responder` puts it on a line."""

    state: SlaveState
    _owner: int
    _prm: SetPrm
    watchdog: int
    watchdog_deadline: int

    dpv1: RecordServer | None = None  # without it, the slave knows only DP-V0

    # Habits of real slaves
    deaf_frames = 0  # after power-on, while it searches for the baud rate
    ignores_sd3 = ignores_get_cfg = False
    waits_for_operate = False  # until then, its outputs are zero

    def __init__(
        self,
        address: int,
        application: Application,
        *,
        ident: int,
        config: bytes,
        accepts_user_prm: Callable[[bytes], bool] = lambda user: not user,
        sync: bool = True,
        freeze: bool = True,
        settable_address: bool = True,
        fail_safe: bool = False,
    ) -> None:
        if address not in ADDRESSES:
            raise ValueError(f"a PROFIBUS address is 0 to 126, not {address!r}")
        self.address = address
        self.ident = ident
        self.config = Configuration.decode(config)
        self.application = application
        self._powered = self._plugged = True
        self._io = SlaveIo(application, self.config.output_size)
        self._accepts_user_prm = accepts_user_prm
        self._unsupported = Prm((0 if sync else Prm.SYNC_REQ) | (0 if freeze else Prm.FREEZE_REQ))
        self._settable_address = settable_address
        self._address_is_final = False
        self._fail_safe = fail_safe
        self.count_frames: Callable[[], int] = lambda: 0  # on its line
        self.woke_at = 0  # in that count
        self.restart()

    @property
    def powered(self) -> bool:
        return self._powered

    @powered.setter
    def powered(self, powered: bool) -> None:
        self.before_change()
        if powered and not self._powered:
            self.woke_at = self.count_frames()
        self._powered = powered

    @property
    def plugged(self) -> bool:
        return self._plugged

    @plugged.setter
    def plugged(self, plugged: bool) -> None:
        self.before_change()
        self._plugged = plugged

    @property
    def is_steady(self) -> bool:
        """Whether it passes data straight through, and has nothing else to say."""
        exchanging = self._powered and self._plugged and self.state is SlaveState.DATA_EXCH
        return exchanging and self._io.is_transparent and not self._diagnosis_is_new

    def restart(self) -> None:
        """Forget everything, as after power-on."""
        self.before_change()
        self.min_tsdr = MIN_TSDR
        self._faults = Diag(0)
        self._extended_diagnosis = b""
        self._diagnosis_is_new = self._diagnosis_is_static = False
        self._last_request: tuple[int, int] | None = None  # its source address and FCB
        self._last_reply: Telegram = SHORT_ACK
        self._wait_for_parameters()

    def report_diagnosis(self, extended: bytes, *, static: bool = False) -> None:
        """Ask the master to read new diagnosis. Empty `extended` says that the trouble is over.

        With `static`, the master exchanges no data until a later call takes that back.
        """
        if len(extended) > MAX_DATA_SIZE - 6:
            raise ValueError(f"extended diagnosis has at most 238 bytes, not {len(extended)}")
        self.before_change()
        self._extended_diagnosis, self._diagnosis_is_static = extended, static
        self._diagnosis_is_new = True

    def raise_alarm(self, alarm: Alarm) -> None:
        """It stands in the diagnosis until the master has acknowledged it. Raises ValueError."""
        if self.dpv1 is None:
            raise ValueError("only a DP-V1 slave has alarms")
        self.before_change()
        is_first = not self.dpv1.alarm_block
        self.dpv1.raise_alarm(alarm)
        self._diagnosis_is_new |= is_first

    def check_watchdog(self, now: int) -> None:
        if now >= self.watchdog_deadline:
            self._drop()

    def handle(self, request: Frame, now: int) -> Telegram | None:
        """The reply to a request that is addressed to this slave, if it gets one."""
        if not (self._powered and self._plugged):
            return None
        if now >= self.watchdog_deadline:
            self._drop()
        da, sa, fc, _, dsap, _ = request
        service, turn = fc & FUNCTION, (sa, fc & FCB)
        if service in _UNANSWERED or da == BROADCAST:
            if service in _UNANSWERED and dsap == Sap.GLOBAL_CONTROL:
                self._global_control(request)
            return None
        if self.ignores_get_cfg and dsap == Sap.GET_CFG:
            return None
        if service not in _SRD:
            reply: Telegram = request.reply(
                Outcome.OK if service == Service.FDL_STATUS else Outcome.RS
            )
        elif fc & FCV and turn == self._last_request:
            reply = self._last_reply  # our reply was lost: repeat it, and do nothing twice
        else:
            reply = self._data_exchange(request) if dsap is None else self._serve(request)
            if fc & (FCV | FCB):
                self._last_request, self._last_reply = turn, reply
        if self.watchdog and sa == self._owner:
            self.watchdog_deadline = now + self.watchdog
        return reply

    def _serve(self, request: Frame) -> Telegram:
        match request.dsap:
            case Sap.SLAVE_DIAG:
                if request.sa == self._owner:
                    self._diagnosis_is_new = False
                return request.reply(Outcome.DL, self._diagnosis().encode())
            case Sap.GET_CFG:
                return request.reply(Outcome.DL, self.config.identifiers)
            case Sap.RD_INP | Sap.RD_OUTP if self.state is SlaveState.DATA_EXCH:
                data = self._io.read_inputs() if request.dsap == Sap.RD_INP else self._io.outputs
                return request.reply(Outcome.DL, data) if data else SHORT_ACK
            case Sap.SET_SLAVE_ADD if self._settable_address:
                self._set_slave_add(request)
            case Sap.SET_PRM:
                self._set_prm(request)
            case Sap.CHK_CFG:
                self._chk_cfg(request)
            case _:
                return self._serve_class_1(request)
        return SHORT_ACK  # only "received": the verdict is in the next diagnosis

    def _serve_class_1(self, request: Frame) -> Telegram:
        is_owner = self.state is _DATA_EXCH and request.sa == self._owner
        if not (request.dsap == CLASS_1_SAP and is_owner and self.dpv1 and self.dpv1.is_on):
            return request.reply(Outcome.RS)
        alarm = self.dpv1.alarm_block
        answer = self.dpv1.serve(request.data)
        self._diagnosis_is_new |= self.dpv1.alarm_block not in (alarm, b"")
        return request.reply(Outcome.DL, answer) if answer else SHORT_ACK

    def _data_exchange(self, request: Frame) -> Telegram:
        if self.state is not _DATA_EXCH or request.sa != self._owner:
            return request.reply(Outcome.RS)
        is_whole = len(request.data) == self.config.output_size
        is_fail_safe = not (is_whole or request.data) and (
            self._fail_safe or self._prm.fail_safe or self._io.cleared
        )
        if not (is_whole or is_fail_safe):
            self._drop()
            return request.reply(Outcome.RS)
        inputs = self._io.read_inputs()
        if is_whole:
            self._io.write_outputs(request.data)
        else:
            self._io.fail_safe()
        if self._diagnosis_is_new:
            return request.reply(Outcome.DH, inputs)
        return request.reply(_DL, inputs) if inputs else SHORT_ACK

    def _diagnosis(self) -> SlaveDiag:
        status = self._faults | self._io.modes | Diag.ALWAYS_ONE
        if self._diagnosis_is_static:
            status |= Diag.STAT_DIAG
        if self.state is not SlaveState.DATA_EXCH:
            status |= Diag.STATION_NOT_READY
        if self.state is SlaveState.WAIT_PRM:
            status |= Diag.PRM_REQ
        if self.watchdog:
            status |= Diag.WD_ON
        if self._extended_diagnosis:
            status |= Diag.EXT_DIAG
        extended = self._extended_diagnosis
        if alarm := self.dpv1 and self.dpv1.alarm_block:
            if len(extended + alarm) > MAX_DATA_SIZE - 6:
                status, extended = status | Diag.EXT_DIAG_OVERFLOW, b""
            extended += alarm
        return SlaveDiag(status, self._owner, self.ident, extended)

    def _set_prm(self, request: Frame) -> None:
        if self._owner not in (NO_MASTER, request.sa):
            return
        try:
            prm = SetPrm.decode(request.data)
        except ParseError:
            self._drop(Diag.PRM_FAULT)
            return
        if Prm.UNLOCK_REQ in prm.flags:
            self._drop()
        elif Prm.LOCK_REQ not in prm.flags:
            self._take_min_tsdr(prm)
        elif not self._accepts(prm):
            self._drop(Diag.PRM_FAULT)
        elif prm.flags & self._unsupported:
            self._drop(Diag.NOT_SUPPORTED)
        else:
            self._take_min_tsdr(prm)
            self._owner, self._prm = request.sa, prm
            if self.dpv1:
                self.dpv1.start(prm.user)
            self.watchdog = prm.watchdog_ms * MS
            self.watchdog_deadline = NEVER
            self._faults &= Diag.CFG_FAULT
            if self.state is SlaveState.WAIT_PRM:
                self.state = SlaveState.WAIT_CFG

    def _accepts(self, prm: SetPrm) -> bool:
        watchdog_is_valid = Prm.WD_ON not in prm.flags or prm.watchdog_ms > 0
        return prm.ident == self.ident and watchdog_is_valid and self._accepts_user_prm(prm.user)

    def _take_min_tsdr(self, prm: SetPrm) -> None:
        if prm.min_tsdr:
            self.min_tsdr = max(MIN_TSDR, prm.min_tsdr)

    def _chk_cfg(self, request: Frame) -> None:
        if request.sa != self._owner:
            return
        if request.data == self.config.identifiers:
            self._faults = Diag(0)
            self._io.cleared |= self.waits_for_operate and self.state is not _DATA_EXCH
            self.state = SlaveState.DATA_EXCH
        else:
            self._drop(Diag.CFG_FAULT)

    def _set_slave_add(self, request: Frame) -> None:
        with suppress(ParseError):
            order = SetSlaveAdd.decode(request.data)
            may_change = self.state is SlaveState.WAIT_PRM and not self._address_is_final
            if may_change and order.ident == self.ident:
                self.address, self._address_is_final = order.address, order.final

    def _global_control(self, request: Frame) -> None:
        if self.state is not SlaveState.DATA_EXCH or request.sa != self._owner:
            return
        with suppress(ParseError):
            control = GlobalControl.decode(request.data)
            if control.groups and not control.groups & self._prm.groups:
                return
            allowed = Control.CLEAR
            if Prm.SYNC_REQ in self._prm.flags:
                allowed |= Control.SYNC | Control.UNSYNC
            if Prm.FREEZE_REQ in self._prm.flags:
                allowed |= Control.FREEZE | Control.UNFREEZE
            if int(control.command) & ~int(allowed):
                self._drop(Diag.NOT_SUPPORTED)
            else:
                self._io.control(control.command)

    def _drop(self, fault: Diag | None = None) -> None:
        """Leave the master, with the outputs in their safe state."""
        self._faults |= fault or 0
        if self.state is SlaveState.DATA_EXCH:
            self._io.fail_safe()
        self._wait_for_parameters()

    def _wait_for_parameters(self) -> None:
        self.state = SlaveState.WAIT_PRM
        self._io.reset()
        if self.dpv1:
            self.dpv1.start(b"")
        self._owner = NO_MASTER
        self.watchdog = 0
        self.watchdog_deadline = NEVER
