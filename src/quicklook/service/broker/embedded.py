"""A broker inside this process, for trials: it has no logins and keeps nothing."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from amqtt.broker import Broker

from quicklook.config.service import LOOPBACK, Address
from quicklook.errors import InputError

_LISTENER = "default"


@dataclass(frozen=True)
class EmbeddedBroker:
    """The service connects at `side_door`. Clients at `address` wait until `admitting` is set,
    since what they published before its subscription would be lost."""

    address: Address
    side_door: Address
    admitting: asyncio.Event


@asynccontextmanager
async def embedded_broker(address: Address) -> AsyncIterator[EmbeddedBroker]:
    """Run an MQTT 3.1.1 broker."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    admitting = asyncio.Event()

    async def admit(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.CancelledError):  # Python 3.11 would print it as a failure
            await admitting.wait()
            await broker.stream_connected(reader, writer, _LISTENER)

    try:
        front = await asyncio.start_server(admit, *address)
    except OSError as error:
        raise InputError(f"embedded broker: cannot listen on {address}: {error.strerror}") from None
    try:
        # amqtt does not tell which port it took.
        with socket.create_server((LOOPBACK, 0)) as probe:
            side_door = Address(*probe.getsockname())
        broker = Broker(
            {
                "listeners": {_LISTENER: {"type": "tcp", "bind": str(side_door)}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {}},
            }
        )
        await broker.start()
        try:
            yield EmbeddedBroker(Address(*front.sockets[0].getsockname()[:2]), side_door, admitting)
        finally:
            await broker.shutdown()
    finally:
        front.close()
