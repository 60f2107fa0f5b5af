"""The base of what people send to the console."""

from pydantic import BaseModel, ConfigDict


class Form(BaseModel):
    """An unknown key is refused: a misspelt `drill` must never pass for its default."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
