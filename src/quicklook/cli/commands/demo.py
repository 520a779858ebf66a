"""``quicklook demo``: simulator, broker and service together, on loopback."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quicklook.cli.options import add_setting, config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

_FIXED_DEGREE = 8
"""The degree that one day's track resolves, so that all cycles can be compared."""
_HEADER = (
    f"{'':26}geoid error to degree {_FIXED_DEGREE}\n"
    "cycle  days  degree  time      true    formal   status"
)


def register(commands: "Commands") -> None:
    summary = "stream a simulated mission through a broker and the service, and end"
    parser = commands.add_parser("demo", help=summary, description=summary)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="output folder (default: demo)",
    )
    add_setting(
        parser, "--http", "http.listen", metavar="HOST:PORT", help="serve the page meanwhile"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from quicklook.cli.wording import Narrator, product_lines
    from quicklook.config.load import Config
    from quicklook.formats.atomic import write_atomically
    from quicklook.formats.models.icgem import format_icgem
    from quicklook.pipeline.products.outputs import PAGE_FILE, is_report
    from quicklook.pipeline.rehearsal import compiling_ahead
    from quicklook.service.alarms import EVENT_FORMAT, INCIDENT_FORMAT
    from quicklook.service.demo import clear_folder, run_demo
    from quicklook.service.tasks import run
    from quicklook.simulate.run import simulate
    from quicklook.simulate.scenario import demo_scenario

    out: Path = arguments.out
    http = config_from(arguments).http.model_dump(exclude_unset=True) or {"listen": "off"}
    _log_errors_only()
    clear_folder(out)
    scenario = demo_scenario()
    days = scenario.orbit.duration_s / 86400
    print(f"Simulating {days:g} days of a mission like GOCE (a first run compiles) ...", flush=True)
    with compiling_ahead(Config().solver):
        simulation = simulate(scenario)
    write_atomically(out / "truth.gfc", format_icgem(simulation.truth))
    for fault in simulation.faults:
        day = (fault.start_gps_s - scenario.orbit.start) / 86400
        print(f"Injected fault: {fault.kind} in {fault.component}, {day:g} days in.")
    config = Config.model_validate(
        {
            "tides": {"apply": simulation.flight.tides},
            "reduction": {"reference": "normal"},
            "solver": {"max_degree": simulation.truth.max_degree},
            "cycle": {"every": "1d"},
            "report": {"truth": out / "truth.gfc"},
            "mqtt": {"broker": "embedded://127.0.0.1:0"},
            "http": http,
        }
    )
    print(f"Streaming it through an MQTT broker on loopback ...\n\n{_HEADER}", flush=True)
    narrator = Narrator()

    def show(message: dict[str, Any]) -> None:
        if is_report(message):
            print(_row(message, simulation.truth.radius_m), flush=True)
        else:
            lines = narrator.lines(message)
            for line in lines if message["format"] in (EVENT_FORMAT, INCIDENT_FORMAT) else ():
                print(" " * 6, line, flush=True)

    run(run_demo(config, out, simulation.packets(), show, _log_errors_only))
    print("", *product_lines(out), f"\nOpen {(out / PAGE_FILE).resolve().as_uri()}", sep="\n")
    return 0


def _row(report: dict[str, Any], radius_m: float) -> str:
    spectra = report["degree_variances"]

    def geoid(variances: list[float]) -> str:
        pairs = zip(spectra["degree"], variances, strict=False)
        return (
            f"{100 * radius_m * math.sqrt(sum(v for l, v in pairs if l <= _FIXED_DEGREE)):.2f} cm"
        )

    days = (report["end_gps_s"] - report["start_gps_s"]) / 86400
    return (
        f"{report['cycle']:5} {days:5.1f} {report['max_degree']:7} {report['seconds']:4.1f}s"
        f" {geoid(report['truth']['degree_variance']):>9} {geoid(spectra['formal_error']):>9}"
        f"   {report['status']}"
    )


def _log_errors_only() -> None:
    """The table tells the story; the service's log would tear it apart."""
    import logging

    import structlog

    from quicklook.cli.terminal import configure_logging

    configure_logging()
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
