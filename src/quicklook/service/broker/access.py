"""How to reach the MQTT broker: its address, the credentials and the protocol."""

import asyncio
import logging
import os
import socket
import ssl
from dataclasses import dataclass, field
from typing import Any, Self

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from quicklook.config.service import Address, MqttSettings, parse_broker
from quicklook.errors import InputError
from quicklook.service.broker.client import (
    Client,
    hold_acknowledgements,
    is_misconfigured,
    is_unreachable,
)

_TIMEOUT_S = 30.0
"""Lets the largest packet, 32 MiB, through a link of 10 Mbit/s."""
_PROBE_S = 2.0
"""Several round trips on any link on Earth."""
_MQTT3, _MQTT5 = aiomqtt.ProtocolVersion.V311, aiomqtt.ProtocolVersion.V5
_FOR_EVER = 0xFFFFFFFF
_IN_FLIGHT = 4000
"""Messages in flight do not count against the broker's queue, which a fast dump can overflow.
Only MQTT 5 lets a client ask for more of them."""

# Failures reach the caller as exceptions; the library's own lines would break the JSON log.
_SILENT = logging.Logger("mqtt", logging.CRITICAL + 1)


@dataclass(frozen=True)
class Broker:
    """A broker's address with the credentials for it. It prints without them."""

    address: Address
    keepalive_s: int = 60
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    side_door: Address | None = None
    """Where an embedded broker takes the service's own session."""

    @classmethod
    def from_settings(cls, settings: MqttSettings) -> Self:
        """Read the password and the certificates."""
        scheme, address, username = parse_broker(settings.broker)
        username = settings.username or username or os.environ.get("QUICKLOOK_MQTT_USERNAME")
        password = _password(settings)
        if password is not None and not username:
            raise InputError("mqtt.username: needed, since a password is given")
        if scheme != "mqtts" and (settings.ca_file or settings.cert_file or settings.key_file):
            raise InputError("mqtt.broker: must start with mqtts://, since certificates are given")
        tls = _tls_context(settings) if scheme == "mqtts" else None
        return cls(address, round(settings.keepalive), username or None, password, tls)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.address}"

    async def client(self) -> Client:
        """A client to connect once, which the broker then forgets."""
        return self._client(self.address, protocol=await self._protocol())

    async def session(self, name: str, will: aiomqtt.Will | None = None) -> Client:
        """A client to connect once, whose messages the broker keeps while it is away.

        Each is sent again until it is given to `acknowledge`.
        """
        protocol: dict[str, Any] = {"clean_session": False}
        if await self._protocol() is _MQTT5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval, properties.ReceiveMaximum = _FOR_EVER, _IN_FLIGHT
            protocol = {"protocol": _MQTT5, "clean_start": False, "properties": properties}
        client = self._client(
            self.side_door or self.address, identifier=name, will=will, **protocol
        )
        hold_acknowledgements(client)
        return client

    async def _protocol(self) -> aiomqtt.ProtocolVersion:
        """MQTT 5 wherever the broker has it, which a spare client finds out.

        Some brokers without it never answer. One that is merely slow keeps a client of 3.1.1
        waiting as well, and answers both in the end.
        """
        if self.side_door is not None:
            return _MQTT3
        newer = asyncio.create_task(self._accepts(_MQTT5))
        try:
            await asyncio.wait([newer], timeout=_PROBE_S)
            if not newer.done():
                await self._accepts(_MQTT3)
                await asyncio.wait([newer], timeout=_PROBE_S)
            return _MQTT5 if newer.done() and newer.result() else _MQTT3
        finally:
            newer.cancel()
            await asyncio.gather(newer, return_exceptions=True)

    async def _accepts(self, protocol: aiomqtt.ProtocolVersion) -> bool:
        """Failures that are not the protocol's are raised."""
        probe = self._client(self.address, protocol=protocol)
        try:
            async with probe:
                return True
        except aiomqtt.MqttError as error:
            if is_unreachable(error) or is_misconfigured(error):
                raise
            return False
        finally:
            probe.abandon()

    def _client(self, address: Address, **options: Any) -> Client:
        return Client(
            *address,
            username=self.username,
            password=self.password,
            keepalive=self.keepalive_s,
            timeout=_TIMEOUT_S,
            tls_context=self.tls,
            logger=_SILENT,
            # Small acknowledgements would otherwise wait 40 ms for company.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **options,
        )


def _password(settings: MqttSettings) -> str | None:
    if settings.password_file is None:
        return os.environ.get("QUICKLOOK_MQTT_PASSWORD") or None
    try:
        return settings.password_file.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
        raise InputError(f"mqtt.password_file: {settings.password_file}: {cause}") from None


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.ca_file: {settings.ca_file}: {error.strerror}") from None
    if settings.cert_file is not None:
        try:
            # The empty password keeps OpenSSL from prompting for an encrypted key.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " with ".join(str(f) for f in (settings.cert_file, settings.key_file) if f)
            raise InputError(f"mqtt.cert_file: {files}: {error.strerror}") from None
    elif settings.key_file is not None:
        raise InputError("mqtt.cert_file: needed, since key_file is given")
    return context
