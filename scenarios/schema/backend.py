"""`[backend]`."""

from typing import Annotated

from scenarios.schema.base import Model, number


class BackendSpec(Model):
    clone_window_s: Annotated[float, number(0, 31_536_000)] = 60  # of the backend in the process
    timeout_s: Annotated[float, number(0.01, 600)] = 3  # of wall time, for a verdict over MQTT
