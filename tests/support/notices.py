"""What holds for the notices of every answer."""

import re


def assert_noticed(answer):
    """Each warning or note, at any depth, is the message of a notice of its level, and then its remedy."""
    if isinstance(answer, dict) and "warnings" in answer:
        for level in ("warning", "note"):
            notices = [one for one in answer["notices"] if one["level"] == level]
            for text, notice in zip(
                answer.get(f"{level}s", []), notices, strict=level == "warning" or "notes" in answer
            ):
                assert set(notice) == {"code", "level", "message", "field", "choices"}
                assert re.fullmatch("[a-z][a-z0-9_]*", notice["code"])
                assert text.replace("`", "").startswith(notice["message"].replace("`", ""))
                assert notice["code"] == "uncoded" or not re.search("`|--[a-z]", notice["message"])
                assert notice["field"] is None or f"{notice['field'].rpartition('/')[2]}`" in text
    for inner in answer.values() if isinstance(answer, dict) else answer if isinstance(answer, list) else ():
        assert_noticed(inner)
