"""The master's acyclic services: one request to any address, configured or not."""

from dataclasses import dataclass

from specs.dp import Sap
from specs.fdl import FUNCTION, Frame, Outcome, ShortAck
from specs.status import Failure, Status

REFUSALS = {Outcome.UE, Outcome.RR, Outcome.RS}
ADDRESSES = range(127)  # 126 is where a new slave waits for its address


@dataclass(eq=False)
class ServiceCall:
    """With no `sap`, it asks for the FDL status. The master fills in `answer` or `failure`."""

    address: int
    sap: Sap | None = None
    data: bytes = b""
    is_hasty: bool = False  # an FDL status whose answer is not waited for, but counts if late
    answer: bytes | None = None
    failure: Failure | None = None

    def __post_init__(self) -> None:
        if self.address not in ADDRESSES:
            raise ValueError(f"a PROFIBUS address is 0 to 126, not {self.address}")

    def take_reply(self, reply: Frame | ShortAck) -> bool:
        """False if `reply` cannot be the answer."""
        if isinstance(reply, ShortAck):
            # SC has no checksum, so it counts only where no data is possible or needed.
            if self.sap not in (Sap.SET_SLAVE_ADD, Sap.RD_INP, Sap.RD_OUTP):
                return False
            self.answer = b""
        elif self.sap is not None and reply.fc & FUNCTION in REFUSALS:
            self.failure = refusal(self.address, self.sap, reply)
        elif reply.ssap == (self.sap if reply.data else None):
            self.answer = reply.data
        return self.answer is not None or self.failure is not None


def refusal(address: int, sap: Sap, reply: Frame) -> Failure:
    text = f"station {address} refuses {sap.name.title()} ({Outcome(reply.fc & FUNCTION).name})"
    if sap in (Sap.RD_INP, Sap.RD_OUTP):
        return Failure(Status.STATION_NOT_READY, f"{text}: it has to be in data exchange")
    return Failure(Status.NOT_SUPPORTED, f"{text}: it does not offer this service")


def silence(address: int) -> Failure:
    return Failure(
        Status.STATION_MISSING,
        f"station {address} does not answer: check its address, power and cable, and the baud rate",
    )


def rubbish(who: str) -> Failure:
    causes = "the baud rate, wires A and B, the termination, and that no address is used twice"
    return Failure(Status.BAD_ANSWER, f"{who} gives only bytes that are no frame: check {causes}")


def ignores_get_cfg(address: int) -> Failure:
    text = f"station {address} is there, but ignores Get_Cfg, so its modules cannot be learnt"
    return Failure(Status.NOT_SUPPORTED, f"{text}: give its GSD file or its configuration")
