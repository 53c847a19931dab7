"""What a submission may use."""

from pydantic import BaseModel, Field

NOT_SANDBOXED = "not sandboxed"


class Limits(BaseModel, frozen=True):
    """`seconds` is for one fit or one pass; the rest are megabytes."""

    seconds: float = Field(default=3600.0, gt=0, allow_inf_nan=False)
    memory: int = Field(default=8192, gt=0, le=2**30)
    reply: int = Field(default=256, gt=0)
    output: int = Field(default=4, ge=0)
