"""A comparison's folder: its tables, its report, and a result for each run."""

import json
from functools import partial
from pathlib import Path
from typing import Any

from mineopt.io.folders import OutputFolder, claim, write_recorded
from mineopt.io.result_file import read_result
from mineopt.io.results import FILES as RESULT_FILES
from mineopt.io.results import write_result
from mineopt.io.tables.formulas import guard_table
from mineopt.io.writing import Writer, write_file, writes
from mineopt.results.comparison import Comparison
from mineopt.results.result import Result
from mineopt.runtime.versions import FORMAT_VERSION, refuse_newer

RECORD = "comparison.json"
FILES = (RECORD, "comparison.csv", "comparison.parquet", "comparison.html")


class ComparisonFolder:
    def __init__(self, output: OutputFolder) -> None:
        self._output, self._path = output, output.asked
        claim(self._path, FILES, _recorded)

    def finished(self, name: str) -> dict[str, Any] | None:
        """Return the row of the run with this fingerprint, if it is here."""
        folder = self._path / "runs" / name
        try:
            row: dict[str, Any] = json.loads((folder / "row.json").read_text("utf-8"))
        except (OSError, ValueError):
            return None
        return row if (folder / "result.nc").is_file() else None

    def result(self, name: str) -> Result:
        """Read the result of a finished run."""
        return read_result(self._path / "runs" / name / "result.nc")

    def keep(self, name: str, row: dict[str, Any], result: Result) -> dict[str, Any]:
        """Save a run. Its row is written last, and so marks it as finished."""
        output = OutputFolder(self._path / "runs" / name)
        output.write(partial(write_result, result), RESULT_FILES)
        inside = output.path.is_relative_to(self._path)
        place = output.path.relative_to(self._path) if inside else output.path
        row = row | {"run": place.as_posix()}
        write_file(output.path / "row.json", writes(_json(row)))
        return row

    def write(self, comparison: Comparison, page: str) -> None:
        record = {"mineopt": "comparison", "format_version": FORMAT_VERSION}
        table, runs = comparison.table, comparison.summary()
        writers: list[Writer] = [
            partial(guard_table(table).to_csv, index=False, lineterminator="\n"),
            partial(table.to_parquet, index=False),
            writes(page + "\n"),
        ]

        def write_record(path: Path, checksums: dict[str, str]) -> None:
            writes(_json(record | {"runs": runs, "checksums": checksums}))(path)

        def tables(folder: Path) -> list[Path]:
            claim(folder, FILES, _recorded)
            named = dict(zip(FILES[1:], writers, strict=True))
            return write_recorded(folder / RECORD, write_record, named)

        self._output.write(tables, FILES)


def _recorded(folder: Path) -> dict[str, str | None]:
    try:
        record = json.loads((folder / RECORD).read_text("utf-8"))
        version = record["format_version"] if record["mineopt"] == "comparison" else None
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    refuse_newer(version or 1, folder / RECORD)
    return {name: record.get("checksums", {}).get(name) for name in FILES} if version else {}


def _json(value: Any) -> str:
    return json.dumps(value, indent=2, default=str) + "\n"
