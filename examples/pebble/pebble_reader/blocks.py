"""The Pebble's block, which takes the reader's `serial` as its channel."""

from collections.abc import Generator

from fb_blocks import ExecuteBlock, Failure, Status
from pebble_reader import frames


class PebbleReadTag(ExecuteBlock):
    def clear_results(self) -> None:
        self.tag = ""

    def job(self) -> Generator[None, None, None]:
        self.channel.read()  # what has come before the request is no answer to it
        self.channel.write(frames.encode(frames.Frame(frames.TAG)))
        buffer, response = bytearray(), None
        while response is None or response.command != frames.TAG | frames.RESPONSE_BIT:
            yield
            buffer += self.channel.read()
            response = next(frames.take_frames(buffer), None)
        if not response.data:
            raise Failure(Status.NO_TAG, "no tag is in the field")
        self.tag = response.data.hex().upper()
