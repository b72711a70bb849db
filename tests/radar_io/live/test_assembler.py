import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radar_io.live.assembler import Assembler
from radar_io.profile import REFERENCE, Waveform
from testbed.devices import PAYLOAD, noise, packet, packets, two_lanes

SMALL = REFERENCE.replace(samples=64, loops=3, tx_masks=(1,))  # 3072 bytes: 3 chirps of 1024
LARGE = REFERENCE.replace(samples=64, loops=48)  # 98 304 bytes
TINY = REFERENCE.replace(samples=16, loops=2, tx_masks=(1,), rx=1)  # 128 bytes: many to a packet


def feed(assembler, datagrams, time=0.0):
    return [frame for datagram in datagrams for frame in assembler.add(datagram, time)]


def assemble(profile, datagrams):
    assembler = Assembler(profile)
    return feed(assembler, datagrams) + assembler.flush()


def assert_whole(frames, truth):
    assert all(frame.complete for frame in frames)
    np.testing.assert_array_equal([frame.data for frame in frames], truth)


@pytest.mark.parametrize("profile", [SMALL, LARGE, TINY], ids=["small", "large", "tiny"])
@pytest.mark.parametrize("size", [PAYLOAD, 1462, 1024, 48])
def test_frames_that_share_a_packet_all_come_out(profile, size):
    truth = noise(profile, 10)
    frames = feed(Assembler(profile), packets(two_lanes(truth), size=size))
    assert_whole(frames, truth)
    assert [frame.number for frame in frames] == list(range(10))


def test_only_the_chirps_in_a_lost_packet_are_marked():
    profile = SMALL.replace(loops=4)  # packet 5 holds bytes 1728 to 3184 of the second frame
    truth = noise(profile, 10)
    sent = dict(enumerate(packets(two_lanes(truth)), start=1))
    order = [1, 2, 3, 4, 6, 7, 9, 8, 10, 11, 11, *range(12, len(sent) + 1)]
    assembler = Assembler(profile)
    frames = feed(assembler, [sent[number] for number in order]) + assembler.flush()
    assert [frame.missing_chirps for frame in frames] == [(), (1, 2, 3)] + [()] * 8
    assert_whole([frames[0], *frames[2:]], np.delete(truth, 1, axis=0))
    np.testing.assert_array_equal(frames[1].data[0], truth[1, 0])
    counts = assembler.counts
    assert (counts.lost_bytes, counts.ignored_packets, counts.incomplete_frames) == (PAYLOAD, 1, 1)


def test_a_lost_first_packet_marks_the_first_frame():
    frames = assemble(LARGE, packets(two_lanes(noise(LARGE, 2)))[1:])
    assert [(frame.number, frame.missing_chirps) for frame in frames] == [(0, (0, 1)), (1, ())]


