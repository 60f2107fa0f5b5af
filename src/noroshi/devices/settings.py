"""The registry of the kinds of output, and the checks that span several outputs.

To add a kind, make a folder like `webhook/`, and add its settings class to `OutputSettings`.
"""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from noroshi.devices import limits
from noroshi.devices.boards.settings import BoardSettings, SerialBoard
from noroshi.devices.chat.settings import Chat
from noroshi.devices.commands.settings import Command
from noroshi.devices.files.settings import File
from noroshi.devices.mqtt.settings import Mqtt
from noroshi.devices.speech.settings import Speech
from noroshi.devices.terminals.settings import DialIn, Terminal
from noroshi.devices.webhook.settings import Webhook
from noroshi.errors import InputError
from noroshi.wording.devices import DevicesText

OutputSettings = Annotated[
    BoardSettings | Mqtt | Webhook | Chat | Speech | File | Command | Terminal | DialIn,
    Field(discriminator="kind"),
]


def check_outputs(outputs: Iterable[OutputSettings]) -> None:
    """Refuse outputs that cannot stand together."""
    names: set[tuple[str | None, str]] = set()
    ports: dict[str, tuple[str, object]] = {}
    dialling: set[str] = set()
    for output in outputs:
        if (output.site, output.name) in names:
            raise InputError(DevicesText.SAME_NAME(output=output.label))
        names.add((output.site, output.name))
        if isinstance(output, DialIn):
            if output.site in dialling:
                raise InputError(DevicesText.TWO_DIAL_INS(site=output.site))
            dialling.add(output.site)
        if isinstance(output, SerialBoard):
            use = (output.kind, output.baud, output.parity, output.stop_bits)
            first, first_use = ports.setdefault(output.port, (output.label, use))
            if use != first_use:
                raise InputError(
                    DevicesText.PORT_SHARED(first=first, second=output.label, port=output.port)
                )
    if len(names) > limits.MAX_OUTPUTS:
        raise InputError(DevicesText.TOO_MANY_OUTPUTS(most=limits.MAX_OUTPUTS))
