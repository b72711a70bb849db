"""Opens what the flags of `serve` and `demo` ask for, and connects it to the pipeline."""

from collections.abc import Iterator
from typing import Any

from radar_io.errors import InputError
from service.cli._recording import warn_if_meant_as_folder
from service.cli._service_flags import ServiceFlags
from service.runtime.ingest import Ingest
from service.runtime.outputs.output import Output
from service.runtime.outputs.webhook import Webhook
from service.runtime.pipeline import Pipeline


def open_outputs(flags: ServiceFlags, ingest: Ingest, pipeline: Pipeline) -> Iterator[Output[Any]]:
    """Those that create files come last, so that a bad flag leaves no empty file."""
    if flags.keep is not None and flags.record is None:
        raise InputError("--keep limits the folder given with --record. Give that too.")
    if flags.mqtt_ca is not None and flags.mqtt is None:
        raise InputError("--mqtt-ca is for the broker given with --mqtt. Give that too.")
    for number, url in enumerate(flags.webhook or [], 1):
        webhook = Webhook(url, number)
        pipeline.follow_targets(webhook.add_result)
        yield webhook
    if flags.mqtt is not None:
        try:
            from service.runtime.outputs.mqtt import Mqtt
        except ImportError as error:
            raise InputError(f"--mqtt needs paho-mqtt ({error}). Install gnomp-radar[mqtt].") from None
        mqtt = Mqtt(flags.mqtt, flags.mqtt_ca)
        pipeline.listeners.append(lambda latest: mqtt.add_result(latest.result))
        pipeline.absence_listeners.append(mqtt.add_absence)
        pipeline.silence_listeners.append(lambda result: mqtt.add_result(result, is_live=False))
        yield mqtt
    if flags.record is not None:
        from service.runtime.outputs.recording import Recording

        recording = Recording(flags.record, flags.overwrite, flags.keep)
        warn_if_meant_as_folder(flags.record)
        ingest.listeners.append(recording.add_frame)
        pipeline.listeners.append(recording.add_result)
        yield recording
    if flags.ros_bag is not None:
        from service.runtime.outputs.ros_bag import RosBag

        bag = RosBag(flags.ros_bag)
        pipeline.listeners.append(bag.add_result)
        yield bag
