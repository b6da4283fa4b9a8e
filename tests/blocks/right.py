"""Blocks that keep every rule, each built in another way."""

from dataclasses import dataclass, field


class Pump:
    """Fetches all the time, has counters of its own, and writes all 16 bytes in every scan."""

    def __init__(self):
        self.r, self.s, self.fragment = 201, 255, b""
        self.e, self.asked, self.was = None, False, False
        self.job, self.result = None, None

    def __call__(self, pins):
        data, damaged = self.pump(pins)
        if pins.execute and not self.was and self.job is None:
            self.job = {"rest": pins.command, "lines": pins.lines, "since": pins.now_ms}
            self.job |= {"got": None, "free_at": 0, "timeout": pins.timeout_ms}
        elif not pins.execute:
            self.result = None
        self.was = pins.execute
        if self.job is not None:
            self.result = self.work(pins, self.job, data, damaged)
        if self.result:
            self.job, self.fragment = None, b""
        header = bytes([self.r, self.s, len(self.fragment)])
        pins.outputs[:] = header + self.fragment.ljust(13, b"\xee")
        pins.busy = self.job is not None
        pins.done, pins.error = self.result == "done", self.result == "error"

    def pump(self, pins):
        status, e, length = pins.inputs[:3]
        before, self.e = self.e, e if pins.online else None
        came = None not in (before, self.e) and e != before
        self.asked &= pins.online and not came and bool(status & 8)
        if pins.online and status & 8 and not self.asked:
            self.r, self.asked = (self.r + 3) % 256, True
        if not came:
            return b"", False
        return pins.inputs[3 : 3 + length], (e - before) % 256 > 1 or length > 13

    def work(self, pins, job, data, damaged):
        if not pins.online or pins.now_ms - job["since"] > job["timeout"]:
            return "error"
        if job["got"] is not None:
            if damaged:
                return "error"
            job["got"] += data
            if job["got"].count(13) == job["lines"]:  # with no regard to the hold: it has come
                pins.response = job["got"]
                return "done"
        if job["rest"] and pins.now_ms >= job["free_at"] and not pins.inputs[0] & 8:
            self.fragment, job["rest"] = job["rest"][:13], job["rest"][13:]
            self.s = (self.s - 1) % 256
            job["got"], job["free_at"] = job["got"] or bytearray(), pins.now_ms + pins.cycle_ms
        return None


def leisurely():
    """A factory. Its block pauses before each job, waits for the station, sends five bytes at a
    time with L cleared in between, toggles S, and shows Done late."""

    def job(pins, command, lines):
        state = {"e": None, "asked": False, "got": b"", "sending": False}

        def wait(condition):
            while not condition():
                yield
                if not pins.online:
                    raise ConnectionError
                fetch(pins, state)

        def pause(ms):
            until = pins.now_ms + ms
            yield from wait(lambda: pins.now_ms > until)

        while not pins.online:
            yield
        state["e"] = pins.inputs[1]
        yield from pause(150)
        for start in range(0, len(command), 5):
            yield from wait(lambda: not pins.inputs[0] & 8)
            part, state["sending"] = command[start : start + 5], True
            pins.outputs[2 : 3 + len(part)] = bytes([len(part)]) + part
            pins.outputs[1] ^= 0x80
            yield from pause(2 * pins.cycle_ms)
            pins.outputs[2] = 0
        yield from wait(lambda: state["got"].count(b"\r") == lines)
        yield from pause(30)
        pins.response = state["got"]

    def fetch(pins, state):
        status, e, length = pins.inputs[:3]
        if e != state["e"] and state["sending"]:
            if (e - state["e"]) % 256 != 1 or length > 13:
                raise ConnectionError
            state["got"] += pins.inputs[3:][:length]
        state["asked"] &= e == state["e"] and bool(status & 8)
        state["e"] = e
        if status & 8 and not state["asked"]:
            pins.outputs[0], state["asked"] = (pins.outputs[0] + 17) & 255, True

    return _driver(job)


def _driver(job):
    steps, was, deadline = None, False, 0

    def block(pins):
        nonlocal steps, was, deadline
        if not pins.execute:
            pins.done = pins.error = False
        if pins.execute and not was and not pins.busy:
            steps, deadline = job(pins, pins.command, pins.lines), pins.now_ms + pins.timeout_ms
            pins.busy = True
        was = pins.execute
        if pins.busy:
            try:
                next(steps)
                pins.error = pins.now_ms >= deadline
            except StopIteration:
                pins.done = True
            except ConnectionError:
                pins.error = True
            if pins.done or pins.error:
                pins.busy, pins.outputs[2] = False, 0

    return block


@dataclass
class Stepper:
    """One small step in each scan. It rests for a second after start-up, writes the data a scan
    before S, asks again if E is slow, uses 0 and 1, and prints."""

    step: str = "idle"
    was: bool = False
    born: int | None = None
    got: bytearray = field(default_factory=bytearray)

    def __call__(self, pins):
        self.born = pins.now_ms if self.born is None else self.born
        edge, self.was = pins.execute and not self.was, pins.execute
        before = self.step
        if self.step == "idle" and edge:
            self.rest, self.lines, self.since = pins.command, pins.lines, pins.now_ms
            self.step, self.sent, self.asked_at = "rest", False, None
            self.timeout = pins.timeout_ms
            self.got.clear()
        elif self.step in ("done", "error"):
            self.step = self.step if pins.execute else "idle"
        elif self.step == "fail":
            pins.outputs[2], self.step = 0, "error"
        elif self.step != "idle":
            self.step = self.next_step(pins) or self.step
        if self.step != before:
            print(pins.now_ms, "Schritt \N{RIGHTWARDS ARROW}", self.step)
        pins.busy = int(self.step not in ("idle", "done", "error"))
        pins.done, pins.error = int(self.step == "done"), int(self.step == "error")
        pins.response = self.got

    def next_step(self, pins):
        if not pins.online or pins.now_ms - self.since >= self.timeout:
            return "fail"
        if self.step == "rest":
            self.e = pins.inputs[1]
            return "stage" if pins.now_ms - self.born >= 1000 else None
        if not self.fetch(pins):
            return "fail"
        clear = not pins.inputs[0] & 8
        if self.step == "stage" and clear:
            for index, byte in enumerate(self.rest[:13]):
                pins.outputs[3 + index] = byte
            pins.outputs[2], self.rest = len(self.rest[:13]), self.rest[13:]
            return "order"
        if self.step == "order" and clear:
            pins.outputs[1] = pins.outputs[1] % 255 + 1
            self.sent, self.sent_at = True, pins.now_ms
            return "hold"
        if self.step == "hold" and pins.now_ms - self.sent_at >= pins.cycle_ms:
            return "stage" if self.rest else "collect"
        if self.step == "collect" and self.got.count(13) == self.lines:
            pins.outputs[2:] = bytes(14)
            return "done"
        return None

    def fetch(self, pins):
        status, e, length = pins.inputs[:3]
        step, self.e = (e - self.e) % 256, e
        if step and self.sent:
            if step > 1 or length > 13:
                return False
            self.got.extend(pins.inputs[3 : 3 + length])
        if step or not status & 8:
            self.asked_at = None
        patience = 4 * pins.cycle_ms
        if status & 8 and (self.asked_at is None or pins.now_ms - self.asked_at > patience):
            pins.outputs[0], self.asked_at = (pins.outputs[0] + 1) % 256, pins.now_ms
        return True


class Replacing(Pump):
    """Puts another object in the place of the outputs, as a plant's pins allow."""

    def __call__(self, pins):
        pins.outputs = bytearray(pins.outputs)
        super().__call__(pins)
