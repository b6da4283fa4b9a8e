from stack.machine import Machine
from stack.units import MS, NEVER


class Scripted(Machine):
    """Takes the place of a simulated device. A subclass has `hear(byte)`, and calls `say`."""

    def __init__(self, line, settings):
        super().__init__(settings)
        self.heard, self.now = b"", 0
        self._due = []
        line.attach("script", self)

    def say(self, data, after_ms=0.5):
        self._due.append((self.now + round(after_ms * MS), data))
        self._due.sort(key=lambda each: each[0])
        self.wake()

    def receive(self, data, now):
        self.now = now
        self.heard += data
        for byte in data:
            self.hear(byte)

    def poll(self, now):
        self.now = now
        data = b"".join(data for when, data in self._due if when <= now)
        self._due = [each for each in self._due if each[0] > now]
        self.deadline = self._due[0][0] if self._due else NEVER
        return data


def time_per_job(plant, block, **inputs):
    """In milliseconds, back to back, after the first."""
    assert plant.run_job(block, **inputs).done
    began = plant.now_ms
    for _ in range(20):
        assert plant.run_job(block, **inputs).done
    return (plant.now_ms - began) / 20
