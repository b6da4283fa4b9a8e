"""Right blocks that read or write a tag, in two styles that are not those of fb_blocks/st.

The `Script` blocks are coroutines that take byte after byte, and end with Error if no tag is
there. The `Buffered` ones pause first, search a buffer, and end with Done and an empty result.
"""

import re
from contextlib import suppress
from functools import reduce
from operator import xor
from types import SimpleNamespace

from specs import easyident, em4100
from specs.errors import ParseError
from tests.blocks.right import Pump

STX, DLE, NAK = b"\x02", b"\x10", b"\x15"
NUMBER = re.compile(rb"(?:\d\d? )?(?!F{10})([0-9A-F]{10})")


class Failed(Exception):
    pass


class Script:
    was, steps, deadline, quiet_until = False, None, 0, 0

    def __call__(self, pins):
        self.pins = pins
        if not pins.execute:
            pins.done = pins.error = False
        if pins.busy:
            self.heard += getattr(pins, "rx", b"")
        elif pins.execute and not self.was:
            self.heard, self.steps, pins.busy = b"", self.rested(pins), True
            self.deadline = pins.now_ms + pins.timeout_ms
        self.was = pins.execute
        if pins.busy:
            try:
                next(self.steps)
                pins.error = pins.now_ms >= self.deadline
            except StopIteration:
                pins.done = True
            except Failed:
                pins.error = True
            pins.busy = not (pins.done or pins.error)
            if pins.error:
                self.rest()

    def rest(self):
        self.quiet_until = self.pins.now_ms + 1500

    def rested(self, pins):
        job = self.job(SimpleNamespace(**vars(pins)), pins)
        while pins.now_ms < self.quiet_until:
            yield from self.wait()
        yield from job

    def wait(self):
        yield
        self.heard = b""

    def byte(self, patience_ms=10**9):
        since = self.pins.now_ms
        while not self.heard:
            if self.pins.now_ms - since > patience_ms:
                return b""
            yield
        first, self.heard = self.heard[:1], self.heard[1:]
        return first


class K1Script(Script):
    def job(self, given, pins):
        pins.tx, line = b"GT\r", b""
        while not line.endswith(b"\r"):
            line = (line + (yield from self.byte())).removeprefix(b"GT\r")
        pins.tag = self.number(line)

    def number(self, line):
        if not (match := NUMBER.fullmatch(line[:-1])):
            raise Failed
        return match[1].decode()


class PfbScript(K1Script):
    def __call__(self, pins):
        super().__call__(pins)
        if not pins.busy:
            pins.outputs[2] = 0

    def job(self, given, pins):
        self.e, self.asked, line = pins.inputs[1], False, b""
        while self.fetch(pins) or pins.inputs[0] & 8:
            yield
        pins.outputs[2:6] = b"\x03GT\r"
        pins.outputs[1] = (pins.outputs[1] + 1) % 256
        while not line.endswith(b"\r"):
            yield
            line = (line + self.fetch(pins)).removeprefix(b"GT\r")
        pins.tag = self.number(line)

    def fetch(self, pins):
        if not pins.online:
            raise Failed
        status, e, length = pins.inputs[:3]
        has_come, self.e = e != self.e, e
        if status & 8 and (has_come or not self.asked):
            pins.outputs[0] = (pins.outputs[0] + 1) % 256
        self.asked = bool(status & 8)
        return pins.inputs[3 : 3 + length] if has_come else b""


def request(address, command):
    return easyident.encode_request(easyident.Request.of(command, address))


def answer_in(heard, sent, size):
    """The data of the first answer that fits, behind the echo and stray bytes."""
    heard = heard.partition(sent)[2] if sent in heard else heard
    if sent.startswith(heard.lstrip(b"\0\xff")[:6]):
        return None
    for start in range(len(heard) - size):
        data = heard[start : start + size]
        if not heard[:start].strip(b"\0\xff") and easyident.q2(data) == heard[start + size]:
            with suppress(ParseError):
                return data if size == 2 or em4100.decode(data) else None
    return None


class EasyScript(Script):
    def job(self, given, pins):
        address = given.address
        if not (yield from self.ask(address, easyident.GET_STATUS, 2))[0] & 0x10:
            raise Failed
        card = em4100.decode((yield from self.ask(address, easyident.READ_CARD, 7)))
        if not int(card.number, 16):
            raise Failed
        self.pins.tag = card.number

    def ask(self, address, command, size):
        sent = self.pins.tx = request(address, command)
        self.heard = got = b""
        while (data := answer_in(got, sent, size)) is None:
            if not (byte := (yield from self.byte(400))):
                raise Failed
            got += byte
        return data


def framed(core):
    block = core.replace(DLE, DLE * 2) + b"\x10\x03"
    return block + bytes([reduce(xor, block)])


def read_command(pins):
    return b"\x07TL\x01\x00" + bytes([pins.start, pins.count])


def write_command(pins):
    head = bytes([7 + len(pins.data)]) + b"TP\x01\x00"
    return head + bytes([pins.start, len(pins.data)]) + pins.data


