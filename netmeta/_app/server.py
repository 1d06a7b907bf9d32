"""Serve the classroom page to this computer only, with nothing sent anywhere."""

import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Awaitable, Callable
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

from netmeta._errors import InputError

Application = Callable[[Any, Any, Any], Awaitable[None]]

SCENARIO_VARIABLE = "NETMETA_APP_SCENARIO"
_LOOPBACK = "127.0.0.1"
_ASSETS = "/_solara/cdn/"
# Solara reads these when it is first imported.
_SETTINGS = {
    "SOLARA_APP": "netmeta._app.page",
    "SOLARA_MODE": "production",  # the other mode reports to Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_ASSETS_PROXY": "True",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "netmeta",
    "SOLARA_THEME_VARIANT": "light",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
}


def require_extra() -> None:
    """Say how to install what the page needs, if it is missing."""
    for package in ("solara-server", "solara-assets", "altair"):
        try:
            distribution(package)
        except PackageNotFoundError:
            raise InputError(
                f"the classroom page needs the extra 'app' ({package} is missing); in netmeta's "
                'folder, run: pip install ".[app]"'
            ) from None


def serve(source: str, port: int, *, browser: bool) -> None:
    """Print the page's address, and serve it until Ctrl-C."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port}: {reason}; choose another --port") from None
    with listener:
        os.environ.update({**_SETTINGS, SCENARIO_VARIABLE: source})
        warnings.filterwarnings("ignore", category=UserWarning, module="solara")  # for developers
        import uvicorn
        from solara.server import settings, starlette

        application = local_only(starlette.app, Path(settings.assets.proxy_cache_dir))
        config = uvicorn.Config(
            application,
            log_level="warning",
            timeout_graceful_shutdown=2,
            ws_per_message_deflate=False,
        )
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}"
        print(f"The classroom page is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        uvicorn.Server(config).run([listener])


def local_only(application: Application, assets: Path) -> Application:
    """Turn away other sites open in the browser, since the page reads files.

    Also refuse an asset that is not installed, which Solara would download.
    """

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        status = None if scope["type"] == "lifespan" else _refusal(scope, assets)
        if status is None:
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": status, "headers": []})
            await send({"type": "http.response.body"})

    return guarded


def _refusal(scope: Any, assets: Path) -> int | None:
    headers = {key: value.decode("latin-1") for key, value in scope["headers"]}
    host, path = headers.get(b"host", ""), scope["path"]
    own = f"http://{host}"
    if host.partition(":")[0] not in (_LOOPBACK, "localhost") or headers.get(b"origin", own) != own:
        return 403
    if path.startswith(_ASSETS) and not os.path.isfile(f"{assets}/{path.removeprefix(_ASSETS)}"):  # noqa: PTH113 (Path's raises for a name that is too long)
        return 404
    return None
