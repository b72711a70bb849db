"""Whatever the simulated devices send gives frames, answers or the project's own errors."""

import random
import struct
import tracemalloc
from contextlib import closing

import pytest

from radar_io.errors import InputError
from radar_io.live import card as card_module
from radar_io.live import uart
from radar_io.live.assembler import Assembler
from radar_io.profile import REFERENCE, Waveform
from testbed.devices import HOST, Card, bench, noise, packets, two_lanes, udp_socket

SMALL = REFERENCE.replace(samples=64, loops=4)
SECOND = SMALL.model_dump(include=set(Waveform.model_fields)) | {"samples": 16}


def damaged(message, rng):
    message = bytearray(message)
    message[rng.randrange(min(len(message), 12))] ^= 1 << rng.randrange(8)
    return bytes(rng.choice([message, message[: rng.randrange(14)], rng.randbytes(rng.randrange(9000))]))


@pytest.mark.parametrize(
    "profile",
    [
        SMALL,
        SMALL.replace(next_sub_frames=[SECOND]),
        SMALL.replace(sampling="real").with_layout(hsi_header=True),
    ],
    ids=["plain", "sub-frames", "real"],
)
def test_damaged_packets_give_frames_in_order_and_in_little_memory(profile):
    rng, assembler, now, last = random.Random(1), Assembler(profile), 0.0, -1
    run = packets(two_lanes(noise(SMALL, 60)))
    tracemalloc.start()
    for datagram in run * 4:
        now += rng.choice([0.0] * 30 + [0.3, 2.0, 4.0])
        for frame in assembler.expire(now) + assembler.add(
            damaged(datagram, rng) if rng.random() < 0.3 else datagram, now
        ):
            assert frame.number > last
            assert frame.data.shape[:-1] == profile.sub_frames[frame.number % len(profile.sub_frames)].shape
            last = frame.number
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert assembler.counts.frames > 100
    assert peak < 8 * 2**20


def test_damaged_replies_never_pass_for_the_cards_answer():
    rng = random.Random(2)
    with Card() as card, udp_socket() as other, closing(card_module.Card(card.link)) as ours:
        for _ in range(100):
            for _ in range(5):
                reply = struct.pack(
                    "<4H", 0xA55A, rng.choice([0x09, 0x0A, 0x0E]), rng.randrange(2**16), 0xEEAA
                )
                other.sendto(damaged(reply, rng), (HOST, card.link.control_port))
            assert ours.version() == "2.8"
            assert 0 <= ours.status(0) < 2**16


def test_any_text_from_the_radar_gives_an_answer_or_one_line_of_error(monkeypatch):
    monkeypatch.setattr(uart, "REPLY_S", 0.01)
    monkeypatch.setattr(uart, "_POLL_S", 0.002)
    rng = random.Random(3)
    words = [b"Done", b"Error -1", b"mmwDemo:/>", b"Exception: x", b"\n", b"\r", b"\xff\0\x1b", b"a" * 400]
    said = []
    with bench() as (_, firmware), closing(uart.Radar(firmware.port)) as radar:
        for _ in range(60):
            firmware.replies[b"version"] = b" ".join(rng.choices(words, k=rng.randrange(8)))
            try:
                said.append(radar.version())
            except InputError as error:
                said.append(str(error))
            said.append(radar.halt() or "")
    assert all(text.isprintable() and len(text) < 3000 for text in said)
    assert any("halted" in text for text in said)
