"""Whose jobs a request may see."""


async def current_owner() -> str:
    """The owner of the jobs that this request makes and reads. All callers are one owner."""
    return "default"