class Cis3aScript(Script):
    def job(self, given, pins):
        reply = yield from self.exchange(read_command(given))
        if (reply[0], reply[1:3]) != (len(reply), b"RL"):
            raise Failed
        pins.data = reply[7:]

    def exchange(self, core):
        attempts = 1
        while not (yield from self.send(core)):
            attempts += 1
        while True:
            if (yield from self.byte()) == STX and (reply := (yield from self.receive())):
                if attempts > 1:
                    self.rest()
                return reply

    def send(self, core):
        for part in (STX, framed(core)):
            self.pins.tx += part
            if (answer := (yield from self.byte(2000))) != DLE:
                if answer == STX:
                    yield from self.receive()
                return False
        return True

    def receive(self):
        self.pins.tx += DLE
        block = b""
        while not re.fullmatch(rb"(?:[^\x10]|\x10\x10)*\x10\x03.", block, re.DOTALL):
            if not (byte := (yield from self.byte(300))):
                break
            block += byte
        core = block[:-3].replace(DLE * 2, DLE)
        self.pins.tx += DLE if framed(core) == block else NAK
        return core if framed(core) == block else None


class Cis3aWriteScript(Cis3aScript):
    def job(self, given, pins):
        if (yield from self.exchange(write_command(given))) != b"\x07RF\x01\0\0\0":
            raise Failed


class Buffered:
    """`result` gives None while it waits, False for Error, and else what `output` gets."""

    output, state, was, pause = "tag", "idle", False, 30

    def __call__(self, pins):
        if self.state in ("done", "error") and not pins.execute:
            self.state = "idle"
        elif self.state == "idle" and pins.execute and not self.was:
            self.state, self.since, self.limit = "pause", pins.now_ms, pins.timeout_ms
            self.command = self.first_command(pins)
        elif self.state in ("pause", "wait") and pins.now_ms - self.since > self.limit:
            self.state, self.pause = "error", 1200
        elif self.state == "pause" and pins.now_ms - self.since >= self.pause:
            self.state, self.pause = "wait", 30
            self.send(pins, self.command)
        elif self.state == "wait":
            self.buffer += pins.rx
            if (result := self.result(pins)) is not None:
                self.state = "error" if result is False else "done"
            if self.state == "done" and self.output:
                setattr(pins, self.output, result)
        self.was = pins.execute
        pins.done, pins.error = self.state == "done", self.state == "error"
        pins.busy = self.state in ("pause", "wait")

    def send(self, pins, command):
        self.buffer, self.command = b"", command
        pins.tx.extend(command)


def tag_in(lines):
    """It skips the echo, and lines of noise."""
    if not (line := re.match(rb"(?:GT\r|\xfe.\r)*+(.*?)\r", lines, re.DOTALL)):
        return None
    if re.search(b"\x15#(?!09)", line[1]):
        return False
    return match[1].decode().lower() if (match := NUMBER.fullmatch(line[1])) else ""


class K1Buffered(Buffered):
    def first_command(self, pins):
        return b"GT\r"

    def result(self, pins):
        return tag_in(self.buffer)


class PfbOnAMailbox:
    """It leaves the handshake to a mailbox block, which gets no command for a while after Error."""

    def __init__(self):
        self.mailbox, self.quiet_until = Pump(), 0
        self.inner = SimpleNamespace(command=b"GT\r", lines=1, response=b"")
        work = self.mailbox.work

        def filtered(pins, job, data, damaged):
            job["free_at"] = max(job["free_at"], self.quiet_until)
            if job["got"] is not None:
                got = re.sub(rb"^(?:GT|\xfe.)\r", b"", job["got"] + data)
                job["got"], data = bytearray(got), b""
            if (result := work(pins, job, data, damaged)) == "error":
                self.quiet_until = pins.now_ms + 1000
            return result

        self.mailbox.work = filtered

    def __call__(self, pins):
        for name in ("execute", "now_ms", "timeout_ms", "inputs", "outputs", "online", "cycle_ms"):
            setattr(self.inner, name, getattr(pins, name))
        self.mailbox(self.inner)
        tag = tag_in(bytes(self.inner.response)) if self.inner.done else None
        pins.busy, pins.done, pins.tag = self.inner.busy, isinstance(tag, str), tag or ""
        pins.error = self.inner.error or tag is False


class EasyBuffered(Buffered):
    def first_command(self, pins):
        self.address = pins.address
        return request(pins.address, easyident.GET_STATUS)

    def result(self, pins):
        is_status = self.command[4] == 0x80
        if (data := answer_in(self.buffer, self.command, 2 if is_status else 7)) is None:
            return None
        if is_status:
            if not data[0] & 0x10:
                return ""
            return self.send(pins, request(self.address, easyident.READ_CARD))
        return em4100.decode(data).number.replace("0" * 10, "")


class Cis3aBuffered(Buffered):
    """For a serial module that runs 3964R."""

    output = "data"

    def first_command(self, pins):
        return read_command(pins)

    def result(self, pins):
        reply, self.buffer = self.buffer, b""
        if not reply:
            return None
        is_ours = reply[:7] == bytes([len(reply)]) + b"RL" + self.command[3:7]
        return reply[7:] if is_ours else b""


class Cis3aWriteBuffered(Buffered):
    output = None

    def first_command(self, pins):
        return write_command(pins)

    def result(self, pins):
        return self.buffer == b"\x07RF\x01\0\0\0" if self.buffer else None
