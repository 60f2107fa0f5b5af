"""The settings of an output that writes files."""

from typing import Literal

from pydantic import Field

from noroshi.devices.base_settings import BaseOutput
from noroshi.settings import ConfigPath


class File(BaseOutput):
    driver = "noroshi.devices.files.output:FileOutput"

    kind: Literal["file"] = Field("file", description="A JSON file for each report and signal.")
    timeout_s: float = Field(5.0, gt=0, le=30, description="How long one attempt may take.")
    folder: ConfigPath = Field(description="Where the files appear.")
    reports: bool = Field(True, description="Write every report's figures, not only signals.")
    keep: int = Field(10_000, ge=1, description="How many of its newest files to keep.")
