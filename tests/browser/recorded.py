"""JMA's recorded telegrams, moved to the present with their spacing kept."""

from datetime import datetime, timedelta

from noroshi.lab.telegrams.retime import retime
from noroshi.reports.model import JST
from noroshi.reports.read import read_report
from tests.support import SHARED

NOTO, TOHOKU = "issued/2024-01-01-noto", "examples/2011-03-11-tohoku"
BUNGO, CANCELLED = "examples/2024-04-17-bungo", "examples/2010-06-25-eew-cancelled"


def recorded(folder, pattern="*"):
    """Pairs of an issue time and a body, oldest first."""
    bodies = [file.read_bytes() for file in sorted((SHARED / "telegrams" / folder).glob(pattern))]
    return sorted(((read_report(body).heading.issued, body) for body in bodies), key=lambda p: p[0])


def until_now(telegrams, ago=timedelta()):
    """The bodies, with the last one issued `ago`."""
    shift = datetime.now(JST).replace(microsecond=0) - ago - telegrams[-1][0]
    return [retime(body, issued + shift) for issued, body in telegrams]
