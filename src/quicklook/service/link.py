"""The service's connection to the broker: packets in; reports, events and status out."""

import asyncio
import json
import time
from collections.abc import Callable

import aiomqtt
import structlog

from quicklook.errors import InputError
from quicklook.service.broker import Broker, Client, cause_of, is_misconfigured
from quicklook.service.intake import Intake
from quicklook.service.outlet import Outlet
from quicklook.service.session import Claim
from quicklook.service.state import STATUS_FORMAT, ServiceState
from quicklook.service.tasks import Backoff, until_first

_LOOK_EVERY_S = 0.05
"""The most that a report waits, which is little beside its cycle."""
_STEADY_S = 10.0
"""A connection that lasted this long was a good one, so the pauses start short again."""
_FAREWELL_S = 3.0
"""The longest that a stop waits for a broker to take the last messages."""

log = structlog.get_logger()


class Link:
    """Keeps a persistent session alive. What cannot be sent waits for the next connection."""

    def __init__(
        self,
        broker: Broker,
        claim: Claim,
        intake: Intake,
        outlet: Outlet,
        state: ServiceState,
    ) -> None:
        self._broker, self._claim = broker, claim
        self._intake, self._outlet, self._state = intake, outlet, state
        self._leaving = asyncio.Event()
        self.started = asyncio.Event()
        """Until this is set the link only listens, since bad settings may yet end the service."""
        self.on_subscribed: Callable[[], None] = lambda: None
        self.connections = 0
        self.lost_since_s = time.monotonic()
        self.last_error = "not yet connected"

    async def run(self) -> None:
        """Connect and reconnect until `leave`. A refusal of the first login is an InputError."""
        backoff = Backoff(0.25, 30.0)
        while not self._leaving.is_set():
            began_s = time.monotonic()
            try:
                await self._connection()
            except aiomqtt.MqttError as error:
                if self.connections == 0 and is_misconfigured(error):
                    raise InputError(f"{self._broker}: {error}") from None
                self.last_error = cause_of(error)
                if time.monotonic() - began_s > _STEADY_S:
                    backoff.reset()
                pause_s = backoff.next_s()
                if self.started.is_set():
                    log.warning("no broker", cause=self.last_error, retry_in_s=pause_s)
                await until_first(asyncio.sleep(pause_s), self._leaving.wait())

    async def leave(self) -> None:
        """Let the commit under way be acknowledged and the last messages go out."""
        await self._intake.storing.acquire()
        self._leaving.set()
        if self._state.connected:
            await asyncio.sleep(_FAREWELL_S)

    async def _connection(self) -> None:
        claim = self._claim
        if self.connections == 0:
            await claim.settle(self._broker)
        lost = json.dumps({"format": STATUS_FORMAT, "state": "lost"})
        will = aiomqtt.Will(self._outlet.topics.status, lost, qos=1, retain=True)
        name = claim.session.name
        async with await self._broker.session(name, None if claim.standby else will) as client:
            await claim.take_up(self._broker, client)
            self.on_subscribed()
            self.connections += 1
            self._state.connected = True
            try:
                await until_first(self._intake.receive(client), self._send(client))
            finally:
                self._state.connected = False
                self.lost_since_s = time.monotonic()

    async def _send(self, client: Client) -> None:
        await self.started.wait()
        log.info(
            "connected",
            broker=str(self._broker),
            session=self._claim.session.name,
            protocol="5" if client.is_mqtt5 else "3.1.1, in which a broker drops messages unseen",
        )
        self._outlet.begin()
        while True:
            leaving = self._leaving.is_set()
            if self._claim.standby:
                self._outlet.discard()
            elif await self._outlet.flush(client):
                continue
            if leaving:
                return
            await asyncio.sleep(_LOOK_EVERY_S)
