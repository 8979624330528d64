"""Whose jobs a request may see."""

from fastapi import Request


async def current_owner(request: Request) -> str:
    """The owner of the jobs that this request makes and reads, as the gate found it."""
    owner: str = request.state.owner
    return owner
