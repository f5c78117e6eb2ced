"""Tables for a manuscript. They need `booktabs` and nothing else."""

import re
import unicodedata

from fuzzyqp_report.document import Table

_SPECIAL = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    # At the start of a row these would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
    "-": "-{}",
    "–": "--",
    "—": "---",
    "’": "'",
    "…": r"\ldots{}",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "²": "$^2$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_SPECIAL |= {letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστφχψω", _GREEK.split(), strict=True)}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def escape(text: str) -> str:
    return "".join(map(_escape_letter, unicodedata.normalize("NFC", text)))


def _escape_letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if letter.isspace() or " " < letter <= "~":
        return " " if letter.isspace() else letter
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return f"{{[}}U+{ord(letter):04X}]"  # pdfLaTeX would stop at it


def _number(text: str) -> str:
    if match := re.fullmatch(r"(< )?(-?[\d.]+)e([+-]?\d+)", text):
        return f"${match[1] or ''}{match[2]} \\times 10^{{{int(match[3])}}}$"
    return "$-$" + escape(text[1:]) if text.startswith("-") else escape(text)


def latex_table(table: Table) -> str:
    rows = [
        " & ".join((_number if column.show else escape)(cell) for column, cell in zip(table.columns, row, strict=True))
        for row in table.shown
    ]
    cut = f" The first {len(rows)} of {len(table.rows):,} rows." if len(rows) < len(table.rows) else ""
    wide = len(table.columns) > 7
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}[htbp]",
            r"\centering" + (r"\footnotesize\setlength{\tabcolsep}{3pt}" if wide else r"\small"),
            rf"\caption{{{escape(table.caption + cut)}}}",
            rf"\label{{tab:{table.slug}}}",
            rf"\begin{{tabular}}{{{''.join('r' if column.show else 'l' for column in table.columns)}}}",
            r"\toprule",
            " & ".join(escape(column.heading) for column in table.columns) + r" \\",
            r"\midrule",
            *(row + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )
