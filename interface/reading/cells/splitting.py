"""From text to cells."""

import csv
import io
import re

from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells import headers, numerals, ruled
from lifetest.reading.cells.grid import Grid
from lifetest.reading.options import Options
from lifetest.reading.result import Log, Unclear, quoted

_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", "  ": "spaces"}
_SAMPLE = 100_000  # characters
_BRACKETED = re.compile(r'(\s*+)(?:c\(|\[|\{)([\d\s.,;+eE"-]++)[)\]}]\s*')
_SENTENCE = re.compile(r"([\d\s.+]++, )([\d\s.,+]*[\d+])\.\s*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]{0,40}[)\]]| \+(?!\S))?)')


def split(text: str, options: Options, log: Log) -> Grid:
    separator, first = options.separator, 1
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        separator, text, first = separator or declared[1], text[declared.end() :], 2
    if separator in (None, " ") and (grid := ruled.table(text)):
        log.clauses.append("cells between spaces")
        return grid
    text = _with_row_names(_bare_list(text))
    if separator is None:
        sample = "\n".join(text.lstrip("\n")[:_SAMPLE].split("\n")[: 2 * headers.SEARCH_ROWS])
        if (separator := _by_header(sample, options)) is None:
            separator = _by_values(sample, options)
            if separator == " " and len(options.columns) < 2:
                text = _with_quoted_titles(text)
    rows: list[list[str]] = []
    try:
        _split_rows(text, separator, rows, strict=True)
    except csv.Error as error:
        raise DataError(
            f"Quotes must enclose whole cells, but row {len(rows) + first} is not valid CSV ({error}). "
            "Close or remove its quote."
        ) from None
    if separator == "\t":
        rows = _without_aligning_tabs(rows)
    if separator and separator != ",":
        log.clauses.append(f"cells between {_NAMES.get(separator, 'commas')}")
    return Grid(rows, range(first, len(rows) + first), separator)


def _without_aligning_tabs(rows: list[list[str]]) -> list[list[str]]:
    """Runs of tabs only align the cells if every row has as many as the header, but in other places."""
    if not any("" in row for row in rows[: headers.SEARCH_ROWS]):
        return rows
    places = {tuple(i for i, cell in enumerate(row) if cell.strip()) for row in rows}
    places = {x for x in places if len(x) > 1}  # the others are titles or empty
    if len(places) < 2 or len(set(map(len, places))) > 1:
        return rows
    return [[cell for cell in row if cell.strip()] for row in rows]


def _bare_list(text: str) -> str:
    """A list pasted from a program or a paper, without its brackets or its full stop."""
    if len(text) <= _SAMPLE and (match := _BRACKETED.fullmatch(text) or _SENTENCE.fullmatch(text)):
        return match[1] + match[2]
    return text


def _with_row_names(text: str) -> str:
    """R's `write.table` begins each row with its number in quotes, and gives that column no header."""
    match = re.match(r'("[^"\n]+"(?:[ \t]"[^"\n]+")*)\n("\d+"([ \t]).*)', text[:_SAMPLE])
    if not match:
        return text
    cells = _WORD.findall(match[2])
    numbered = len(cells) == len(_WORD.findall(match[1])) + 1 and any(unquoted for _, unquoted in cells)
    return f'"row"{match[3]}{text}' if numbered else text


def _with_quoted_titles(text: str) -> str:
    """The lines of words above a list, each quoted as one cell."""
    lines = text.split("\n", headers.SEARCH_ROWS)
    first = next((i for i, line in enumerate(lines) if numerals.begins_as_value(line.lstrip('" '))), 0)
    return "\n".join([*(f'"{line.replace('"', "")}"' for line in lines[:first]), *lines[first:]])


def _split_rows(text: str, separator: str, rows: list[list[str]], strict: bool = False) -> list[list[str]]:
    """Add the text's rows to `rows`, which after an error shows how far it got."""
    if separator == " ":
        rows.extend([a or b for a, b in _WORD.findall(line)] for line in text.split("\n"))
    elif separator in ("  ", ", "):
        gap = re.compile(r"\s{2,}" if separator == "  " else r",(?:\s+|$)")
        rows.extend(gap.split(line.strip()) for line in text.split("\n"))
    else:
        if '" ' in text:
            text = re.sub(rf'" +(?={re.escape(separator or chr(0))}|\n|$)', '"', text)
        lines = io.StringIO(text, newline="\n")
        rows.extend(csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True, strict=strict))
    return rows


def _sampled(sample: str, separator: str) -> list[list[str]]:
    try:
        rows = _split_rows(sample, separator, [])
    except csv.Error:
        return []
    return [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]


def _by_header(sample: str, options: Options) -> str | None:
    """The separator under which a header has most known names, and the rows below have several cells."""
    whole = _sampled(sample, "")
    best, most = None, 0
    for separator in ("\t", ";", "|", ",", "  ", " "):
        if separator not in sample:
            continue
        rows = _sampled(sample, separator)
        at = headers.find(rows, options)
        if at is None or len(rows[at]) < 2 or all(len(row) < 2 for row in rows[at + 1 :] or rows):
            continue
        if separator.isspace() and separator != "\t":
            one_name = at < len(whole) and headers.score(whole[at], options)  # as "Failure time" is
            tabbed = all("\t" in line for line in sample.strip().split("\n")[-3:])
            if best or one_name or tabbed or all(len(row) != len(rows[at]) for row in rows[at + 1 :]):
                continue
        if (score := headers.score(rows[at], options)) > most:
            best, most = separator, score
    return best


def _by_values(sample: str, options: Options) -> str:
    """The separator of a text with no header, or with the header of one column."""
    lines = [line.strip() for line in sample.split("\n") if line.strip()]
    values = [line for line in lines if numerals.begins_as_value(line.lstrip('"'))]
    values = values[bool(values and headers.score(values[:1], options)) :]  # such as "10^6 cycles"
    headed = bool(values) and values[0] != lines[0]
    values = values or lines[len(lines) // 2 :]
    bare = "\n".join(re.sub(r'"[^"]*"', "0", line) for line in values)
    for separator in ("\t", ";", "|"):
        if separator in bare:
            return separator
    commas = {line.count(",") for line in lines[: max(2, len(lines) - 1)]}  # the last may be cut short
    if len(commas) == 1 and min(commas) > 1 and len(lines) > 1 and re.match(r"[^\W\d][^,]*,\S", lines[0]):
        return ","
    above = lines[lines.index(values[0]) - 1] if headed else ""
    names = "," in above and not headers.score([above], options)  # but "Time, hours" is one name
    if names and options.decimal != "," and all("," in line for line in bare.split("\n")):
        return ","
    if all(numerals.is_number(line.strip('"')) for line in values) and _one_a_line(bare, headed, options):
        return ""
    if re.search(r", |,$", bare, re.MULTILINE):
        return ", " if options.decimal == "," or re.search(r"\d,\d.*, |, .*\d,\d", bare) else ","
    if "," in bare and options.decimal != "," and not re.search(r"\d \d", bare):
        # Under a header of one name, a comma is inside a number, unless a line has many.
        several = not headed or names or re.search(r",.*,|,[01]$", bare)
        return "," if several or len(values) == 1 else ""
    # If most lines are single numbers, a line such as "12 or so" is one invalid cell, not three cells.
    worded = headed and 2 * sum(map(numerals.is_number, values)) >= len(values) > 1
    return " " if re.search(r"[\d+] +[\w.]", bare) and (not worded or options.columns) else ""


def _one_a_line(bare: str, headed: bool, options: Options) -> bool:
    """Whether lines that could each be one number are so: "12,1" may also be a time and a status."""
    lines = bare.split("\n")
    marked = [line for line in lines if re.search(r"\d[, ]\d", line)]
    if not marked or len(options.columns) > 1 or options.columns.get("time") == "all":
        return not marked
    if len(lines) == 1:
        if len(re.split(r"[, ]", bare)) == 2 and not options.decimal:
            raise Unclear(
                f"The only row of values, {quoted(bare)}, may be one number or two. Give "
                f"{options.say_columns(time='all')} for two, or the decimal mark, as in "
                f"{options.say('decimal', '.')}, for one.",
                [{"columns": {"time": "all"}}, {"decimal": "."}, {"decimal": ","}],
            )
        return len(re.split(r"[, ]", bare)) == 2
    flags = all(re.search(r",[01]$|^\d+,\d+,[\d,]+$", line) for line in marked)  # or a list of hundreds
    ragged = len(marked) < len(lines)
    return bool(options.decimal) or (headed and ragged) or ((headed or ragged) and not flags)
