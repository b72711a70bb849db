"""Refusals of a request's query."""

from fastapi import Request
from fastapi.exceptions import RequestValidationError


async def refuse_repeats(request: Request) -> None:
    """For every route: to answer for one of two values would pass it off as the answer for both."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:
            raise invalid(name, f"Give {name} once")


def invalid(name: str, remedy: str) -> RequestValidationError:
    return RequestValidationError([{"loc": ("query", name), "msg": remedy, "type": "value_error"}])
