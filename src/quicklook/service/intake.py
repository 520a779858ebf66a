"""Messages to the store: each is acknowledged only once it is on disk."""

import asyncio
import shutil
import time
from pathlib import Path

import aiomqtt

from quicklook.data.series import Packet, Refusal
from quicklook.errors import InputError
from quicklook.formats.measurements.packets import parse_packet
from quicklook.service.broker import acknowledge, waiting_messages
from quicklook.service.state import ServiceState
from quicklook.store.packets import Counts, PacketStore

_BATCH_MESSAGES = 200
_BATCH_BYTES = 16 << 20
"""Enough to spread a wait for the disk thin, while no acknowledgement is a second late."""
_RETRY_S = 1.0


class Intake:
    """Stores whatever has arrived in one commit, so that a backlog costs few waits for the disk."""

    def __init__(
        self, store: PacketStore, out_dir: Path, min_free_mb: float, state: ServiceState
    ) -> None:
        self._store, self._out_dir, self._state = store, out_dir, state
        self._min_free_mb = min_free_mb
        self.messages = 0
        """How many messages this process has stored or refused."""
        self.last_packet_s = time.monotonic()
        """When the last usable packet came: a flow of garbage is still a silence."""
        self.storing = asyncio.Lock()
        """Held from the start of a commit to its acknowledgements."""

    async def receive(self, client: aiomqtt.Client) -> None:
        """Take the messages of one connection, until it breaks."""
        async for first in client.messages:
            batch, size = [first], len(first.payload)
            for message in waiting_messages(client):
                batch.append(message)
                size += len(message.payload)
                if len(batch) >= _BATCH_MESSAGES or size >= _BATCH_BYTES:
                    break
            while not await self._commit(client, batch):
                await asyncio.sleep(_RETRY_S)

    async def _commit(self, client: aiomqtt.Client, batch: list[aiomqtt.Message]) -> bool:
        async with self.storing:
            try:
                counts = await asyncio.to_thread(self._add, batch)
            except OSError as error:
                message = f"Packets cannot be stored and stay with the broker: {error}."
                self._state.alarms.open("disk_full", message)
                return False
            for received in batch:
                acknowledge(client, received)
        self._state.alarms.clear("disk_full")
        self.messages += len(batch)
        if counts.accepted or counts.duplicate:
            self.last_packet_s = time.monotonic()
            self._state.last_packet_unix_s = time.time()
        return True

    def _add(self, batch: list[aiomqtt.Message]) -> Counts:
        free_mb = shutil.disk_usage(self._out_dir).free / 1e6
        if free_mb < self._min_free_mb:
            raise OSError(f"{free_mb:.0f} MB are free, and min_free_mb is {self._min_free_mb:g}")
        return self._store.add([_decode(message) for message in batch])


def _decode(message: aiomqtt.Message) -> Packet | Refusal:
    try:
        return parse_packet(message.payload)
    except InputError as error:
        return Refusal(message.topic.value, str(error), message.payload)
