"""The named outcomes of a job, shared by every link, bus and function block."""

from enum import IntEnum

from specs.errors import IdentlabError


class Status(IntEnum):
    """A block's STATUS word. Errors have bit 15 set; the high byte says where to look."""

    OK = 0x0000
    IDLE = 0x7000
    BUSY = 0x7001
    ABORTED = 0x7002

    # The program
    BAD_INPUT = 0x8101
    TIMEOUT = 0x8102
    CHANNEL_BUSY = 0x8103
    OVERFLOW = 0x8104

    # The port or the bus
    PORT_FAILED = 0x8201
    STATION_MISSING = 0x8202
    STATION_LOST = 0x8203
    STATION_NOT_READY = 0x8204
    STATION_LOCKED = 0x8205
    WRONG_IDENT = 0x8206
    WRONG_CONFIG = 0x8207
    WRONG_PARAMETERS = 0x8208
    OTHER_MASTER = 0x8209

    # The conversation
    NO_ANSWER = 0x8301
    BAD_ANSWER = 0x8302
    BAD_CHECKSUM = 0x8303
    MAILBOX_SEQUENCE = 0x8304
    MAILBOX_LENGTH = 0x8305
    REFUSED = 0x8306
    ADDRESS_CONFLICT = 0x8307

    # The reader
    READER_ERROR = 0x8401
    READER_RESTARTED = 0x8402
    UNKNOWN_COMMAND = 0x8403
    BAD_VALUE = 0x8404
    NOT_SUPPORTED = 0x8405
    EEPROM_FAULT = 0x8406
    ANTENNA_FAULT = 0x8407
    VERIFY_FAILED = 0x8408

    # The tag
    NO_TAG = 0x8501
    NO_NEW_TAG = 0x8502
    TAG_LEFT = 0x8503
    WRONG_TAG_TYPE = 0x8504
    READ_FAILED = 0x8505
    WRITE_FAILED = 0x8506
    OUT_OF_WRITE_RANGE = 0x8507

    def __str__(self) -> str:
        return self.name


class Failure(IdentlabError):
    """Why a job failed. Blocks catch it and show it on `status` and `message`."""

    def __init__(self, status: Status, message: str) -> None:
        if not isinstance(status, Status):
            raise TypeError(f"a Failure has a Status, such as Status.NO_TAG, not {status!r}")
        super().__init__(message)
        self.status = status
        self.message = message
