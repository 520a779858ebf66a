"""The web server: the page and the other products, /healthz and /metrics."""

import asyncio
import errno
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from quicklook.config.service import Address
from quicklook.errors import InputError
from quicklook.pipeline.products.outputs import PAGE_FILE
from quicklook.service.alarms import AlarmBook
from quicklook.service.metrics import CONTENT_TYPE
from quicklook.service.state import STATE_FILE

_PRODUCTS = {".html", ".js", ".json", ".gfc", ".csv", ".nc", ".png", ".svg", ".pdf"}
_PRIVATE = {STATE_FILE, "settings.json"}
_HEADERS = {
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "Link": '</healthz>; rel="status"',  # by this the page knows that it may ask for our alarms
}
_WAITING_PAGE = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="5">'
    '<link rel="icon" href="data:,">'
    "<title>quicklook</title><p>Waiting for the first cycle.</p></html>"
)


def application(
    out_dir: Path,
    problems: Callable[[], list[str]],
    alarms: AlarmBook,
    metrics: Callable[[], bytes],
) -> web.Application:
    """The routes. `problems` says why the service cannot do its job; `metrics` may block."""
    root = out_dir.resolve()

    async def healthz(_: web.Request) -> web.Response:
        found, own = problems(), list(alarms.own.values())
        body = {"status": "failing" if found else "ok", "problems": found, "alarms": own}
        return web.json_response(body, status=503 if found else 200, headers=_HEADERS)

    async def scrape(_: web.Request) -> web.Response:
        body = await asyncio.to_thread(metrics)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    async def product(request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"] or PAGE_FILE
        if (path := _product_path(root, name)) is not None:
            return web.FileResponse(path, headers=_HEADERS)
        if name == PAGE_FILE:
            return web.Response(text=_WAITING_PAGE, content_type="text/html", headers=_HEADERS)
        raise web.HTTPNotFound

    app = web.Application()
    app.add_routes(
        [web.get("/healthz", healthz), web.get("/metrics", scrape), web.get("/{name:.*}", product)]
    )
    return app


@asynccontextmanager
async def serving(
    app: web.Application, address: Address, *, or_any_port: bool = False
) -> AsyncIterator[Address]:
    """Serve `app`, and give the address in use: with `or_any_port`, another if it is taken."""
    # A client's malformed request is not the service's error.
    quiet = logging.Logger("http", logging.CRITICAL)
    runner = web.AppRunner(app, access_log=None, logger=quiet, shutdown_timeout=1.0)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except (OSError, UnicodeError) as error:
            if not (or_any_port and getattr(error, "errno", None) == errno.EADDRINUSE):
                raise InputError(f"http.listen: cannot listen on {address}: {error}") from None
            await web.TCPSite(runner, address.host, 0).start()
        yield Address(*runner.addresses[0][:2])
    finally:
        await runner.cleanup()


def _product_path(root: Path, name: str) -> Path | None:
    """The file of that name, if it is a product inside `root`."""
    parts = name.split("/")
    if any(not part or part.startswith(".") or "\\" in part or ":" in part for part in parts):
        return None
    try:
        path = root.joinpath(*parts).resolve()
        inside = path.is_relative_to(root) and path.is_file()
    except (OSError, ValueError):
        return None
    return path if inside and path.suffix in _PRODUCTS and path.name not in _PRIVATE else None
