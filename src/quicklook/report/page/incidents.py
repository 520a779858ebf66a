"""The incidents as HTML: what is wrong, since when, and what to do."""

from collections import Counter
from collections.abc import Sequence

from quicklook.earth.time import utc_iso
from quicklook.monitor.wording import counted, duration
from quicklook.report.figures.spectra import Report
from quicklook.report.figures.timeline import incident_label, incidents_in
from quicklook.report.page.markup import Markup, join, tag

_SHOWN = 3
"""Incidents of a group, which is what a first screen holds; the others are folded away."""
_ROUTINE = ("transients", "gradient_holes", "orbit_outliers", "orbit_holes", "orbit_steps")


def moment(t_gps_s: float) -> str:
    """UTC, to the second."""
    return utc_iso(round(t_gps_s)).replace("T", " ").removesuffix("Z")


def verdict(report: Report) -> str:
    """One sentence: all is well, or what is not, and since when."""
    still_open, ended = _open_and_ended(report)
    if report["status"] == "ok" or not still_open + ended:
        past = f" {counted(len(ended), 'earlier incident')} in the window." if ended else ""
        return f"All is well.{past}" if report["status"] == "ok" else "See the notes."
    first = max([*still_open, *ended], key=lambda one: one["severity"] == report["status"])
    label = incident_label(first)
    sentence = f"{label[:1].upper()}{label[1:]}, {_when(first, report)}."
    if more := len(still_open) - first["open"]:
        return f"{sentence} {more} more {'is' if more == 1 else 'are'} open."
    return sentence if first["open"] else f"{sentence} It is over."


def incident_lists(report: Report) -> Markup:
    still_open, ended = _open_and_ended(report)
    return join([_group("Open", still_open, report), _group("Ended", ended, report)])


def routine_note(report: Report) -> Markup:
    routine = report.get("routine", {})
    counts = [counted(routine[k], k.replace("_", " ")[:-1]) for k in _ROUTINE if routine.get(k)]
    text = f"Routine in the window: {', '.join(counts)}."
    return tag("p", text, class_="routine") if counts else Markup()


def _open_and_ended(report: Report) -> tuple[list[Report], list[Report]]:
    """The newest of each kind first, so that a run of gaps does not push the rest out of sight."""
    ordered = sorted(incidents_in(report), key=lambda one: -one["end_gps_s"])
    newest = {(one["kind"], one["open"]): one for one in reversed(ordered)}
    ordered.sort(key=lambda one: one is not newest[one["kind"], one["open"]])
    still_open = sorted((one for one in ordered if one["open"]), key=lambda i: i["severity"])
    return still_open, [one for one in ordered if not one["open"]]


def _group(title: str, incidents: Sequence[Report], report: Report) -> Markup:
    if not incidents:
        return Markup()
    items = [_item(incident, report) for incident in incidents]
    parts = [tag("h2", f"{title} incidents ({len(items)})"), tag("ul", *items[:_SHOWN])]
    if rest := incidents[_SHOWN:]:
        kinds = Counter(one["kind"].replace("_", " ") for one in rest).most_common()
        label = f"{len(rest)} more: " + ", ".join(f"{kind} ({count})" for kind, count in kinds)
        more = tag("summary", label), tag("ul", *items[_SHOWN:])
        parts.append(tag("details", *more, class_="more"))
    return tag("section", *parts, class_=f"incidents {title.lower()}")


def _item(incident: Report, report: Report) -> Markup:
    """What to do is in sight while it is open, and folded away with the evidence afterwards."""
    action = tag("p", tag("b", "To do: "), incident["action"]) if incident["action"] else Markup()
    lines = [*incident.get("evidence", []), incident.get("handling"), incident["id"]]
    folded = [action] * (not incident["open"]) + [tag("small", line) for line in lines if line]
    figure, tab = incident.get("figure", "timeline"), " ".join(incident["components"])
    return tag(
        "li",
        tag("span", incident["severity"], class_="severity"),
        tag("b", incident_label(incident)),
        tag(
            "div",
            tag("p", incident["message"]),
            action if incident["open"] else "",
            tag("details", tag("summary", _when(incident, report)), *folded),
        ),
        tag("a", "Picture", href=f"#{figure}", **{"data-tabs": f"{tab} {incident['kind']}"}),
        class_=incident["severity"],
    )


def _when(incident: Report, report: Report) -> str:
    start, end = (moment(incident[key])[:-3] for key in ("start_gps_s", "end_gps_s"))
    if incident["open"] and (age_s := report["end_gps_s"] - incident["start_gps_s"]) >= 0:
        return f"since {start} UTC ({duration(age_s)})"
    return f"{start} to {end.removeprefix(start[:11])} UTC" if end != start else f"{start} UTC"
