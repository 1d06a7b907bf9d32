"""The command app."""

from typing import Annotated

import typer

from netmeta._cli import options


def app(
    source: options.Source = "levins",
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="Where to listen; 0 for any free port."),
    ] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the page in a web browser.")] = True,
) -> None:
    """Serve the classroom page: sliders, a live map and the theory's curve."""
    from netmeta._app.server import require_extra, serve

    require_extra()
    options.open_scenario(source, None)  # a mistake is reported here, before anything starts
    serve(source, port, browser=browser)
