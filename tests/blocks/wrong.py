"""Blocks with one classic mistake each. `breaks` names the case that has to explain it."""

from tests.blocks.sound import Sound

MISTAKES = {}


def breaks(case_id):
    def note(block):
        MISTAKES[block] = case_id
        return block

    return note


@breaks("e-is-not-r")
class EComparedWithR(Sound):
    def fragment_came(self):
        return self.asked and self.pins.inputs[1] == self.pins.outputs[0]


@breaks("e-is-not-r")
class EStartsAtZero(Sound):
    def note_e(self):
        pass

    def fragment_came(self):
        return self.asked and super().fragment_came()


@breaks("wrap-e")
class EGreaterThanOld(Sound):
    def fragment_came(self):
        return self.pins.inputs[1] > self.e


@breaks("wrap-e")
class EPlusOneWithoutWrap(Sound):
    def jumped(self, before):
        return self.e != before + 1


@breaks("wrap-r")
class RWithoutWrap(Sound):
    def ask(self):
        self.pins.outputs[0] += 1


@breaks("wrap-s")
class SWithoutWrap(Sound):
    def order(self):
        self.pins.outputs[1] += 1


@breaks("wrap-s")
class SSaturates(Sound):
    def order(self):
        self.pins.outputs[1] = min(255, self.pins.outputs[1] + 1)


@breaks("first-s")
class SStartsAtZero(Sound):
    s = 0

    def order(self):
        self.s = self.pins.outputs[1] = (self.s + 1) % 256


@breaks("first-r")
class RStartsAtZero(Sound):
    r = 0

    def ask(self):
        self.r = self.pins.outputs[0] = (self.r + 1) % 256


@breaks("reserved-bits")
class StatusEqualsEight(Sound):
    def flag(self):
        return self.pins.inputs[0] == 8


@breaks("reserved-bits")
class StatusNotZero(Sound):
    def flag(self):
        return self.pins.inputs[0] != 0


@breaks("length")
class LIgnored(Sound):
    def data(self):
        return self.pins.inputs[3:]


@breaks("length")
class ZerosStripped(Sound):
    def data(self):
        return self.pins.inputs[3:].rstrip(b"\0")


@breaks("wait-for-e")
class DataAfterAFixedTime(Sound):
    def ask(self):
        super().ask()
        self.due = self.pins.now_ms + 2 * self.pins.cycle_ms

    def fragment_came(self):
        return self.asked and self.pins.now_ms >= self.due

    def jumped(self, before):
        return False


@breaks("ask-once")
class RInEveryScan(Sound):
    def should_ask(self):
        return self.flag()


@breaks("quick-reader")
class DeafDuringTheHold(Sound):
    def data(self):
        is_listening = self.sent < len(self.job()[0]) or self.pins.now_ms > self.free_at + 20
        return super().data() if is_listening else b""


@breaks("slow-reader")
class RWithoutFlag(Sound):
    def should_ask(self):
        return not self.asked and (self.flag() or (self.sent >= len(self.job()[0]) and self.held()))


@breaks("last-fragment")
class LastFragmentDropped(Sound):
    def fragment_came(self):
        return self.flag() and super().fragment_came()


@breaks("short-fragment")
class ShortFragmentEnds(Sound):
    def complete(self):
        return super().complete() or (self.got and self.pins.inputs[2] < 13)


@breaks("answer-of-13")
class FullFragmentMeansMore(Sound):
    def complete(self):
        return super().complete() and self.pins.inputs[2] < 13


@breaks("answer-of-13")
class FullFragmentRefused(Sound):
    def too_long(self):
        return self.pins.inputs[2] >= 13


@breaks("command-of-13")
class LengthModulo13(Sound):
    def stage(self, part):
        super().stage(part)
        if part.endswith(b"\r"):
            self.pins.outputs[2] = len(part) % 13


@breaks("long-command")
class OnlyOneFragment(Sound):
    def start(self):
        super().start()
        self.latched = (self.pins.command[:13], self.pins.lines)


@breaks("hold")
class NoHold(Sound):
    def hold_ms(self):
        return 0


@breaks("hold")
class HoldTooShort(Sound):
    def hold_ms(self):
        return self.pins.cycle_ms - 1


@breaks("hold")
class HoldOfAConstant(Sound):
    def hold_ms(self):
        return 200


@breaks("hold")
class HoldInScans(Sound):
    scans = 0

    def held(self):
        self.scans += 1
        return self.scans % 20 == 0


@breaks("hold")
class LClearedAtOnce(Sound):
    def work(self):
        if self.sent == len(self.job()[0]):
            self.withdraw()
        super().work()


@breaks("s-last")
class SBeforeData(Sound):
    def send(self, part):
        self.order()
        self.stage(part)


@breaks("s-last")
class LAfterS(Sound):
    def send(self, part):
        self.pins.outputs[3:] = part.ljust(13)
        self.order()
        self.pins.outputs[2] = len(part)


