"""``quicklook schema``: the JSON Schemas, made from the models that check the real thing."""

import argparse
import importlib
import json
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

_MODELS = {
    "packet": ("quicklook.formats.measurements.packet_model", "Message"),
    "report": ("quicklook.report.schema", "Report"),
    "config": ("quicklook.config.load", "Config"),
    "scenario": ("quicklook.simulate.scenario", "Scenario"),
}
_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def register(commands: "Commands") -> None:
    summary = "print the JSON Schema of packets, the report, the configuration or a scenario"
    parser = commands.add_parser("schema", help=summary, description=summary)
    parser.add_argument("name", type=str.lower, choices=list(_MODELS))
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from pydantic import TypeAdapter

    module, name = _MODELS[arguments.name]
    schema = TypeAdapter(getattr(importlib.import_module(module), name)).json_schema()
    print(
        json.dumps(
            {"$schema": _DIALECT, **schema, "title": f"quicklook {arguments.name}"}, indent=1
        )
    )
    return 0
