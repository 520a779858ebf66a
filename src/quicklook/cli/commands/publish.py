"""``quicklook publish``: send files to a broker."""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.broker_flags import add_broker_flags
from quicklook.cli.input_flags import add_input_flags
from quicklook.cli.options import add_config_flag, config_from
from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "send files or folders to a broker as packets, in order of time"
    parser = commands.add_parser("publish", help=summary, description=summary)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="or a folder")
    add_broker_flags(parser)
    parser.add_argument(
        "--speed",
        type=_speed,
        metavar="FACTOR",
        help="times real time (default, or 0: as fast as the broker takes them)",
    )
    add_config_flag(parser)
    add_input_flags(parser)
    parser.set_defaults(run=_run)


def _speed(text: str) -> float | None:
    try:
        speed = float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a factor such as 1 or 3600")
    return speed or None


def _run(arguments: argparse.Namespace) -> int:
    config = config_from(arguments)

    import aiomqtt
    import structlog
    from tqdm import tqdm

    from quicklook.formats.measurements.inputs import find_files, read_inputs
    from quicklook.pipeline.progress import with_progress
    from quicklook.service.broker import Broker, cause_of
    from quicklook.service.broker.feed import Spool, send
    from quicklook.service.tasks import run

    broker, files = Broker.from_settings(config.mqtt), find_files(arguments.files)
    sent, unheard, is_mqtt5 = 0, 0, True

    async def publish(spool: Spool) -> None:
        nonlocal sent, unheard, is_mqtt5
        async with await broker.client():  # fail before the long reading, not after it
            pass
        spool.add(with_progress(read_inputs(files, config.input), sys.stderr.isatty()))
        if not spool:
            raise InputError(f"{', '.join(map(str, arguments.files))}: no usable data")
        with tqdm(desc="sending", total=len(spool), unit="packet", disable=None) as bar:
            async with await broker.client() as client:
                is_mqtt5 = client.is_mqtt5
                async for heard in send(client, config.mqtt, spool, arguments.speed):
                    sent, unheard = sent + 1, unheard + (not heard)
                    bar.update()

    with Spool() as spool:
        try:
            run(publish(spool))
        except aiomqtt.MqttError as error:
            progress = f" (after {sent} of {len(spool)} packets)" if spool else ""
            hint = (
                "" if is_mqtt5 else "; MQTT 3.1.1 gives no reason, but a size limit has this effect"
            )
            raise InputError(f"{broker}: {cause_of(error)}{progress}{hint}") from None
        skipped = f", {spool.skipped} skipped" if spool.skipped else ""
    log = structlog.get_logger()
    if unheard:
        cause = "no session is subscribed to their topic; start the service, and send them again"
        log.warning("packets reached nobody", count=unheard, cause=cause)
    if not is_mqtt5:
        cause = "the broker speaks MQTT 3.1.1, which cannot tell whether it refused a packet"
        log.warning("delivery is not confirmed", cause=cause)
    print(f"{sent} packets sent to {broker}{skipped}")
    return 0
