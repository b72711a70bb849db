import itertools
import json
import re
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import replace

import jinja2
import pytest

from gnomp_radar.results import Event, Result, Target
from gnomp_radar.settings import Settings
from service.runtime.outputs.output import close_outputs
from testbed.broker import Broker, Subscriber, program
from testbed.running import Service, wait_for
from tests.service import quick

mqtt = pytest.importorskip("service.runtime.outputs.mqtt")

STATUS, EVENTS, COUNT = "gnomp-radar/status", "gnomp-radar/default/events", "gnomp-radar/default/zones/door"
SENSOR_STATUS = "gnomp-radar/default/status"


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path, "allow_anonymous true") as broker:
        yield broker


def serve(broker):
    return Service(
        "serve", "--mqtt", broker.url, "--zones", json.dumps({"door": quick.DOOR}), command=quick.COMMAND
    )


@contextmanager
def running(url, ca_file=None):
    output = mqtt.Mqtt(url, ca_file)
    output.start()
    try:
        yield output
    finally:
        close_outputs([output])


def result(sensor="default", zones=None):
    measurement = quick.measure(quick.frame(sensor=sensor), Settings())
    return Result(measurement, [], zones or {}, [Event(0.0, sensor, "appear", 1)])


def kinds(subscriber):
    return [json.loads(event)["kind"] for event in subscriber.heard(EVENTS)]


def test_events_and_counts_arrive_and_home_assistant_can_read_them(broker):
    with Subscriber(broker) as early, serve(broker) as service:
        early.until(STATUS, "online")
        quick.play(service, quick.walk())
        assert service.stop() == 0
        early.until(STATUS, "offline")

    with Subscriber(broker) as late:
        wait_for(lambda: len(late.messages) == 5)
    configs = {m.topic.split("/")[1]: json.loads(m.payload) for m in late.messages if "/config" in m.topic}
    occupancy = jinja2.Template(configs["binary_sensor"]["value_template"])

    assert kinds(early) == ["appear", "enter", "leave", "vanish"]
    assert (early.heard(COUNT), late.heard(COUNT)) == (["0", "1", "0"], ["0"])
    for config in configs.values():
        assert (config["state_topic"], config["availability_mode"]) == (COUNT, "all")
        assert config["availability"] == [{"topic": STATUS}, {"topic": SENSOR_STATUS}]
    assert [occupancy.render(value=count) for count in "02"] == ["OFF", "ON"]
    assert configs["binary_sensor"]["device_class"] == "occupancy"
    assert configs["binary_sensor"]["unique_id"] != configs["sensor"]["unique_id"]


def test_while_the_broker_is_away_results_go_on_and_the_events_follow_afterwards(broker):
    with serve(broker) as service:
        service.logged("is connected")
        broker.stop()
        service.logged("MQTT .* is failing")
        quick.play(service, quick.walk())

        assert service.sensor("default")["processed"] == 25
        assert service.metric("gnomp_radar_output_backlog", output="mqtt") >= 3

        with Subscriber(broker.start()) as subscriber:
            wait_for(lambda: len(kinds(subscriber)) == 4)

        assert kinds(subscriber) == ["appear", "enter", "leave", "vanish"]
        assert (subscriber.heard(STATUS)[-1], subscriber.heard(COUNT)[-1]) == ("online", "0")
        assert service.metric("gnomp_radar_output_dropped_total") == 0


def test_an_event_that_a_dying_broker_never_acknowledged_is_sent_again(broker):
    with running(broker.url) as output:
        wait_for(output._client.is_connected)
        broker.process.send_signal(signal.SIGSTOP)
        output.add_result(result())
        wait_for(lambda: not output._backlog)
        broker.stop()
        assert output.waiting == 1

        broker.start()
        wait_for(lambda: not output.waiting)


def test_a_killed_service_shows_offline_and_the_next_empties_its_zones(broker):
    with Subscriber(broker) as subscriber, serve(broker) as service:
        subscriber.until(STATUS, "online")
        quick.play(service, quick.walk(frames=14))
        subscriber.until(COUNT, "1")
        service.stop(signal.SIGKILL)
        subscriber.until(STATUS, "offline")

        service.start()
        subscriber.until(COUNT, "0")
        subscriber.client.publish(STATUS, "offline", retain=True)  # a last will that comes late

        wait_for(lambda: subscriber.heard(STATUS) == ["online", "offline"] * 2 + ["online"])


def occupancies(subscriber):
    """Each state that Home Assistant would show in turn, by the rules of its discovery message."""
    topics, states = {}, []
    for message in subscriber.messages:
        topics[message.topic] = message.payload.decode()
        is_available = {topics.get(STATUS), topics.get(SENSOR_STATUS)} == {"online"}
        states.append({"0": "off", "1": "on"}.get(topics.get(COUNT)) if is_available else "unavailable")
    return [state for state, _ in itertools.groupby(states)]


