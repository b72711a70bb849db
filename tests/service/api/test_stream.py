import asyncio
import json
from contextlib import ExitStack

from service.api import stream
from testbed.running import wait_for
from tests.service import quick


def results(response):
    return (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


def test_a_stream_gives_each_result_of_one_sensor_or_of_all(service):
    quick.play(service, [quick.frame(0, "left")])
    with (
        service.http.stream("GET", "/v1/stream", params={"sensor": "left"}) as one,
        service.http.stream("GET", "/v1/stream") as every,
    ):
        quick.play(service, [quick.frame(number, name) for number in (1, 2) for name in ("right", "left")])
        left, both = results(one), results(every)

        assert one.headers["content-type"].startswith("text/event-stream")
        assert [next(left)["frame"] for _ in range(2)] == [1, 2]
        assert [next(both)["sensor"] for _ in range(4)] == ["right", "left"] * 2


def test_a_client_past_the_limit_is_refused_until_one_leaves(service):
    def status():
        with service.http.stream("GET", "/v1/stream") as response:
            return response.status_code

    with ExitStack() as clients:
        admitted = 0
        while clients.enter_context(service.http.stream("GET", "/v1/stream")).is_success:
            admitted += 1
            assert admitted <= stream.MAX_CLIENTS
        assert status() == 429
        assert service.metric("gnomp_radar_refusals_total", reason="too_many_streams") >= 2

    wait_for(lambda: status() == 200)


def test_a_client_that_does_not_read_holds_nobody_up_and_keeps_only_the_newest():
    async def fall_behind():
        client = stream._Client(streams=None, sensor=None)
        for number in range(1000):
            client.push(b"%d" % number)
        client.push(None)
        return [event async for event in client.body_iterator]

    _, *events = asyncio.run(fall_behind())

    assert list(map(int, events)) == list(range(1001 - stream.BACKLOG, 1000))
