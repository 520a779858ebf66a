"""Talking to an MQTT broker: as the service, as a ground station and as a listener."""

from quicklook.service.broker.access import Broker
from quicklook.service.broker.client import (
    Client,
    RefusedError,
    acknowledge,
    cause_of,
    is_misconfigured,
    waiting_messages,
)

__all__ = [
    "Broker",
    "Client",
    "RefusedError",
    "acknowledge",
    "cause_of",
    "is_misconfigured",
    "waiting_messages",
]
