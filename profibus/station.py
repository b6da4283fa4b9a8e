"""The master's view of one slave: its start-up, its data and why it fails.

    SEARCH -> [LEARN_CFG] -> SET_PRM -> CHK_CFG -> VERIFY -> EXCHANGE <-> DIAGNOSE

A station that stays silent, or that turns the set-up down, starts again at SEARCH.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from profibus.records import RecordCall, RecordJobs
from profibus.services import REFUSALS, ignores_get_cfg, refusal, silence
from specs.dp import (
    MASTER_SAP,
    MAX_DATA_SIZE,
    NO_MASTER,
    Configuration,
    Diag,
    Prm,
    Sap,
    SetPrm,
    SlaveDiag,
    watchdog_factors,
)
from specs.dpv1 import CLASS_1_SAP, ENABLE, STATUS_SIZE
from specs.errors import ParseError
from specs.fdl import (
    FCB,
    FCV,
    FUNCTION,
    REQUEST_BIT,
    STATION_ADDRESSES,
    Frame,
    Outcome,
    Service,
    ShortAck,
    new_frame,
)
from specs.status import Failure, Status
from specs.text import hex_bytes
from stack.machine import Watched


@dataclass(frozen=True)
class SlaveSetup:
    """What an engineering tool tells a master. `ident` and `config` left None are learnt."""

    address: int
    ident: int | None = None
    config: bytes | None = None
    user_prm: bytes = b""
    watchdog_ms: int | None = None  # 0 is off, and None leaves it to the master
    image_sizes: tuple[int, int] | None = None  # the inputs and outputs that the program expects
    sync: bool = False
    freeze: bool = False
    groups: int = 0  # a bit for each
    min_interval_us: int = 0  # between two polls
    origin: str = "the set-up"  # of these values, for messages
    trial: bool = False  # only try the start-up: send no outputs, and release the slave again
    dpv1: bool = False  # `user_prm` switches it on, and the slave is known to have it
    record_timeout_ms: int = 3000

    def __post_init__(self) -> None:
        if self.address not in STATION_ADDRESSES:
            raise ValueError(f"a PROFIBUS address is 0 to 125, not {self.address}")
        if self.ident is not None and self.ident not in range(0x10000):
            raise ValueError(f"an ident number is 0 to 0xFFFF, not {self.ident:#x}")
        if self.groups not in range(256):
            raise ValueError(
                f"groups has a bit for each of 8 groups, so it cannot be {self.groups}"
            )
        if len(self.user_prm) > MAX_DATA_SIZE - 7 or len(self.config or b"") > MAX_DATA_SIZE:
            raise ValueError("a slave takes at most 237 user parameter and 244 configuration bytes")
        watchdog_factors(self.watchdog_ms or 0, self.user_prm)

    def with_dpv1(self, alarms: int = 0) -> "SlaveSetup":
        """`alarms` are bits of the second status byte."""
        first, second, *rest = self.user_prm.ljust(STATUS_SIZE, b"\0")
        return replace(self, dpv1=True, user_prm=bytes([first | ENABLE, second | alarms, *rest]))


class Step(Enum):
    SEARCH = auto()
    LEARN_CFG = auto()
    SET_PRM = auto()
    CHK_CFG = auto()
    VERIFY = auto()
    EXPLAIN_CFG = auto()  # read the slave's configuration, to show it beside the refused one
    EXCHANGE = auto()
    DIAGNOSE = auto()
    RELEASE = auto()
    RELEASED = auto()


_SAPS = {
    Step.SEARCH: Sap.SLAVE_DIAG,
    Step.LEARN_CFG: Sap.GET_CFG,
    Step.SET_PRM: Sap.SET_PRM,
    Step.CHK_CFG: Sap.CHK_CFG,
    Step.VERIFY: Sap.SLAVE_DIAG,
    Step.EXPLAIN_CFG: Sap.GET_CFG,
    Step.DIAGNOSE: Sap.SLAVE_DIAG,
    Step.RELEASE: Sap.SET_PRM,
}
_AFTER_ACKNOWLEDGE = {
    Step.SET_PRM: Step.CHK_CFG,
    Step.CHK_CFG: Step.VERIFY,
    Step.RELEASE: Step.RELEASED,
}
_DIAGNOSIS_WAITS = {Outcome.DH, Outcome.RDH}
# Looking up a member is slow, and these are needed in every exchange.
_EXCHANGE, _NO_DATA, _NOT_TAKEN = Step.EXCHANGE, int(Outcome.NR), Outcome.RDL
_SRD = REQUEST_BIT | Service.SRD_HIGH
_FIRST_PATIENCE = 100  # diagnoses that say "not ready", before the set-up is repeated


class Station(Watched):
    """The program writes `outputs` and reads the other public attributes."""

    def __init__(
        self, setup: SlaveSetup, master_address: int, safe_watchdog_ms: Callable[[], int]
    ) -> None:
        self.setup = setup
        self.address = setup.address
        self.config = None if setup.config is None else Configuration.decode(setup.config)
        sizes = (self.config.input_size, self.config.output_size) if self.config else (0, 0)
        self.inputs, self._outputs = map(bytes, setup.image_sizes or sizes)
        self.delivered: bytes | None = None  # the outputs that the slave is known to have
        self.online = False
        self.forgets_outputs = False  # when it is lost; for a program that writes them in each scan
        self.cleared = False  # zeros are sent in place of `outputs`
        self.losses = 0  # lets a slow program see an outage that is already over
        self.fault: Failure | None = None
        self.diagnosis: SlaveDiag | None = None
        self.on_ready: Callable[[], None] = lambda: None
        self.exchanged_at = 0  # when the last Data_Exchange that it answered had begun
        self.jobs = RecordJobs(setup.address, setup.record_timeout_ms)
        self._master = master_address
        self._safe_watchdog_ms = safe_watchdog_ms
        self._step = Step.SEARCH
        self.fcb = FCB  # with FCV clear, this starts a new sequence
        self._ident = setup.ident or 0
        self._sent = b""
        self._wants_diagnosis = self._wants_release = self._has_news = False
        self._bad_reply: str | None = None
        self._not_ready, self._patience = 0, _FIRST_PATIENCE

    @property
    def outputs(self) -> bytes:
        return self._outputs

    @outputs.setter
    def outputs(self, outputs: bytes) -> None:
        if outputs != self._outputs:
            self.before_change()
            self._outputs = outputs

    @property
    def is_steady(self) -> bool:
        """Whether its next request will be its last one over again."""
        wishes = self.cleared or self._wants_diagnosis or self._wants_release or self.jobs.waiting
        return self.delivered == self._outputs and self._step is Step.EXCHANGE and not wishes

    @property
    def may_retry(self) -> bool:
        """The first request of a sequence is never repeated."""
        return bool(self.fcb & FCV)

    def request_diagnosis(self) -> None:
        """Have `diagnosis` read anew, though the slave has not asked for that."""
        self.before_change()
        self._wants_diagnosis = True

    def call(self, call: RecordCall) -> RecordCall:
        """Begin a DP-V1 job."""
        if not self.setup.dpv1:
            text = "is not in DP-V1 mode: give dpv1=True, if its GSD has that"
            call.failure = self._failure(Status.NOT_SUPPORTED, text)
        elif not self.online:
            text = "is not in data exchange"
            call.failure = self.fault or self._failure(Status.STATION_NOT_READY, text)
        else:
            self.before_change()
            self.jobs.add(call)
        return call

    def next_job_request(self, now: int) -> Frame | None:
        """For a station whose jobs are waiting."""
        if failure := self.jobs.overdue(now):
            self._start_over(failure)
        if self._step is not _EXCHANGE or not self.jobs.waiting:
            return None
        fc, data = REQUEST_BIT | Service.SRD_LOW | self.fcb, self.jobs.next_data(now)
        return Frame(self.address, self._master, fc, data, CLASS_1_SAP, CLASS_1_SAP)

    @property
    def released(self) -> bool:
        return self._step is Step.RELEASED

    def release(self) -> None:
        """Unlock the slave, so that another master can have it, and poll it no more."""
        self.before_change()
        self._wants_release = True

    def stop(self) -> None:
        """The master is in Stop."""
        if not self.released:
            self._start_over(self._failure(Status.STATION_NOT_READY, "is not polled in Stop"))
            self.fcb = FCB

    def flip_fcb(self) -> None:
        self.fcb = (self.fcb ^ FCB) | FCV

    def next_request(self) -> Frame | None:
        if self._wants_release:
            self._wants_release, self._step = False, Step.RELEASE
            self._go_offline(self._failure(Status.STATION_NOT_READY, "has been released"))
        fc = _SRD | self.fcb
        if self._step is _EXCHANGE:
            self._sent = bytes(len(self._outputs)) if self.cleared else self._outputs
            return new_frame((self.address, self._master, fc, self._sent, None, None))
        if self.released:
            return None
        data = b""
        if self._step is Step.RELEASE:
            # Some slaves check the user parameters even here, and stay locked without them.
            data = SetPrm(Prm.UNLOCK_REQ, (1, 1), 0, self._ident, 0, self.setup.user_prm).encode()
        elif self._step is Step.SET_PRM:
            data = self._parameters().encode()
        elif self._step is Step.CHK_CFG and self.config:
            data = self.config.identifiers
        return Frame(self.address, self._master, fc, data, _SAPS[self._step], MASTER_SAP)

    def take_reply(self, reply: Frame | ShortAck) -> bool:
        """False if `reply` cannot be the answer to the last request."""
        try:
            taken = self._exchanged(reply) if self._step is _EXCHANGE else self._served(reply)
        except ParseError as error:
            taken, self._bad_reply = False, str(error)
        if taken:
            self.fcb, self._bad_reply = (self.fcb ^ FCB) | FCV, None
        return taken

    def write_off(self, cause: Failure | None = None) -> None:
        """The retries are used up, or the port has failed."""
        if cause is None and self._bad_reply:
            cause = self._failure(Status.BAD_ANSWER, f"answers wrongly: {self._bad_reply}")
        elif cause is None and self._step is Step.LEARN_CFG:
            cause = ignores_get_cfg(self.address)
        if cause is None and self._step is Step.EXPLAIN_CFG:
            self._refuse_config("the slave does not report its own")
        else:
            self._start_over(cause or silence(self.address))
        self.fcb = FCB
        self._bad_reply = None

    def _parameters(self) -> SetPrm:
        setup = self.setup
        watchdog_ms = self._safe_watchdog_ms() if setup.watchdog_ms is None else setup.watchdog_ms
        options = {Prm.WD_ON: watchdog_ms, Prm.SYNC_REQ: setup.sync, Prm.FREEZE_REQ: setup.freeze}
        flags = Prm.LOCK_REQ | Prm(sum(flag for flag, wanted in options.items() if wanted))
        return SetPrm(
            flags,
            watchdog_factors(watchdog_ms, setup.user_prm),
            0,
            self._ident,
            setup.groups,
            setup.user_prm,
        )

    def _exchanged(self, reply: Frame | ShortAck) -> bool:
        outcome, inputs = _NO_DATA, b""
        if isinstance(reply, Frame):
            if reply.dsap is not None:
                return False
            outcome, inputs = reply.fc & FUNCTION, reply.data
        if outcome in REFUSALS:
            self._go_offline(self._failure(Status.STATION_LOST, "has left data exchange"))
            self._step = Step.VERIFY
            return True
        if len(inputs) != len(self.inputs):
            if inputs:  # an empty reply may be no more than noise that looks like SC
                self._bad_reply = f"{len(inputs)} input bytes instead of {len(self.inputs)}"
            return False
        self.inputs, self.online, self.fault = inputs, True, None
        if outcome < _NOT_TAKEN:
            self.delivered = self._sent
        if outcome in _DIAGNOSIS_WAITS or self._wants_diagnosis:
            self._step, self._has_news = Step.DIAGNOSE, outcome in _DIAGNOSIS_WAITS
        return True

    def _served(self, reply: Frame | ShortAck) -> bool:
        step = self._step
        if isinstance(reply, Frame) and reply.fc & FUNCTION in REFUSALS:
            if step is Step.EXPLAIN_CFG:
                self._refuse_config("the slave does not report its own")
            else:
                self._start_over(refusal(self.address, _SAPS[step], reply))
        elif step in _AFTER_ACKNOWLEDGE:
            if isinstance(reply, Frame) and reply.data:
                return False
            self._step = _AFTER_ACKNOWLEDGE[step]
        elif isinstance(reply, ShortAck) or reply.ssap != _SAPS[step]:
            return False
        elif step is Step.LEARN_CFG:
            self.config = Configuration.decode(reply.data)
            self._begin_setup(self.config)
        elif step is Step.EXPLAIN_CFG:
            self._refuse_config(f"the slave reports {hex_bytes(reply.data)}")
        else:
            self.diagnosis = SlaveDiag.decode(reply.data)
            is_unasked, self._wants_diagnosis = self._has_news or step is Step.VERIFY, False
            self._diagnosed(self.diagnosis)
            # A slave may leave an old alarm in a diagnosis that it has not announced.
            if self.setup.dpv1 and is_unasked and self._step is _EXCHANGE:
                self.jobs.take_diagnosis(self.diagnosis.extended)
        return True

    def _diagnosed(self, diagnosis: SlaveDiag) -> None:
        status = diagnosis.status
        if diagnosis.master not in (NO_MASTER, self._master):
            owner = f"belongs to master {diagnosis.master}: stop that master first"
            self._start_over(self._failure(Status.STATION_LOCKED, owner))
        elif self._step is Step.SEARCH:
            self._found(diagnosis)
        elif status & (Diag.PRM_FAULT | Diag.NOT_SUPPORTED):
            self._start_over(self._explain_prm_fault(diagnosis))
        elif Diag.CFG_FAULT in status:
            self._go_offline(self.fault)
            self._step = Step.EXPLAIN_CFG
        elif Diag.PRM_REQ in status:
            self._start_over(self._failure(Status.STATION_LOST, "has lost its parameters"))
        elif status & (Diag.STATION_NOT_READY | Diag.STAT_DIAG):
            static = Diag.STAT_DIAG in status
            text = "has no valid data (static diagnosis)" if static else "is not ready yet"
            self._go_offline(self._failure(Status.STATION_NOT_READY, text))
            self._step = Step.VERIFY if static else self._wait_or_set_up_anew()
        elif self.setup.trial:
            self._step, self.fault = Step.RELEASE, None
        else:
            if self._step is Step.VERIFY:
                self.on_ready()
            self._step = Step.EXCHANGE
            self._not_ready, self._patience = 0, _FIRST_PATIENCE

    def _wait_or_set_up_anew(self) -> Step:
        """It may have missed Chk_Cfg, or just be slow: so each wait is twice the one before."""
        self._not_ready += 1
        if self._not_ready < self._patience:
            return Step.VERIFY
        self._not_ready, self._patience = 0, 2 * self._patience
        return Step.SEARCH

    def _found(self, diagnosis: SlaveDiag) -> None:
        if self.setup.ident is None:
            self._ident = diagnosis.ident
        if self.setup.config is None or self.config is None:
            self._step = Step.LEARN_CFG
        else:
            self._begin_setup(self.config)

    def _begin_setup(self, config: Configuration) -> None:
        sizes, expected = (config.input_size, config.output_size), self.setup.image_sizes
        if expected not in (None, sizes):
            text = (
                f"cannot be used with the configuration {hex_bytes(config.identifiers)}: that is "
                f"{sizes[0]} input and {sizes[1]} output bytes, and the program needs "
                f"{len(self.inputs)} and {len(self.outputs)}"
            )
            self._start_over(self._failure(Status.WRONG_CONFIG, text))
            return
        if (len(self.inputs), len(self.outputs)) != sizes:
            self.inputs, self._outputs = map(bytes, sizes)
        self._step = Step.SET_PRM

    def _explain_prm_fault(self, diagnosis: SlaveDiag) -> Failure:
        if diagnosis.ident != self._ident:
            text = (
                f"is another device: the slave reports ident 0x{diagnosis.ident:04X}, "
                f"{self.setup.origin} says 0x{self._ident:04X}"
            )
            return self._failure(Status.WRONG_IDENT, text)
        modes = {"Sync": self.setup.sync, "Freeze": self.setup.freeze}
        if Diag.PRM_FAULT not in diagnosis.status:
            asked = " and ".join(name for name, wanted in modes.items() if wanted) or "neither"
            text = f"lacks a function: of Sync and Freeze, {self.setup.origin} enables {asked}"
            return self._failure(Status.NOT_SUPPORTED, text)
        user = hex_bytes(self.setup.user_prm) or "none"
        text = f"refuses its parameters (user parameters: {user}): compare them with its GSD file"
        return self._failure(Status.WRONG_PARAMETERS, text)

    def _refuse_config(self, actual: str) -> None:
        ours = hex_bytes(self.config.identifiers) if self.config else ""
        text = f"refuses its modules: {actual}, {self.setup.origin} says {ours}"
        self._start_over(self._failure(Status.WRONG_CONFIG, text))

    def _failure(self, status: Status, text: str) -> Failure:
        return Failure(status, f"station {self.address} {text}")

    def _start_over(self, fault: Failure) -> None:
        self._go_offline(fault)
        self._step = Step.RELEASED if self._step in (Step.RELEASE, Step.RELEASED) else Step.SEARCH

    def _go_offline(self, fault: Failure | None) -> None:
        if self.online and self.forgets_outputs:
            self._outputs = bytes(len(self._outputs))
        self.losses += self.online
        self.jobs.fail_all(fault or self._failure(Status.STATION_LOST, "has left data exchange"))
        self.online, self.fault, self.delivered = False, fault, None
        self.inputs = bytes(len(self.inputs))
