"""Plain bar charts, as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

from domain.text import shorten
from gateway.markup.escaping import escape

COLOURS = ("#9aa5b1", "#2f6fb0", "#d9822b")
WIDTH, LABELS, VALUES, NOTES, ROW, TOP = 720, 250, 90, 170, 24, 44


@dataclass(frozen=True, slots=True)
class Bar:
    group: str
    series: str
    value: float
    whisker: float
    note: str = ""


def bar_chart(title: str, bars: Sequence[Bar]) -> str:
    scale = (WIDTH - LABELS - VALUES - NOTES) / (max((max(bar.value, bar.whisker) for bar in bars), default=0) or 1)
    series, parts, y = list(dict.fromkeys(bar.series for bar in bars)), [], TOP
    for index, bar in enumerate(bars):
        if index == 0 or bar.group != bars[index - 1].group:
            y += ROW // 2
            parts.append(f'<text x="12" y="{y}" font-weight="bold">{escape(bar.group)}</text>')
        colour, end = COLOURS[series.index(bar.series) % len(COLOURS)], LABELS + bar.whisker * scale
        parts.append(
            f'<text x="{LABELS - 8}" y="{y}" text-anchor="end">{escape(bar.series)}</text>'
            f'<rect x="{LABELS}" y="{y - 13}" width="{bar.value * scale:.1f}" height="17" fill="{colour}"/>'
            f'<path d="M{LABELS} {y - 4.5}H{end:.1f}m0 -5v10" stroke="{colour}" stroke-width="2"/>'
            f'<text x="{end + 8:.1f}" y="{y}">{bar.value:.1f} / {bar.whisker:.1f}</text>'
            f'<text x="{WIDTH - 12}" y="{y}" text-anchor="end">{escape(bar.note)}</text>'
        )
        y += ROW
    return _framed(title, parts, y)


def grouped_chart(title: str, series: Sequence[str], rows: Sequence[tuple[str, Sequence[float | None]]]) -> str:
    """Each row is a label, and a value or None for each of the series."""
    scale = (WIDTH - LABELS - VALUES) / (max((value or 0 for _, values in rows for value in values), default=0) or 1)
    colours, parts, y = (*COLOURS[1:], COLOURS[0]), [], TOP + ROW
    for index, name in enumerate(series):
        x = 12 + index * WIDTH // len(colours)
        parts.append(
            f'<circle cx="{x + 6}" cy="{TOP - 2}" r="6" fill="{colours[index]}"/>'
            f'<text x="{x + 18}" y="{TOP + 2}">{escape(name)}</text>'
        )
    for label, values in rows:
        parts.append(f'<text x="{LABELS - 8}" y="{y + 12}" text-anchor="end">{escape(shorten(label, 28))}</text>')
        for colour, value in zip(colours, values, strict=False):
            if value is not None:
                parts.append(
                    f'<rect x="{LABELS}" y="{y}" width="{value * scale:.1f}" height="15" fill="{colour}"/>'
                    f'<text x="{LABELS + value * scale + 6:.1f}" y="{y + 12}">{value}</text>'
                )
            y += 17
        y += ROW // 3
    return _framed(title, parts, y)


def _framed(title: str, parts: list[str], y: int) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" font-family="sans-serif" font-size="13">'
        f'<rect width="100%" height="100%" fill="white"/><text x="12" y="24" font-size="15">{escape(title)}</text>\n'
        + "\n".join(parts)
        + "</svg>\n"
    )
