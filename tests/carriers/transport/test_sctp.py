"""One test, so that the guest boots once however the tests are shared out."""

import json
import re

import pytest

from tests.carriers.guest import KERNEL, run_in_guest
from tests.carriers.wire import TEXT
from tests.support import needs_program


@needs_program("qemu-system-x86_64")
@needs_program("busybox")
@pytest.mark.skipif(not KERNEL, reason="needs a kernel: run tests/carriers/fetch_guest_kernel.sh")
@pytest.mark.timeout(420)
def test_whole_requests_cross_the_kernels_sctp(tmp_path):
    from tests.carriers.sctp_trial import LARGE, SMALL, digest  # needs uvloop

    console = run_in_guest("tests.carriers.sctp_trial", tmp_path, timeout=400)
    found = re.search(r"SEEN (\{.*\})", console)
    assert found, console
    seen = json.loads(found[1])
    small, large = ({"ppid": 24, "digest": digest(data)} for data in (SMALL, LARGE))

    assert seen["available"]
    assert len(LARGE) > 458_000
    assert all(seen["taken"]) and seen["backlogged"]
    assert seen["read"] == [small, *[large] * 22, small]
    assert seen["received"] == [digest(LARGE[:150_000]), digest(SMALL)]
    assert seen["states"] == [True, False, True]
    assert seen["after_reconnection"] == small
    assert seen["lab"] == [4, TEXT]
    assert seen["silence"] == "down"

    assert (seen["default_health"], seen["default_arrives"]) == ("ok", True)
    *refusal, advice = seen["too_large"]
    assert refusal == [False, True, "degraded"]
    assert "net.core.wmem_max" in advice
