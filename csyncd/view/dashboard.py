"""The live dashboard's routes. Who may use them is for the application to decide."""

import asyncio
from functools import cache
from pathlib import Path

from aiohttp import web

from csyncd.view.feed import Feed
from csyncd.view.page import Page, render_page


def mount_dashboard(app: web.Application, run_dir: Path) -> None:
    """Add the page at `/`, which holds nothing of the run, and its data under `/api/view`.

    The folder is read only while a browser asks, and in a thread, so the run is not held up.
    """
    opening = asyncio.Lock()

    @cache
    def open_feed() -> Feed:
        return Feed(run_dir)

    async def feed() -> Feed:
        async with opening:
            return await asyncio.to_thread(open_feed)

    async def introduction(_: web.Request) -> web.Response:
        return _json((await feed()).introduction)

    async def news(request: web.Request) -> web.Response:
        return _json(await asyncio.to_thread((await feed()).news, request.query.get("after", "")))

    app.router.add_get("/", _serve_page)
    app.router.add_get("/api/view", introduction)
    app.router.add_get("/api/view/news", news)


@cache
def _page() -> Page:
    return render_page("dashboard", connects=True)


async def _serve_page(_: web.Request) -> web.Response:
    page = await asyncio.to_thread(_page)
    headers = {
        # In another site's frame, the page could be made to take that site's clicks.
        "Content-Security-Policy": f"{page.policy}; frame-ancestors 'none'",
        "Cross-Origin-Opener-Policy": "same-origin",
        "Cache-Control": "no-store",
    }
    return web.Response(text=page.html, content_type="text/html", headers=headers)


def _json(body: bytes) -> web.Response:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return web.Response(body=body, content_type="application/json", headers=headers)
