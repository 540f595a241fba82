"""Shows an error as a page to a browser that has followed a link, in place of the API's JSON."""

import json

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rip_api.http.wording import is_from_browser
from rip_api.web.pages import error_page


class ErrorPages:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not is_from_browser(Headers(scope=scope)):
            return await self._app(scope, receive, send)
        held: Message | None = None  # the start of an error, until its body has come

        async def send_as_page(message: Message) -> None:
            nonlocal held
            if message["type"] == "http.response.start" and _is_json_error(message):
                held = message
                return
            if held:
                page = error_page(Request(scope), held["status"], json.loads(message["body"]))
                if page:
                    headers = MutableHeaders(scope=held)
                    headers.update({name: page.headers[name] for name in ("content-type", "content-length")})
                    message = {**message, "body": page.body}
                await send(held)
            await send(message)

        await self._app(scope, receive, send_as_page)


def _is_json_error(start: Message) -> bool:
    return start["status"] >= 400 and Headers(scope=start).get("content-type") == "application/json"
