"""A connection to an MQTT broker, on which each message is confirmed before the next is sent."""

import time
from typing import Any, Self

from ogcapi.brokers import BrokerAddress
from ogcapi.errors import Unavailable
from ogcapi.extras import require

TIMEOUT = 8


class BrokerConnection:
    """A context manager. Every failure is Unavailable, and names no credentials."""

    def __init__(self, address: BrokerAddress) -> None:
        paho = require("paho.mqtt.client")
        self.address = address
        self.answers: list[Any] = []
        # Before version 5, a broker confirms even the messages that it refuses.
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5, reconnect_on_failure=False
        )
        self.client.on_connect = self.client.on_publish = self._answered
        self.client.connect_timeout = TIMEOUT
        if address.user:
            self.client.username_pw_set(address.user, address.password or None)
        if address.scheme == "mqtts":
            self.client.tls_set()

    def __enter__(self) -> Self:
        try:
            self.client.connect(self.address.host, self.address.port, keepalive=TIMEOUT)
            self._wait("the connection")
        except (OSError, UnicodeError) as error:
            self.client.disconnect()
            raise Unavailable(f"The broker {self.address} cannot be reached: {error}") from None
        except Unavailable:
            self.client.disconnect()
            raise
        return self

    def __exit__(self, *exception: Any) -> None:
        self.client.disconnect()

    def send(self, topic: str, payload: bytes) -> None:
        self.client.publish(topic, payload, qos=1)
        self._wait(f"a message on {topic}")

    def _answered(self, client: Any, userdata: Any, about: Any, reason: Any, more: Any) -> None:
        self.answers.append(reason)

    def _wait(self, what: str) -> None:
        deadline = time.monotonic() + TIMEOUT
        while not self.answers:
            failed = self.client.loop(0.5) or time.monotonic() > deadline
            if failed and not self.answers:
                raise Unavailable(f"The broker {self.address} did not confirm {what}.")
        if (reason := self.answers.pop()).is_failure:
            raise Unavailable(f"The broker {self.address} refused {what}: {reason}.")
