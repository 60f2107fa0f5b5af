import pytest

from noroshi.lab.pair.node import faketime_library
from noroshi.lab.pair.servers import Mosquitto, Postgres

_missing = Postgres.missing() or Mosquitto.missing()
needs_servers = pytest.mark.skipif(bool(_missing), reason=_missing)
needs_faketime = pytest.mark.skipif(not faketime_library(), reason="needs Debian's libfaketime")
