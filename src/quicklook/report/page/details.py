"""The foot of the page: how the cycle was run, and its files."""

from collections.abc import Mapping

from quicklook.report.figures.spectra import MILLI, Report
from quicklook.report.page.incidents import moment
from quicklook.report.page.markup import Markup, join, table, tag
from quicklook.report.page.summary import iterations, number


def details(report: Report, files: Mapping[str, str]) -> Markup:
    """`files` are the addresses of the cycle's products, by their labels."""
    links = [(label, tag("a", address, href=address)) for label, address in files.items()]
    cards = {"Run": [table((), _run(report))], "Data": _data(report), "Files": [table((), links)]}
    return join(
        tag("div", tag("h3", title), *tables, class_="card") for title, tables in cards.items()
    )


def _run(report: Report) -> list[tuple[str, str]]:
    orbit, folded = report["orbit"], report["folded"]
    outcome = "converged" if report["converged"] else "not converged"
    return [
        *([("Older data from", f"{moment(folded['start_gps_s'])} UTC")] if folded else []),
        ("Window from", f"{moment(report['start_gps_s'])} UTC"),
        ("Window to", f"{moment(report['end_gps_s'])} UTC"),
        ("Method", f"{report['method']}, {iterations(report)}, {outcome}"),
        ("Observables", ", ".join({o["name"]: None for o in report["observables"]})),
        ("Reference", report["reference"]),
        ("Regularised orders", report["regularisation"]["orders"]),
        ("Tides removed", ", ".join(report["tides"]) or "none"),
        ("Tide system", report["tide_system"].replace("_", "-")),
        ("Orbit", f"{orbit['altitude_m'] / 1e3:.0f} km, {orbit['inclination_deg']:.2f}°"),
        ("Revolutions", f"{orbit['revolutions']:.1f}"),
    ]


def _data(report: Report) -> list[Markup]:
    keys = ("received", "used", "rejected")
    epochs = [(kind, *(f"{n[key]:,}" for key in keys)) for kind, n in report["epochs"].items()]
    packets = [f"{report['packets'][key]:,}" for key in ("accepted", "duplicate", "refused")]
    noise = [(name, number(MILLI * n["in_band_e"])) for name, n in report["noise"].items()]
    return [
        table(("Epochs", *keys), epochs),
        table(("Packets", "accepted", "duplicate", "refused"), [("all", *packets)]),
        *([table(("Noise in the band", "mE/√Hz"), noise)] if noise else []),
    ]
