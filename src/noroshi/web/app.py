"""The API's routes and the console's pages, put together."""

from fastapi import FastAPI
from starlette.staticfiles import StaticFiles

from noroshi import __version__
from noroshi.console.console import Console
from noroshi.web.error_handlers import RESPONSES, answer_refusals
from noroshi.web.page_files import STATIC, PageFiles
from noroshi.web.routes import (
    administration,
    cap,
    districts,
    drills,
    history,
    maps,
    messages,
    sessions,
    shaking,
    sites,
    situation,
    watching,
)

__all__ = ["Console", "make_app"]

_SUBJECTS = (
    watching,
    history,
    messages,
    districts,
    cap,
    sites,
    drills,
    shaking,
    situation,
    maps,
    sessions,
    administration,
)


def make_app(console: Console | None) -> FastAPI:
    """With no console, it serves only to describe the API."""
    app = FastAPI(
        title="Noroshi",
        version=__version__,
        description="Times are Unix seconds. A municipality is its five-digit JIS code.",
        docs_url=None,  # those pages load scripts from elsewhere
        redoc_url=None,
        redirect_slashes=False,
        responses=RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.console = console
    answer_refusals(app)
    for subject in _SUBJECTS:
        app.include_router(subject.router)
    app.include_router(maps.for_displays)
    leaflet = StaticFiles(packages=[("js_lib_leaflet", "static/js_lib_leaflet")])
    app.mount("/leaflet", leaflet)
    app.router.default = StaticFiles(directory=STATIC, html=True)
    app.add_middleware(PageFiles)
    return app
