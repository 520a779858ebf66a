"""Follow what a service publishes, across lost connections."""

import asyncio
from collections.abc import AsyncGenerator
from typing import Any

import aiomqtt
import structlog

from quicklook.config.service import MqttSettings
from quicklook.errors import InputError
from quicklook.service.broker.access import Broker
from quicklook.service.broker.client import cause_of, is_misconfigured, json_object
from quicklook.service.tasks import Backoff

_RETAINED_WITHIN_S = 2.0
"""Retained messages follow a subscription at once; this allows for a slow link."""

log = structlog.get_logger()


async def listen(broker: Broker, settings: MqttSettings) -> AsyncGenerator[dict[str, Any]]:
    """All that a service publishes. A broker never reached or a refused login is an InputError."""
    backoff, reached, topics = Backoff(0.25, 30.0), False, settings.outputs
    while True:
        try:
            async with await broker.client() as client:
                await client.follow(*topics)
                reached = True
                backoff.reset()
                heard: dict[str, dict[str, Any]] = {}
                timer = asyncio.get_running_loop().call_later(
                    _RETAINED_WITHIN_S, _explain_silence, heard, broker, settings
                )
                try:
                    async for message in client.messages:
                        topic = message.topic.value
                        if (decoded := json_object(message)) is not None:
                            heard[topic] = decoded
                            yield decoded
                        elif message.payload:  # an empty message only deletes a retained one
                            log.warning("message skipped", topic=topic, cause="not a JSON object")
                finally:
                    timer.cancel()
        except aiomqtt.MqttError as error:
            if not reached or is_misconfigured(error):
                raise InputError(f"{broker}: {cause_of(error)}") from None
            pause_s = backoff.next_s()
            log.warning("no broker", cause=cause_of(error), retry_in_s=pause_s)
            await asyncio.sleep(pause_s)


def _explain_silence(
    heard: dict[str, dict[str, Any]], broker: Broker, settings: MqttSettings
) -> None:
    """A service leaves its status and its last report with the broker, so both are due at once.

    Mosquitto grants a subscription that its ACL denies, and then sends nothing.
    """
    status, report = settings.status_topic, settings.report_topic
    denied = f"{f'the user {broker.username}' if broker.username else 'a guest'} may not read it"
    if status not in heard:
        cause = f"no service has used this topic, or {denied}; the broker does not say which"
        log.warning("no status", topic=status, cause=cause)
    elif report not in heard and heard[status].get("cycle") is not None:
        cause = f"the broker has not taken it, the service uses another topic, or {denied}"
        log.warning("no report", topic=report, cycle=heard[status]["cycle"], cause=cause)
