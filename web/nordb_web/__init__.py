"""NorDB on the web: catalog pages, review, the felt-report form and FDSN services."""

from nordb_web.application import create_app
from nordb_web.settings import WebSettings

__all__ = ["WebSettings", "create_app"]
