"""A plain bar chart, as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

from gateway.markup.escaping import escape

COLOURS = ("#9aa5b1", "#2f6fb0", "#d9822b")
WIDTH, LABELS, VALUES, ROW, TOP = 720, 210, 90, 24, 44


@dataclass(frozen=True, slots=True)
class Bar:
    group: str
    series: str
    value: float
    whisker: float


def bar_chart(title: str, bars: Sequence[Bar]) -> str:
    scale = (WIDTH - LABELS - VALUES) / max((max(bar.value, bar.whisker) for bar in bars), default=1)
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
        )
        y += ROW
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" font-family="sans-serif" font-size="13">'
        f'<rect width="100%" height="100%" fill="white"/><text x="12" y="24" font-size="15">{escape(title)}</text>\n'
        + "\n".join(parts)
        + "</svg>\n"
    )
