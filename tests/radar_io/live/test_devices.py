"""The simulated card beside the packets of a real one."""

import struct

import dpkt
import pytest

from radar_io.configs import load_profile
from radar_io.live.assembler import Assembler
from testbed.devices import DEADLINE_S, HOST, Card


def real_packets(shared, name, port):
    with (shared / "captures/packets" / name).open("rb") as file:
        datagrams = [(time, dpkt.ethernet.Ethernet(raw).data.data) for time, raw in dpkt.pcap.Reader(file)]
    return [(float(time), udp.data) for time, udp in datagrams if udp.dport == port]


@pytest.fixture
def wired():
    with Card() as card, card.link.bind_control() as control, card.link.bind_data() as data:
        control.settimeout(DEADLINE_S)
        data.settimeout(DEADLINE_S)
        yield card, control, data


def ask(card, control, code):
    control.sendto(struct.pack("<4H", 0xA55A, code, 0, 0xEEAA), (HOST, card.link.card_port))
    return control.recvfrom(64)


def test_simulated_card_replies_as_the_real_one_does(shared, wired):
    card, control, _ = wired
    real = [reply for _, reply in real_packets(shared, "test_cmd.pcap", 4096)]
    replies = [ask(card, control, reply[2]) for reply in real]
    assert len(real) == 10
    assert [reply for reply, _ in replies] == real
    assert all(port != card.link.card_port for _, (_, port) in replies)


def test_simulated_card_cuts_a_stream_into_the_real_packets(shared, wired):
    card, control, data = wired
    real = [datagram for _, datagram in real_packets(shared, "test_one_frame.pcap", 4098)]
    ask(card, control, 0x05)
    card.feed(b"".join(datagram[10:] for datagram in real))
    assert [data.recv(2000) for _ in real] == real
    assert control.recv(64) == real_packets(shared, "test_one_frame.pcap", 4096)[-1][1]


def test_real_packets_give_the_published_samples(shared):
    assembler = Assembler(load_profile(shared / "captures/packets/profile.cfg"))
    timed = real_packets(shared, "test_one_frame.pcap", 4098)
    (frame,) = [frame for time, datagram in timed for frame in assembler.add(datagram, time)]
    assert frame.complete
    assert frame.time == timed[0][0]  # not that of the last packet, 2 s later
    assert frame.data.reshape(-1, 2)[[415, 4065]].tolist() == [[-88, 193], [223, 120]]