def test_joining_mid_stream_with_a_loss_in_every_frame_gives_flagged_frames():
    truth, skipped = noise(LARGE, 20), 1000
    sent = packets(two_lanes(truth))[skipped:]  # from byte 1 456 000, inside frame 14
    lost = {(frame * LARGE.frame_bytes + 30_000) // PAYLOAD - skipped for frame in range(15, 20)}
    assembler = Assembler(LARGE)
    frames = feed(assembler, [datagram for index, datagram in enumerate(sent) if index not in lost])
    assert [frame.number for frame in frames] == [15, 16, 17, 18]  # with no flush: it never hangs
    for frame in frames:
        assert 2 <= len(frame.missing_chirps) <= 3
        np.testing.assert_array_equal(frame.data[frame.received], truth[frame.number][frame.received])


def test_a_frame_with_a_hole_waits_a_moment_and_no_longer():
    sent = packets(two_lanes(noise(SMALL, 2)))
    assembler = Assembler(SMALL)
    assert feed(assembler, [sent[0], *sent[2:]], time=10.0) + assembler.expire(10.1) == []
    assert [frame.complete for frame in assembler.expire(10.5)] == [False, True]
    assert assembler.add(sent[1], 10.6) == []


def test_the_tail_is_awaited_for_over_two_seconds():
    truth = noise(SMALL, 3)
    *sent, tail = packets(two_lanes(truth))
    assembler = Assembler(SMALL)
    frames = feed(assembler, sent) + assembler.expire(1.0) + assembler.expire(2.1) + assembler.add(tail, 2.2)
    assert_whole(frames, truth)
    assert not assembler.pending
    assert assembler.expire(60.0) == []


def test_a_lost_tail_costs_only_its_chirps():
    assembler = Assembler(SMALL)
    feed(assembler, packets(two_lanes(noise(SMALL, 1)))[:-1])
    assert [frame.missing_chirps for frame in assembler.expire(5.0)] == [(2,)]


def test_a_zero_padded_tail_starts_no_frame():
    truth = noise(SMALL, 3)
    stream = two_lanes(truth)
    assert_whole(assemble(SMALL, packets(stream + bytes(-len(stream) % PAYLOAD))), truth)


@pytest.mark.parametrize("profile", [SMALL, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("pause_s", [0.0, 5.0])
def test_a_restarted_card_is_followed_and_numbers_keep_rising(profile, pause_s):
    first, second = noise(profile, 3, seed=1), noise(profile, 3, seed=2)
    assembler = Assembler(profile)
    frames = feed(assembler, packets(two_lanes(first)[:-1000]))
    frames += feed(assembler, packets(two_lanes(second)), pause_s)
    assert [frame.number for frame in frames] == list(range(6))
    assert not frames[2].complete
    assert_whole(frames[3:], second)
    assert assembler.counts.restarts == 1


def test_a_restart_is_followed_even_if_its_first_packets_are_lost():
    second = noise(LARGE, 3, seed=2)
    frames = assemble(LARGE, packets(two_lanes(noise(LARGE, 3))) + packets(two_lanes(second))[2:])
    assert frames[3].missing_chirps == (0, 1, 2)
    assert_whole(frames[4:], second[1:])


def test_a_radar_that_stopped_mid_frame_is_realigned_when_it_restarts(caplog):
    cut_short, second = two_lanes(noise(SMALL, 3))[:-1024], noise(SMALL, 4, seed=2)
    *sent, tail = packets(cut_short)
    assembler = Assembler(SMALL)
    frames = feed(assembler, sent) + assembler.add(tail, 2.0)
    frames += feed(assembler, packets(two_lanes(second), count=len(cut_short)), 9.0)
    assert frames[2].missing_chirps == (2,)
    assert_whole(frames[3:], second)
    assert "2048 bytes into a frame of 3072" in caplog.text


def test_small_packets_of_a_slow_radar_are_not_taken_for_tails():
    truth, assembler = noise(SMALL, 4), Assembler(SMALL)
    sent = enumerate(packets(two_lanes(truth), size=1024))
    assert_whole([frame for index, each in sent for frame in assembler.add(each, index // 3 * 1.8)], truth)


def test_a_long_outage_shows_as_a_gap_in_the_numbers():
    truth, far = noise(LARGE, 4), 10**6
    sent = packets(two_lanes(truth[:2])) + packets(two_lanes(truth[2:]), count=far * LARGE.frame_bytes)
    frames = assemble(LARGE, sent)
    assert [frame.number for frame in frames] == [0, 1, far, far + 1]
    assert_whole(frames, truth)


@pytest.mark.parametrize("limit", [2**32, 2**32 * PAYLOAD, 2**48], ids=["4 GiB", "sequence", "count"])
def test_frames_stay_aligned_where_a_counter_wraps(limit):
    truth, first = noise(SMALL, 8), limit // SMALL.frame_bytes - 3
    frames = assemble(SMALL, packets(two_lanes(truth), count=first * SMALL.frame_bytes))
    assert_whole(frames, truth)
    assert [frame.number for frame in frames] == list(range(first, first + 8))


def test_junk_and_old_repeats_do_not_disturb_the_stream():
    truth = noise(LARGE, 3)
    sent = packets(two_lanes(truth))
    junk = [b"", b"hello", b"\xff" * 1466, packet(7, 2**40, b"\1" * PAYLOAD), sent[0], *sent[40:60]]
    assert_whole(assemble(LARGE, [b"not from the card", *sent[:150], *junk, *sent[150:]]), truth)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from([SMALL, LARGE]), st.integers(0, 2**32), st.floats(0, 0.3), st.integers(0, 20))
def test_whatever_is_lost_late_or_repeated_each_chirp_is_right_or_marked(profile, seed, loss, lateness):
    random = np.random.default_rng(seed)
    truth = noise(profile, 300_000 // profile.frame_bytes)
    sent = packets(two_lanes(truth))
    kept = np.flatnonzero(random.random(len(sent) - 1) >= loss) + 1
    order = np.r_[kept, random.choice(kept, 10)]
    order = order[np.argsort(order + random.uniform(0, lateness, order.size))]
    frames = assemble(profile, [sent[index] for index in [0, *order]])

    arrived = np.isin(np.arange(truth.nbytes) // PAYLOAD, [0, *kept]).reshape(*truth.shape[:3], -1)
    assert [frame.number for frame in frames] == np.flatnonzero(arrived.any(axis=(1, 2, 3))).tolist()
    for frame in frames:
        np.testing.assert_array_equal(frame.received, arrived[frame.number].all(axis=-1))
        np.testing.assert_array_equal(frame.data[frame.received], truth[frame.number][frame.received])


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 20_000) | st.integers(0, 2**48 - 1) | st.integers(2**48 - 9000, 2**48 - 1),
            st.integers(0, 1500),
            st.sampled_from([0.0, 0.0, 0.3, 2.0, -5.0]),
        )
    )
)
def test_any_packets_at_all_give_rising_numbers(arrivals):
    assembler, frames, now = Assembler(TINY), [], 0.0
    for count, size, pause in arrivals:
        now += pause
        frames += assembler.expire(now) + assembler.add(packet(1, count, b"\1" * size), now)
    numbers = [frame.number for frame in frames + assembler.flush()]
    assert numbers == sorted(set(numbers))
    assert not assembler.pending


def test_sub_frames_keep_their_turn_through_a_loss_and_a_restart():
    second = SMALL.model_dump(include=set(Waveform.model_fields)) | {"samples": 16, "loops": 2}
    profile = SMALL.replace(next_sub_frames=[second])  # 3072 bytes, then 512
    truth = [noise(profile.sub_frames[number % 2], 1, number)[0] for number in range(5)]
    run = packets(b"".join(map(two_lanes, truth)))
    frames = assemble(profile, run[:3] + run[4:] + run)
    assert [frame.number for frame in frames] == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert [frame.number for frame in frames if not frame.complete] == [2]
    for frame, true in zip(frames, truth * 2, strict=True):
        np.testing.assert_array_equal(frame.data[frame.received], true[frame.received])
