"""An answer's table, with the fields around it."""

import html
import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self, cast

import pyarrow as pa

if TYPE_CHECKING:
    import pandas
    import polars

SHOWN_ROWS = 10
ROW_NUMBERS = {"_row", "_exemplar", "_grouping"}
COUNTS = {"_count", "_count_a", "_count_b"}


class Answer:
    """A table. `answer["count"]` is one of the fields that the API sends around it."""

    def __init__(self, table: pa.Table, fields: dict[str, Any]) -> None:
        self._table = table
        self.fields = fields

    @classmethod
    def _from_arrow(cls, content: bytes) -> Self:
        table = pa.ipc.open_stream(content).read_all()
        fields = json.loads(table.schema.metadata[b"sketchd"])
        # They come as floats, for JavaScript's sake.
        whole = ROW_NUMBERS if fields.get("total_weight") is not None else ROW_NUMBERS | COUNTS
        for at, name in enumerate(table.column_names):
            if name in whole or name.startswith("_bin:"):
                with suppress(pa.ArrowInvalid):
                    table = table.set_column(at, name, table.column(at).cast(pa.int64()))
        return cls(table.replace_schema_metadata(), fields)

    @property
    def version(self) -> str:
        """Give it to `Dataset.at` for more about the same rows."""
        return str(self.fields["version"])

    @property
    def warnings(self) -> list[str]:
        return list(self.fields.get("warnings", []))

    def to_arrow(self) -> pa.Table:
        return self._table

    def to_pandas(self) -> "pandas.DataFrame":
        frame = cast("pandas.DataFrame", self._table.to_pandas())
        # Integers with gaps become floats, which would round large ones.
        for name, values in zip(self._table.column_names, self._table.columns, strict=True):
            if values.type == pa.int64() and values.null_count and (frame[name].abs() >= 2**53).any():
                frame[name] = values.to_pandas(integer_object_nulls=True).astype("Int64")
        return frame

    def to_polars(self) -> "polars.DataFrame":
        import polars

        return polars.DataFrame(self._table)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.__arrow_c_stream__(requested_schema)

    def __getitem__(self, field: str) -> Any:
        if field not in self.fields:
            raise KeyError(f"{field!r} is none of the fields {list(self.fields)}. For a column, use .to_pandas().")
        return self.fields[field]

    def __contains__(self, field: object) -> bool:
        return field in self.fields

    def __len__(self) -> int:
        return int(self._table.num_rows)

    def __repr__(self) -> str:
        of_all = f" for {self.fields['total_rows']:,}" if "total_rows" in self.fields else ""
        names = self._table.column_names
        listed = ", ".join(names[:12]) + (f" and {len(names) - 12:,} more" if len(names) > 12 else "")
        return f"<{type(self).__name__}: {len(self):,} rows{of_all}, with {listed}>"

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Any) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

        head = self._table.select(range(min(self._table.num_columns, 30))).slice(0, SHOWN_ROWS)
        rows = "".join(line("td", row.values()) for row in head.to_pylist())
        return f"<p>{html.escape(repr(self)[1:-1])}</p><table>{line('th', head.column_names)}{rows}</table>"


class Sketch(Answer):
    """The exemplars: real rows, each with its `_row`, the `_count` that it stands for, and their `_radius`."""

    @property
    def fit(self) -> dict[str, Any]:
        """The `radius`, and each column's `offset`, `unit` and `fill`, which define the distance."""
        return dict(self.fields["fit"])

    @property
    def columns(self) -> list[str]:
        """The chosen columns, best first. If no choice was asked for, all that are shown."""
        selection = self.fields.get("selection")
        return [column["name"] for column in selection["selected"]] if selection else list(self.fields["columns"])

    @property
    def correlation(self) -> float:
        """Between distances in the chosen columns and those in all."""
        selection = self.fields.get("selection")
        return float(selection["correlation"]) if selection and selection["correlation"] is not None else 1.0


class Comparison(Answer):
    """A row for each column, with its `distance` from 0 to 1 and its `p_value`, the most changed first."""

    @property
    def joint(self) -> dict[str, float | None]:
        """The `distance` and `p_value` of all the columns of the distance at once."""
        return dict(self.fields["joint"])
