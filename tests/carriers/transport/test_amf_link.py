"""The link to an AMF, against a scripted AMF and NRF on loopback."""

import asyncio
import datetime
import ipaddress
import json
from contextlib import asynccontextmanager
from urllib.parse import parse_qsl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pydantic import ValidationError

from noroshi.carriers.amf_settings import TlsSettings, split_url
from noroshi.carriers.codecs import namf
from noroshi.carriers.codecs.namf import NamfMessage
from noroshi.carriers.pdus import FailureIndication, Response
from noroshi.carriers.settings import PeerSettings
from noroshi.carriers.transport.http2 import Http2Connection
from noroshi.carriers.transport.http2_session import http_request, http_response
from noroshi.carriers.transport.links import make_links
from noroshi.errors import NoroshiError
from noroshi.wording.text import NO_TEXT
from tests.carriers.openapi import TOKEN, validate
from tests.carriers.probe import until
from tests.carriers.wire import gnb, nr_cells, nr_tais, warning
from tests.support import needs_program, needs_shared

REQUEST = warning(nr_cells([1]), tais=nr_tais([1]))
FAILURE = FailureIndication(nr_cells([1]), gnb(0))


def answer(status, **document):
    return http_response(status, "application/json", json.dumps(document).encode())


class Amf:
    """It is the NRF too. `script` holds its answers to the next transfers."""

    def __init__(self):
        self.transfers, self.subscriptions, self.tokens, self.deleted = [], [], [], []
        self.script, self.connections, self.data, self.states = [], [], [], []
        self.streams = []
        self.subscribe_status, self.token_status, self.token_life_s = 201, 200, 3600

    def accept(self, reader, writer):
        self.connections.append(Http2Connection(reader, writer, self.serve))

    def serve(self, connection, stream, request):
        path = request.headers[":path"]
        if path == "/oauth2/token":
            self.tokens.append(dict(parse_qsl(request.body.decode())))
            token = f"token-{len(self.tokens)}"
            response = answer(self.token_status, access_token=token, expires_in=self.token_life_s)
        elif path.endswith("/subscriptions"):
            self.subscriptions.append(json.loads(request.body))
            number = str(len(self.subscriptions))
            response = answer(self.subscribe_status, n2NotifySubscriptionId=number)
        elif request.headers[":method"] == "DELETE":
            self.deleted.append(path.rpartition("/")[2])
            response = http_response(204)
        else:
            self.transfers.append(request)
            self.streams.append(stream)
            response = self.script.pop(0) if self.script else answer(200)
        if response:
            connection.respond(stream, response)

    async def transfer(self, request=REQUEST):
        self.data.clear()
        assert self.link.send(namf.encode(request))
        await until(lambda: self.data)
        return namf.decode(self.data[0])[0]

    async def notify(self, subscription="2", path=None, body=None, **options):
        origin, address, own = split_url(self.subscriptions[-1]["n2NotifyCallbackUri"])
        message = NamfMessage.unpack(namf.encode(FAILURE))
        body = body or message.body_from(subscription)
        connection = await Http2Connection.dial(address, **options)
        try:
            request = http_request("POST", origin, path or own, message.content_type, body)
            return (await connection.ask(request, 60)).status
        finally:
            connection.close(NO_TEXT)


@asynccontextmanager
async def linked(amf=None, server_tls=None, oauth=False, wait=True, **settings):
    amf = amf or Amf()
    server = await asyncio.start_server(amf.accept, "127.0.0.1", 0, ssl=server_tls)
    amf.address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    if oauth:
        scheme = "https" if server_tls else "http"
        settings["oauth"] = {"token_url": f"{scheme}://{amf.address}/oauth2/token"}
    peer = PeerSettings(name="amf", kind="amf", address=amf.address, **settings)
    callbacks = lambda _, data: amf.data.append(data), lambda _, up: amf.states.append(up)
    amf.link = make_links([peer], *callbacks, "node")["amf"]
    amf.link.start()
    try:
        await until(lambda: amf.link.health().level == "ok" or not wait)
        yield amf
    finally:
        await amf.link.close()
        server.close()
        for connection in amf.connections:
            connection.close(NO_TEXT)


