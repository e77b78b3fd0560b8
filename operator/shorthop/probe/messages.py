"""What the collector and a probe say to each other over HTTP.

    POST /ticket    nonce      ->  ticket
    POST /measure   Request    ->  Report

Every body is sealed. A reply's seal covers the request that it answers.
"""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, IPvAnyAddress

from shorthop.probe.signing import NONCE_BYTES, SIGNATURE_BYTES, TICKET_BYTES

MAX_PEERS = 64
"""The most probes that one probe exchanges packets with in a round."""
MAX_BODY_BYTES = 64 * 1024

Ticket = Annotated[bytes, Field(min_length=TICKET_BYTES, max_length=TICKET_BYTES)]


class Message(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


class Peer(Message):
    """A probe to ping, with the ticket that it issued in this round."""

    host: IPvAnyAddress
    port: int = Field(ge=1, le=65535)
    ticket: Ticket


class Request(Message):
    ticket: Ticket
    nonce: bytes = Field(min_length=NONCE_BYTES, max_length=NONCE_BYTES)
    peers: list[Peer] = Field(max_length=MAX_PEERS)


class Report(Message):
    round_trips_ms: list[list[Annotated[float, Field(ge=0)]]]
    """For each peer of the request, one sample for each ping that came back."""


def reply_purpose(request: bytes) -> str:
    """What the reply to a sealed request is sealed for, so that it answers no other."""
    return f"reply {request[:SIGNATURE_BYTES].hex()}"
