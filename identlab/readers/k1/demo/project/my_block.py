"""A mailbox block as a step chain. Make it like the block in your PLC, and check it:

    identlab check block my_block.py:MyMailbox --strict

It is called once per scan, and must never wait. Its pins:

    in      execute, command, lines, timeout_ms    the job
            inputs, online, cycle_ms, now_ms       the station and the clock
    in/out  outputs
    out     busy, done, error, response
"""

R, S = 0, 1  # in the outputs
STATUS, E = 0, 1  # in the inputs
L, DATA = 2, 3  # in both
DATA_FLAG = 0x08

IDLE, DRAIN, SEND, HOLD, RECEIVE, DONE, ERROR = range(7)
BUSY_STEPS = (DRAIN, SEND, HOLD, RECEIVE)


class MyMailbox:
    def __init__(self):
        """The static variables, as in VAR ... END_VAR."""
        self.step = IDLE
        self.last_execute = False
        self.unsent = b""
        self.answer = b""
        self.lines = 0
        self.deadline_ms = 0
        self.hold_until_ms = 0
        self.last_e = 0
        self.asked = False

    def __call__(self, pins):
        if self.step in (DONE, ERROR) and not pins.execute:
            self.step = IDLE
        if self.step == IDLE and pins.execute and not self.last_execute:
            self.start(pins)
        self.last_execute = pins.execute

        if self.step in BUSY_STEPS and (not pins.online or pins.now_ms >= self.deadline_ms):
            self.step = ERROR
        if self.step in BUSY_STEPS:
            self.fetch(pins)
            self.advance(pins)

        if self.step not in BUSY_STEPS:
            pins.outputs[L] = 0  # or a reader that restarts would run the command again
        pins.busy = self.step in BUSY_STEPS
        pins.done = self.step == DONE
        pins.error = self.step == ERROR
        pins.response = self.answer if pins.done else b""

    def start(self, pins):
        self.unsent = pins.command
        self.lines = pins.lines
        self.answer = b""
        self.deadline_ms = pins.now_ms + pins.timeout_ms
        self.last_e = pins.inputs[E]
        self.asked = False
        self.step = DRAIN

    def fetch(self, pins):
        """Take a fragment whenever E has changed, and ask for one while the flag is set."""
        e, length = pins.inputs[E], pins.inputs[L]
        if e != self.last_e and self.step != DRAIN:
            if e != (self.last_e + 1) % 256 or length > 13:
                self.step = ERROR
                return
            self.answer += pins.inputs[DATA : DATA + length]
        flag = pins.inputs[STATUS] & DATA_FLAG
        if e != self.last_e or not flag:
            self.asked = False
        self.last_e = e
        if flag and not self.asked:
            pins.outputs[R] = (pins.outputs[R] + 1) % 256
            self.asked = True

    def advance(self, pins):
        if self.step in (DRAIN, SEND) and not pins.inputs[STATUS] & DATA_FLAG:
            fragment, self.unsent = self.unsent[:13], self.unsent[13:]
            pins.outputs[DATA : DATA + len(fragment)] = fragment
            pins.outputs[L] = len(fragment)
            pins.outputs[S] = (pins.outputs[S] + 1) % 256  # last: any change orders a send
            self.hold_until_ms = pins.now_ms + pins.cycle_ms
            self.step = HOLD
        elif self.step == HOLD and pins.now_ms >= self.hold_until_ms:
            self.step = SEND if self.unsent else RECEIVE
        elif self.step == RECEIVE and self.answer.count(b"\r") >= self.lines:
            self.step = DONE
