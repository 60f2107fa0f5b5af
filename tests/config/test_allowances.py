import pytest

from noroshi.config.allowances import Allowance
from noroshi.errors import InputError
from noroshi.settings import HostPort


@pytest.mark.parametrize(
    ("allowed", "address", "covered"),
    [
        ("192.0.2.0/24", "192.0.2.7:502", True),
        ("192.0.2.0/24", "192.0.3.7:502", False),
        ("１９２.０.２.７：５０２", "192.0.2.7:502", True),
        ("192.0.2.7:502", "192.0.2.7:503", False),
        ("192.0.2.0/24", "192.0.2.7.example:502", False),
        ("192.0.2.0/24", "[::ffff:192.0.2.7]:502", False),
        ("Broker.Example", "broker.example:1883", True),
        ("broker.example", "other.broker.example:1883", False),
        ("[2001:db8::/64]:502", "[2001:db8::1]:502", True),
    ],
)
def test_an_address_is_covered_only_as_written(allowed, address, covered):
    allowance = Allowance.parse(allowed)
    assert allowance.covers(HostPort.parse(address)) is covered
    assert Allowance.parse(str(allowance)) == allowance


@pytest.mark.parametrize("text", ["", "192.0.2.7/24", "192.0.2", "*.example", "a:0", "http://a/"])
def test_what_could_be_read_two_ways_is_refused(text):
    with pytest.raises(InputError, match="not an address to allow"):
        Allowance.parse(text)