@pytest.fixture
def pem(tmp_path):
    """A self-signed certificate for loopback, and its key."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(loopback, False).sign(key, hashes.SHA256())
    form = serialization.Encoding.PEM
    private = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    path = tmp_path / "test.pem"
    path.write_bytes(certificate.public_bytes(form) + key.private_bytes(form, *private))
    return path


async def test_it_subscribes_before_a_warning_and_unsubscribes_at_the_end():
    async with linked() as amf:
        assert [each["n2InformationClass"] for each in amf.subscriptions] == ["PWS-BCAL", "PWS-RF"]
        assert await amf.transfer() == Response(False, 0x1101, 0x7000, 0)
        assert amf.subscriptions[0]["nfId"].encode() in amf.transfers[0].body
    assert sorted(amf.deleted) == ["1", "2"]


@needs_shared
async def test_subscriptions_and_token_requests_are_valid_by_3gpps_openapi():
    async with linked(oauth=True) as amf:
        validate(amf.subscriptions[0], "NonUeN2InfoSubscriptionCreateData")
        validate(amf.tokens[0], "AccessTokenReq", TOKEN)


async def test_a_request_larger_than_every_window_arrives_whole():
    request = warning(nr_cells(range(65535)), tais=nr_tais([1]))
    async with linked() as amf:
        for _ in range(3):
            await amf.transfer(request)
        assert namf.read_request(amf.transfers[2].content_type, amf.transfers[2].body)[1] == (
            request,
        )


async def test_answers_are_passed_on_in_the_order_of_their_requests():
    async with linked() as amf:
        amf.script += [None, answer(503)]
        assert all(amf.link.send(namf.encode(REQUEST)) for _ in range(2))
        await until(lambda: len(amf.transfers) == 2)
        amf.connections[0].respond(amf.streams[0], answer(200))
        await until(lambda: len(amf.data) == 2)
        assert [namf.decode(data)[0].cause for data in amf.data] == [0, 503]


async def test_a_request_lost_in_silence_holds_back_no_later_answer():
    async with linked() as amf:
        amf.script += [None, answer(503)]
        assert all(amf.link.send(namf.encode(REQUEST)) for _ in range(2))
        await until(lambda: len(amf.transfers) == 2)
        assert (await amf.transfer()).cause == 0


async def test_it_subscribes_again_when_the_amf_has_forgotten_or_restarted():
    async with linked() as amf:
        amf.script.append(answer(200, pwsRspData={"n2PwsSubMissInd": True}))
        await amf.transfer()
        await until(lambda: len(amf.subscriptions) == 4 and amf.states[2:])
        amf.connections[0].close(NO_TEXT)
        await until(lambda: len(amf.subscriptions) == 6 and amf.link.up)
        assert amf.states[2:] == [True, False, True]


async def test_a_refused_subscription_holds_back_no_warning():
    amf = Amf()
    amf.subscribe_status = 403
    async with linked(amf, wait=False):
        await until(lambda: "403" in amf.link.health().detail)
        assert amf.link.health().level == "degraded"
        assert (await amf.transfer()).cause == 0
        amf.subscribe_status = 201
        await until(lambda: amf.link.health().level == "ok")


async def test_a_token_is_ready_ahead_and_renewed_when_refused():
    async with linked(oauth=True) as amf:
        assert len(amf.tokens) == 1
        amf.script.append(answer(401))
        assert (await amf.transfer()).cause == 401
        async with asyncio.timeout(60):
            while amf.transfers[-1].headers["authorization"] == "Bearer token-1":
                await amf.transfer()
        assert amf.transfers[-1].headers["authorization"] == "Bearer token-2"


async def test_a_token_is_renewed_before_it_runs_out_with_no_warning_to_ask_for_it():
    amf = Amf()
    amf.token_life_s = 1
    async with linked(amf, oauth=True):
        await until(lambda: len(amf.tokens) > 1)
        assert not amf.transfers


async def test_what_was_refused_while_the_nrf_was_down_is_asked_for_when_it_is_back():
    async with linked(oauth=True) as amf:
        amf.token_status, amf.script = 503, [answer(401)]
        await amf.transfer()
        await until(lambda: amf.link.health().level == "degraded")
        assert amf.states == [True]
        amf.token_status = 200
        await until(lambda: amf.link.health().level == "ok")
        assert amf.states == [True, False, True]


async def test_what_is_in_force_is_asked_for_once_after_a_subscription_was_missing():
    async with linked() as amf:
        for subscriptions in (4, 6, 8):
            amf.script.append(answer(200, pwsRspData={"n2PwsSubMissInd": True}))
            await amf.transfer()
            await until(lambda n=subscriptions: len(amf.subscriptions) == n and amf.states[2:])
        assert amf.states == [True, False, True]


@pytest.mark.parametrize("text", [None, "no key"])
def test_a_key_that_cannot_be_used_is_named(pem, tmp_path, text):
    key = tmp_path / "cbcf.key"
    if text:
        key.write_text(text)
    with pytest.raises(NoroshiError, match=r"cbcf\.key"):
        TlsSettings(cert_file=pem, key_file=key).context()


async def test_a_redirect_is_followed_only_within_the_amf():
    async with linked() as amf:
        for origin, cause in ((f"http://{amf.address}", 0), (f"https://{amf.address}", 307)):
            amf.script.append(http_response(307))
            amf.script[0].headers["location"] = f"{origin}/moved"
            assert (await amf.transfer()).cause == cause
        assert [each.headers[":path"] for each in amf.transfers].count("/moved") == 1


async def test_a_callback_is_taken_only_from_the_amf_at_its_path_and_for_its_subscription():
    async with linked() as amf:
        assert await amf.notify(path="/n2-info-notify/guess") == 404
        assert await amf.notify(subscription="another") == 404
        with pytest.raises(NoroshiError):
            await amf.notify(local_host="127.0.0.2")
        assert not amf.data
        assert await amf.notify() == 204
        assert [namf.decode(data) for data in amf.data] == [(FAILURE,)]
        assert await amf.notify(body=b"{") == 400
    async with linked(callback={"also_from": ["127.0.0.0/30"]}) as amf:
        assert await amf.notify(local_host="127.0.0.2") == 204


@needs_program("curl")
async def test_curl_can_deliver_a_notification(tmp_path):
    message = NamfMessage.unpack(namf.encode(FAILURE))
    (tmp_path / "body").write_bytes(message.body_from("2"))
    async with linked() as amf:
        curl = await asyncio.create_subprocess_exec(
            *("curl", "-sf", "--noproxy", "*", "--http2-prior-knowledge"),
            *("-H", f"content-type: {message.content_type}", "--data-binary", f"@{tmp_path}/body"),
            amf.subscriptions[1]["n2NotifyCallbackUri"],
        )
        assert await curl.wait() == 0
        assert namf.decode(amf.data[0]) == (FAILURE,)


async def test_both_directions_and_the_nrf_work_with_mutual_tls(pem):
    files = TlsSettings(ca_file=pem, cert_file=pem)
    server = files.context(server=True)
    async with linked(None, server, oauth=True, tls=files, callback={"tls": files}) as amf:
        assert (await amf.transfer()).cause == 0
        assert amf.transfers[0].headers[":scheme"] == "https"
        with pytest.raises(NoroshiError):
            await amf.notify(tls=TlsSettings(ca_file=pem).context())
        assert await amf.notify(tls=files.context()) == 204


async def test_an_amf_whose_certificate_is_not_trusted_gets_nothing(pem):
    server = TlsSettings(cert_file=pem).context(server=True)
    async with linked(None, server, wait=False, tls={}) as amf:
        await until(lambda: "certificate" in amf.link.health().detail)
        assert not amf.link.send(namf.encode(REQUEST))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kind": "mme", "tls": {}}, 'only for a peer of kind "amf"'),
        ({"transport": "sctp"}, "HTTP/2 on TCP"),
        ({"oauth": {"token_url": "nrf:80"}}, "http://"),
        ({"callback": {"tls": {}}}, "cert_file"),
    ],
)
def test_mistaken_settings_are_named(settings, words):
    with pytest.raises(ValidationError, match=words):
        PeerSettings(**{"name": "a", "kind": "amf", "address": ":7777"} | settings)
