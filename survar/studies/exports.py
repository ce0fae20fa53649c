"""Tables as spreadsheets, and a study as a script. Users' text stays text in all of them."""

import io
import re
from typing import Any

import pandas as pd

from survar_core.common.parameters import Method
from survar_core.engine.response import Response

from ..reading.sources import Example, Generated
from .study import Study

STUDY_FILE = "survar-study.json"
#: Text that a spreadsheet would run as a formula. The reader takes the guard off again.
FORMULA = r"[=+@\t\r]|-(?![0-9.]+(?:[eE][+-]?[0-9]+)?$)."


def to_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, for Excel. An apostrophe guards text that looks like a formula."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value

    table = table.copy()
    for place, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            table.isetitem(place, column.map(guarded))
    return table.rename(columns=guarded).to_csv(index=False).encode("utf-8-sig")


def to_xlsx(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with pd.ExcelWriter(file, engine="xlsxwriter", engine_kwargs={"options": options}) as writer:
        table.to_excel(writer, index=False, freeze_panes=(1, 0))
        sheet = writer.sheets["Sheet1"]
        for column, name in enumerate(table):  # {=…} is taken for a formula whatever the options
            for row, value in enumerate([name, *table[name]]):
                if isinstance(value, str) and value.startswith("{="):
                    sheet.write_string(row, column, value)
        sheet.autofit()
    return file.getvalue()


def needs_study_file(study: Study) -> bool:
    source = study.source
    is_plain = source.size_cure == "keep" and not source.has_stand_in
    is_plain &= source.size is None and source.original.y is not None
    return not (is_plain and isinstance(source.origin, Example | Generated))


def to_script(study: Study, which: str = "compare") -> str:
    """Returns Python that prints the study's table for "compare" or for "sweep"."""
    settings, origin, lines = study.settings, study.source.origin, _population(study)
    axes, options = [], {}
    if which == "sweep":
        settings = settings.replace(replicates=study.sweep.replicates)
        values = (f"{name!r}: {_values(it)}" for name, it in study.sweep_values.items())
        axes = [f"    {{{', '.join(values)}}},"]
        if study.generator is not None and isinstance(origin, Generated):
            lines = [f"population = {origin.generator.key!r}  # generated afresh at each point"]
            options = {
                "parameters": vars(origin.generator),
                "population_seed": origin.seed,
                "populations": study.sweep.populations,
            }
    options |= {"replicates": settings.replicates, "seed": settings.seed} | settings.changed()
    has_adjustments = not all(isinstance(it, str) for it in settings.point)
    return "\n".join(
        [
            "import sys",
            "",
            "import survar as sv",
            "from survar import designs, variance" + ", weighting" * has_adjustments,
            "",
            *lines,
            f"table = sv.{which}(",
            "    population,",
            *_listing("designs", study.designs),
            *_listing("variance", study.estimators),
            *axes,
            *(f"    {name}={_code(value)}," for name, value in options.items()),
            ")",
            'if hasattr(sys.stdout, "reconfigure"):  # the table has letters such as π',
            '    sys.stdout.reconfigure(encoding="utf-8")',
            "print(table.to_csv(index=False))",
            "",
        ]
    )


def _code(value: Any) -> str:
    """Returns Python for an option. A list that holds adjustments has a line for each."""
    if isinstance(value, Method):
        return value.code("sv" if isinstance(value, Response) else "weighting")
    if isinstance(value, tuple) and any(isinstance(it, Method) for it in value):
        return "\n".join(["[", *(f"        {_code(it)}," for it in value), "    ]"])
    return repr(list(value) if isinstance(value, tuple) else value)


def _population(study: Study) -> list[str]:
    source, origin = study.source, study.source.origin
    if needs_study_file(study):
        return [
            "# The frame is in the saved study, which must be in the same folder.",
            f"population = sv.open_study({STUDY_FILE!r}).population",
        ]
    if isinstance(origin, Generated):
        values = vars(origin.generator) | {"seed": origin.seed}
        lines = [f"population = sv.generate({origin.generator.key!r}{_keywords(values)})"]
    elif isinstance(origin, Example):
        lines = [f"population = sv.example({origin.name!r}{_keywords(origin.arguments)})"]
    if source.stream_rho is not None:
        lines.append(f"population = sv.rescale_residuals(population, rho={source.stream_rho!r})")
    if source.x_mean is not None:
        lines.append(
            f"population = sv.shifted(population, {source.x_mean!r}, {source.y_mean!r}{'' if source.rho is None else f', {source.rho!r}'})"
        )
    return lines


def _values(values: list[float]) -> str:
    whole = [int(it) if it.is_integer() else it for it in values]
    if len(whole) > 3 and whole == list(
        consecutive := range(int(whole[0]), int(whole[0]) + len(whole))
    ):
        return repr(consecutive)
    return repr(whole)


def _keywords(values: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in values.items())


def _listing(module: str, methods: tuple[Method, ...]) -> list[str]:
    return ["    [", *(f"        {method.code(module)}," for method in methods), "    ],"]
