"""The mailbox block from which those with one mistake derive."""


class Sound:
    """A right block, in parts that are small enough to be got wrong one at a time."""

    def __init__(self):
        self.state, self.was, self.e, self.got = "idle", False, 0, b""

    def __call__(self, pins):
        self.pins = pins
        if self.starts():
            self.start()
        elif self.resets():
            self.state = "idle"
        self.was = pins.execute
        if self.state == "busy":
            self.work()
        if self.state != "busy":
            self.withdraw()
        self.show()

    def starts(self):
        return self.pins.execute and not self.was and self.state != "busy"

    def resets(self):
        return not self.pins.execute and self.state != "busy"

    def start(self):
        pins = self.pins
        self.state, self.since, self.free_at = "busy", pins.now_ms, 0
        self.latched, self.sent, self.asked = (pins.command, pins.lines), 0, False
        self.timeout = pins.timeout_ms
        self.forget_answer()
        self.note_e()

    def forget_answer(self):
        self.got = b""

    def note_e(self):
        self.e = self.pins.inputs[1]

    def job(self):
        return self.latched

    def work(self):
        if self.offline() or self.timed_out():
            self.state = "error"
            return
        if self.fragment_came():
            self.e, before, self.asked = self.pins.inputs[1], self.e, False
            if self.sent and (self.jumped(before) or self.too_long()):
                self.state = "error"
                return
            if self.sent:
                self.got += self.data()
        if self.should_ask():
            self.ask()
            self.asked = True
        if self.sent < len(self.job()[0]):
            if self.held() and self.may_send():
                part = self.job()[0][self.sent : self.sent + 13]
                self.send(part)
                self.sent += len(part)
                self.free_at = self.pins.now_ms + self.hold_ms()
        elif self.complete():
            self.state = "done"

    def offline(self):
        return not self.pins.online

    def timed_out(self):
        return self.pins.now_ms - self.since >= self.timeout

    def flag(self):
        return self.pins.inputs[0] & 8

    def fragment_came(self):
        return self.pins.inputs[1] != self.e

    def jumped(self, before):
        return self.e != (before + 1) % 256

    def too_long(self):
        return self.pins.inputs[2] > 13

    def data(self):
        return self.pins.inputs[3 : 3 + self.pins.inputs[2]]

    def should_ask(self):
        return self.flag() and not self.asked

    def ask(self):
        self.pins.outputs[0] = (self.pins.outputs[0] + 1) % 256

    def held(self):
        return self.pins.now_ms >= self.free_at

    def hold_ms(self):
        return self.pins.cycle_ms

    def may_send(self):
        return not self.flag()

    def send(self, part):
        self.stage(part)
        self.order()

    def stage(self, part):
        self.pins.outputs[2:] = bytes([len(part)]) + part.ljust(13, b"\0")

    def order(self):
        self.pins.outputs[1] = (self.pins.outputs[1] + 1) % 256

    def complete(self):
        return self.got.count(13) >= self.job()[1]

    def withdraw(self):
        self.pins.outputs[2] = 0

    def show(self):
        pins = self.pins
        pins.busy, pins.done, pins.error = (self.state == s for s in ("busy", "done", "error"))
        pins.response = self.got