def test_a_dead_radar_is_unavailable_and_never_an_empty_room(broker):
    with Subscriber(broker) as subscriber, serve(broker) as service:
        subscriber.until(STATUS, "online")
        quick.play(service, quick.walk(frames=14))
        wait_for(lambda: subscriber.heard(COUNT) == ["0", "1", "0"])
        assert occupancies(subscriber) == ["unavailable", "off", "on", "unavailable"]
        quick.play(service, quick.walk(frames=1))
        subscriber.until(SENSOR_STATUS, "online")
        assert occupancies(subscriber)[4] == "off"


def test_a_restart_after_a_kill_never_shows_the_stale_count(broker):
    with Subscriber(broker) as subscriber, serve(broker) as service:
        subscriber.until(STATUS, "online")
        quick.play(service, quick.walk(frames=14))
        subscriber.until(COUNT, "1")
        service.stop(signal.SIGKILL)
        subscriber.until(STATUS, "offline")
        service.start()
        subscriber.until(STATUS, "online")
        assert (subscriber.heard(COUNT)[-1], subscriber.heard(SENSOR_STATUS)[-1]) == ("0", "offline")
        assert occupancies(subscriber) == ["unavailable", "off", "on", "unavailable"]


def test_a_rooms_tripwire_is_two_totals_in_home_assistant(broker):
    settings = "--rooms", '{"hall": ["default"]}', "--tripwires", '{"gate": [[-1, 4], [1, 4]]}'
    with (
        Subscriber(broker) as subscriber,
        Service("serve", "--mqtt", broker.url, *settings, command=quick.COMMAND) as service,
    ):
        subscriber.until(STATUS, "online")
        quick.play(service, quick.walk())
        subscriber.until("gnomp-radar/hall/tripwires/gate/in", "1")
        assert subscriber.heard("gnomp-radar/hall/tripwires/gate/out") == ["0"]
    configs = [json.loads(each.payload) for each in subscriber.messages if "_hall_" in each.topic]
    assert [(each["name"], each["state_class"]) for each in configs] == [
        ("gate in", "total_increasing"),
        ("gate out", "total_increasing"),
    ]


def test_names_stay_text_and_a_zone_that_is_removed_leaves_nothing(broker):
    zones = {"Küche 1/2": [1], "#": [], "+": [], "%2B": [], "\0\n\uffff": []}
    with Subscriber(broker) as subscriber, running(f"{broker.url}/site/a") as output:
        output.add_result(result("+", zones))
        wait_for(lambda: len(subscriber.messages) == 3 + 3 * len(zones))
        topics = {message.topic for message in subscriber.messages}
        output.add_result(result("+"))
        # The broker's echo of a count can come after its removal, which is then repeated.
        of_zones = topics - {"site/a/status", "site/a/%2B/status", "site/a/%2B/events"}
        wait_for(lambda: {each.topic for each in subscriber.messages if not each.payload} == of_zones)

    levels = ["Küche 1%2F2", "%23", "%2B", "%252B", "%00%0A%EF%BF%BF"]
    ours = {
        "site/a/status",
        "site/a/%2B/status",
        "site/a/%2B/events",
        *(f"site/a/%2B/zones/{level}" for level in levels),
    }
    assert ours < topics
    assert len(topics - ours) == 2 * len(zones)
    assert all(
        re.fullmatch(r"homeassistant/\w+(/[\w-]+){2}/config", each, re.ASCII) for each in topics - ours
    )


def test_with_tls_and_a_password_and_neither_may_be_wrong(tmp_path, caplog):
    key, certificate, passwords = tmp_path / "key.pem", tmp_path / "certificate.pem", tmp_path / "passwords"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    files = ["-keyout", key, "-out", certificate, "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", passwords, "radar", "s3/cret"], check=True)

    with Broker(
        tmp_path, f"keyfile {key}", f"certfile {certificate}", f"password_file {passwords}"
    ) as broker:
        certificate.write_text(certificate.read_text(), "utf-16", newline="\r\n")  # as Windows may save it
        url = f"mqtts://radar:s3%2Fcret@127.0.0.1:{broker.port}"
        with running(url, certificate) as output:
            output.add_result(result())
            wait_for(lambda: not output.waiting)
        with running(url) as untrusting, running(url.replace("s3", "s4"), certificate) as refused:
            assert "certificate verify failed" in wait_for(lambda: untrusting.problem)
            assert "Not authorized" in wait_for(lambda: refused.problem)

    assert "cret" not in caplog.text


def test_rates_are_sent_once_a_second_and_end_with_an_empty_list(broker):
    topic, target = "gnomp-radar/default/vitals", Target(4, 0.0, 2.0, 0.0, 0.0, 2.0, 0.0, 0.0)
    resting = replace(result(), targets=[replace(target, displacement_mm=0.5, breathing_per_min=15.0)])
    with Subscriber(broker) as subscriber, running(broker.url) as output:
        subscriber.until(STATUS, "online")
        for each in [result(), *[resting] * 5, replace(resting, targets=[target]), result()]:
            output.add_result(each)
        wait_for(lambda: len(kinds(subscriber)) == 8)
        first, last = (json.loads(each)["targets"] for each in subscriber.heard(topic))
    assert first == [{"id": 4, "displacement_mm": 0.5, "breathing_per_min": 15.0, "heart_per_min": None}]
    assert last == []
