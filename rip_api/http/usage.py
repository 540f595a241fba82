"""The route for totals of what has been printed."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from rip_api.http.common import PLAIN_TEXT, Services
from rip_api.http.downloads import attachment
from rip_api.http.roles import Asker, allow
from rip_workers.base.text.writing import as_csv
from rip_workers.queue.state import ledger
from rip_workers.queue.state.ledger import Grouping

router = APIRouter(prefix="/api/v1/usage", tags=["usage"])
Only = Annotated[str | None, Query(pattern=PLAIN_TEXT, max_length=1000, description="Only this one.")]


class Total(BaseModel, extra="allow"):
    """It starts with the values that it is the total for. An empty one stands for none."""

    jobs: int = Field(description="Each printing counts.")
    reprints: int = Field(description="How many of those repeated earlier work.")
    pieces: int
    length_mm: float
    square_metres: float
    millilitres: float
    grams: float
    cost: float
    reprint_cost: float = Field(description="The part of the cost that the reprints had.")


@router.get("", response_model=list[Total], responses={200: {"content": {"text/csv": {}}}})
@allow("sender")
def usage(
    request: Request,
    services: Services,
    asker: Asker,
    by: Annotated[list[Grouping] | None, Query(description="Repeat it for finer rows. By default, month.")] = None,
    month: Annotated[
        str | None, Query(pattern=r"^[0-9]{4}-[0-9]{2}$", description="Only this one, such as 2027-01.")
    ] = None,
    printer: Only = None,
    user: Only = None,
    order: Only = None,
    kind: Annotated[
        Literal["json", "csv"] | None, Query(alias="format", description="Or send Accept: text/csv.")
    ] = None,
) -> Response:
    """Totals that outlive their jobs. A sender gets only their own."""
    groups: list[Grouping] = list(dict.fromkeys(by or ["month"]))
    given: dict[Grouping, Any] = {"month": month, "printer": printer, "user": asker.only_own or user, "order": order}
    with services.database.read() as connection:
        rows = ledger.totals(connection, groups, {name: value for name, value in given.items() if value is not None})
    if kind == "csv" or (not kind and "text/csv" in request.headers.get("accept", "")):
        headings = [*groups, *Total.model_fields]
        data = as_csv(headings, ([row[name] for name in headings] for row in rows))
        return attachment(f"usage-by-{'-'.join(groups)}.csv", iter([data]))
    return JSONResponse(rows)
