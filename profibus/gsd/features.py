"""What a GSD says that a slave can do or needs, beyond plain data exchange."""

from collections.abc import Mapping

from profibus.gsd.lexer import Lexer, Statement, to_number
from profibus.gsd.model import Dpv1
from specs import dpv1
from specs.dpv1 import ALARM_BITS, AlarmType

_ALARMS = {
    "diagnosticalarm": ALARM_BITS[AlarmType.DIAGNOSTIC],
    "processalarm": ALARM_BITS[AlarmType.PROCESS],
    "pullplugalarm": ALARM_BITS[AlarmType.PULL],
    "statusalarm": ALARM_BITS[AlarmType.STATUS],
    "updatealarm": ALARM_BITS[AlarmType.UPDATE],
    "manufacturerspecificalarm": dpv1.VENDOR_ALARM_BIT,
}
_WE_MEET = ("c1readwriterequired", *(f"{name}required" for name in _ALARMS))
_USUAL_TIMEOUT_MS = 3000


class Features:
    """A slip in one of these numbers must not make a file unusable, so it counts as 0."""

    def __init__(self, lexer: Lexer) -> None:
        self._lexer = lexer
        self.numbers: dict[str, int] = {}

    def take(self, at: Statement) -> None:
        value = self.numbers[at.key] = max(0, to_number(at.value.strip()) or 0)
        if value and at.key.endswith(("required", "req")) and at.key not in _WE_MEET:
            text = f"{at.keyword} is set, and our master cannot meet it: the slave may refuse it"
            self._lexer.warn(at.line, text)

    def dpv1(self, texts: Mapping[str, str]) -> Dpv1 | None:
        numbers = self.numbers
        if not numbers.get("dpv1slave"):
            return None
        has = (
            bit
            for name, bit in _ALARMS.items()
            if any(map(numbers.get, (f"{name}supp", f"{name}required")))
        )
        return Dpv1(
            is_required=any(map(numbers.get, _WE_MEET)),
            alarms=sum(has),
            longest_record=numbers.get("c1maxdatalen") or dpv1.MAX_RECORD_SIZE,
            timeout_ms=dpv1.TIMEOUT_UNIT_MS * numbers.get("c1responsetimeout", 0)
            or _USUAL_TIMEOUT_MS,
            order_number=texts.get("ordernumber", ""),
        )
