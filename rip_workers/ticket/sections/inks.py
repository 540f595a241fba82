"""Keys for separating colour into inks."""

from typing import Annotated

from pydantic import Field, PlainSerializer, PlainValidator

from rip_workers.ticket.fields import Section, text_schema
from rip_workers.ticket.inkset import InkSet, parse_inks

Inks = Annotated[InkSet, PlainValidator(parse_inks), PlainSerializer(str), text_schema("CMYK,Varnish")]


class InkKeys(Section):
    TITLE = "Inks"

    inks: Inks = Field(
        InkSet(),
        description="K, CMY, CMYK, CcMmY, CcMmYK, CcMmYy or CcMmYyK, then spots by name, or all: CMYK,Varnish.",
    )
