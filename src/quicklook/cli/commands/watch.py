"""``quicklook watch``: follow reports, alarms and the service's state."""

import argparse
import json
from typing import TYPE_CHECKING

from quicklook.cli.broker_flags import add_broker_flags
from quicklook.cli.options import add_config_flag, config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "follow a service's reports and alarms on its broker"
    parser = commands.add_parser("watch", help=summary, description=summary)
    add_broker_flags(parser)
    add_config_flag(parser)
    parser.add_argument("--json", action="store_true", help="print each message as a JSON line")
    parser.add_argument("--once", action="store_true", help="end after the first report")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    config = config_from(arguments)

    from contextlib import aclosing

    from quicklook.cli.wording import Narrator
    from quicklook.pipeline.outputs import is_report
    from quicklook.service.broker import Broker
    from quicklook.service.listener import listen
    from quicklook.service.tasks import run, stop_requested, until_first

    broker, narrator = Broker.from_settings(config.mqtt), Narrator()

    async def follow() -> None:
        async with aclosing(listen(broker, config.mqtt)) as messages:
            async for message in messages:
                for line in [json.dumps(message)] if arguments.json else narrator.lines(message):
                    print(line, flush=True)
                if arguments.once and is_report(message):
                    return

    async def watch() -> None:
        await until_first(follow(), stop_requested().wait())

    run(watch())
    return 0
