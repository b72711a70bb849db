"""Refusals of a request's query."""

from fastapi import Request
from fastapi.exceptions import RequestValidationError


async def refuse_repeats(request: Request) -> None:
    """Refuse a repeated query parameter on any route. Using only one of its values would mislead."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:
            raise invalid(name, f"Give {name} once")


def invalid(name: str, remedy: str) -> RequestValidationError:
    return RequestValidationError([{"loc": ("query", name), "msg": remedy, "type": "value_error"}])