@breaks("send-with-flag")
class SendsWithFlag(Sound):
    def may_send(self):
        return True


@breaks("lines")
class FirstCrEnds(Sound):
    def complete(self):
        return 13 in self.got


@breaks("packed-lines")
class OneCrToAFragment(Sound):
    def forget_answer(self):
        self.got, self.ends = b"", 0

    def data(self):
        self.ends += super().data().endswith(b"\r")
        return super().data()

    def complete(self):
        return self.ends >= self.job()[1]


@breaks("any-bytes")
class EqualFragmentsSkipped(Sound):
    def data(self):
        data = super().data()
        return b"" if len(data) == 13 and self.got.endswith(data) else data


@breaks("next-job")
class ResponseNotReset(Sound):
    def forget_answer(self):
        self.base = self.got.count(13)

    def complete(self):
        return self.got.count(13) - self.base >= self.job()[1]


@breaks("clock")
class TimerFromPowerOn(Sound):
    def timed_out(self):
        return self.pins.now_ms >= self.pins.timeout_ms


@breaks("edge")
class LevelTriggered(Sound):
    def starts(self):
        return self.pins.execute and self.state != "busy"


@breaks("edge-while-busy")
class RestartsOnAnEdge(Sound):
    def starts(self):
        return self.pins.execute and not self.was


@breaks("inputs-copied")
class InputsNotLatched(Sound):
    def job(self):
        return self.pins.command, self.pins.lines


@breaks("result-held")
class DoneIsAPulse(Sound):
    def resets(self):
        return self.state != "busy"


@breaks("result-cleared")
class DoneNotCleared(Sound):
    def resets(self):
        return False


@breaks("execute-falls")
class StopsWithExecute(Sound):
    def resets(self):
        return not self.pins.execute


@breaks("busy")
class NeverBusy(Sound):
    def show(self):
        super().show()
        self.pins.busy = False


@breaks("one-state")
class DoneWithError(Sound):
    def show(self):
        super().show()
        self.pins.done |= self.pins.error


@breaks("prompt")
class BusyOneScanLate(Sound):
    def show(self):
        super().show()
        self.pins.busy = self.pins.busy and self.pins.now_ms != self.since


@breaks("flag-drops")
class FinishesOnTheFlag(Sound):
    def complete(self):
        return self.got and not self.flag()


@breaks("old-data")
class NoDrain(Sound):
    def should_ask(self):
        return self.sent and super().should_ask()


@breaks("unasked-data")
class EOnlyAfterAsking(Sound):
    def fragment_came(self):
        return self.asked and super().fragment_came()


@breaks("time-out")
class NoTimeOut(Sound):
    def timed_out(self):
        return False


@breaks("time-out")
class TimerRestartsWithEachFragment(Sound):
    def data(self):
        self.since = self.pins.now_ms
        return super().data()


@breaks("l-cleared")
class LLeftStanding(Sound):
    def withdraw(self):
        pass


@breaks("outage-in-job")
class OnlineIgnored(Sound):
    def offline(self):
        return False


@breaks("e-jumps")
class EJumpUnnoticed(Sound):
    def jumped(self, before):
        return False


@breaks("bad-length")
class BadLengthUnnoticed(Sound):
    def too_long(self):
        return False


@breaks("slow-reader")
class TimeOutTooEarly(Sound):
    def timed_out(self):
        return self.pins.now_ms - self.since >= self.pins.timeout_ms // 2


@breaks("time-out-as-given")
class TimerRunsOnExecute(Sound):
    def timed_out(self):
        if not self.pins.execute:
            self.since = self.pins.now_ms
        return super().timed_out()


@breaks("time-out-as-given")
class TimeOutNotCopied(Sound):
    def timed_out(self):
        return self.pins.now_ms - self.since >= self.pins.timeout_ms


@breaks("time-out-as-given")
class TimeOutOf16Bits(Sound):
    def timed_out(self):
        return (self.pins.now_ms - self.since) % 2**16 >= self.timeout


@breaks("time-out-as-given")
class TimeOutOf15Bits(Sound):
    def timed_out(self):
        return (self.pins.now_ms - self.since + 2**15) % 2**16 - 2**15 >= self.timeout


@breaks("early-answer")
class EchoThrownAway(Sound):
    def data(self):
        return super().data() if self.sent == len(self.job()[0]) else b""


@breaks("send-with-flag")
class LaterFragmentWithFlag(Sound):
    def may_send(self):
        return self.sent or super().may_send()


@breaks("empty-fragment")
class EmptyFragmentIsAnError(Sound):
    def too_long(self):
        return self.pins.inputs[2] not in range(1, 14)


@breaks("two-instances")
class SharedAnswer(Sound):
    got = property(lambda self: SharedAnswer.shared)

    @got.setter
    def got(self, value):
        SharedAnswer.shared = value


class BusyWithErrorWhenOffline(Sound):
    def show(self):
        super().show()
        self.pins.busy |= self.pins.error and not self.pins.online
