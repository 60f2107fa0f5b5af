"""`noroshi backup`: copy a running node's data."""

from pathlib import Path
from typing import Annotated

import typer

from noroshi.cli.common.loading import ConfigOption, DataOption, data_folder
from noroshi.cli.common.output import JsonFlag, new_app, out, print_json
from noroshi.console.backup import back_up

app = new_app()


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(metavar="NEW_DIR")],
    data: DataOption = None,
    config: ConfigOption = None,
    json: JsonFlag = False,
) -> None:
    """Copy the data folder, consistently, while the node runs. A damaged one is refused.

    To restore, serve from the copy. It starts quiet, unless `serve` is given --resume.
    """
    names = back_up(data_folder(data, config), target)
    if json:
        print_json({"backup": str(target), "files": names})
    else:
        out.print(f"Copied {', '.join(names)} to {target}.", soft_wrap=True)
