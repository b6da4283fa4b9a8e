"""The codecs and the decoders of captures, on rubbish."""

import json
from functools import partial

import pytest

from identlab.decoding import listing
from identlab.readers.cis3a.decoder import Cis3aDecoder
from identlab.readers.easyident.decoder import EasyidentDecoder
from identlab.readers.k1.decoder import K1Decoder, K1ProfibusDecoder
from specs import cis3a, dp, dp_diagnosis, easyident, em4100, fdl, k1, mailbox, p3964
from specs.easyident_tables import COMMANDS, GET_VERSION
from stack.units import MS
from tests.fuzz.rubbish import SCALE, deep_size, only_our_errors, randoms, rubbish, samples
from tests.fuzz.traffic import TRAFFIC

QUESTIONS = [easyident.Request(each, 1, b"", each.response_sizes[0]) for each in COMMANDS]


def both_forms(decode):
    return [partial(decode, checksum=checksum) for checksum in (False, True)]


CODECS = {
    "fdl-frame": [fdl.decode],
    "dp-slave-diag": [dp.SlaveDiag.decode, lambda data: dp_diagnosis.decode_blocks(data[6:])],
    "dp-set-prm": [dp.SetPrm.decode],
    "dp-chk-cfg": [dp.Configuration.decode],
    "dp-global-control": [dp.GlobalControl.decode],
    "dp-set-slave-add": [dp.SetSlaveAdd.decode],
    "mailbox-outputs": [lambda data: mailbox.decode_request(data).fragment()],
    "mailbox-inputs": [lambda data: mailbox.decode_response(data).fragment()],
    "k1-command": both_forms(k1.decode_request),
    "k1-answer": both_forms(k1.decode_response),
    "easyident-request": [easyident.decode_request],
    "easyident-answer": [partial(easyident.decode_response, request=each) for each in QUESTIONS],
    "easyident": [
        easyident.decode_status,
        *(schema.parse for each in COMMANDS for schema in (each.request, each.response)),
    ],
    "em4100-record": [em4100.decode],
    "3964r-block": both_forms(p3964.decode),
    "cis3a-command": [cis3a.decode_request],
    "cis3a-reply": [cis3a.decode_response],
}
DECODERS = {
    "profibus": K1ProfibusDecoder,
    "k1": K1Decoder,
    "easyident": EasyidentDecoder,
    "3964r": Cis3aDecoder,
}
LAST_WORDS = {
    "profibus": bytes.fromhex("10 08 02 49 53 16"),
    "k1": b"VER\r",
    "easyident": bytes.fromhex("2A 0E 12 34 AF 00 2A 94"),
    "3964r": bytes.fromhex("07 54 4C 01 00 00 05 10 03 08"),
}


@pytest.mark.parametrize("kind", CODECS)
def test_a_codec_raises_only_our_errors(kind):
    valid, accepted = samples(kind), []
    for random in randoms(200):
        data = rubbish(random, valid)
        with only_our_errors(data):
            accepted.append(str(random.choice(CODECS[kind])(data)))
    assert 0 < len(accepted) < 200 * SCALE


@pytest.mark.parametrize("protocol", DECODERS)
def test_a_decoder_accounts_for_every_byte_and_finds_its_place_again(protocol):
    for random in randoms(15):
        decoder, items, size, now = DECODERS[protocol](), [], 0, 0
        senders = random.choice(([None], ["host"], ["host", "device"]))
        for _ in range(20):
            data = TRAFFIC[protocol](random)
            size, now = size + len(data), now + random.choice((1, 1, 20, 600)) * MS
            items += decoder.feed(data, now, random.choice(senders))
        items += decoder.finish()
        assert sum(item.size for item in items) == size
        for entry in listing.fold(items):
            assert "".join(listing.text_lines(entry, brief=False)).isprintable()
            json.dumps(listing.as_object(entry))

        good, lead = LAST_WORDS[protocol], b"\x02" * (protocol == "3964r")
        items = decoder.feed((lead + good) * 3, now + 10_000 * MS, "host") + decoder.finish()
        assert any(good in item.data and not item.damage for item in items)


@pytest.mark.parametrize("flood", ["random", "41", "10", "2A", "68"])
@pytest.mark.parametrize("protocol", DECODERS)
def test_a_decoder_does_not_grow(protocol, flood):
    decoder, random = DECODERS[protocol](), next(randoms(1))
    bound = deep_size(decoder) + (17_000 if protocol == "3964r" else 3000)  # twice its window
    size = bound // 3
    if flood == "random":  # now and then it holds a frame, whose address is remembered
        bound += 200 * min(SCALE, 50)
    for _ in range(4 * min(SCALE, 50)):
        decoder.feed(random.randbytes(size) if flood == "random" else bytes.fromhex(flood) * size)
        assert deep_size(decoder) < bound


def poll_of_a_module(number):
    question = easyident.Request.of(GET_VERSION, number + 1)
    return easyident.encode_request(question) + easyident.encode_response(
        easyident.Response(GET_VERSION, b"\x6b\x14")
    )


def poll_of_a_station(number):
    return fdl.encode(fdl.Frame(number % 100, number // 100, 0x49))


@pytest.mark.parametrize(
    ("protocol", "poll", "limit"),
    [("easyident", poll_of_a_module, 512), ("profibus", poll_of_a_station, 2048)],
)
def test_a_decoder_does_not_remember_ever_more_addresses(protocol, poll, limit):
    decoder, sizes = DECODERS[protocol](), []
    for numbers in (range(limit * 3 // 2), range(limit * 3 // 2, limit * 3)):
        decoder.feed(b"".join(map(poll, numbers)))
        sizes.append(deep_size(decoder))
    assert sizes[1] < 1.4 * sizes[0]
