"""The released path of `service.runtime._sensor_log`."""

from service.runtime._sensor_log import SensorLog

Notices = SensorLog
