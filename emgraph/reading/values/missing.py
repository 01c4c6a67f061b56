"""Rows that lack an end, and ``--skip-missing``."""

from emgraph.reading.request import Request

MISSING_WORDS = ("\\N", "NULL", "NA", "NaN", "None", "#N/A")
SKIP_ADVICE = "To drop such rows, use --skip-missing."


def count_skipped(request: Request, count: int) -> None:
    """Add to the summary's count of the rows that were dropped."""
    if request.skip_missing:
        request.skipped_rows += count
        rows = "1 row" if request.skipped_rows == 1 else f"{request.skipped_rows:,} rows"
        request.reading.choices["skipped"] = f"{rows} with a missing end"
