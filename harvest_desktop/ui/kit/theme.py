"""Light and dark looks: one set of named colours feeds the palette, the style sheet and the charts."""

from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from harvest_desktop.bundled import RESOURCES
from harvest_desktop.keyed import PROTEIN


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str
    raised: str
    border: str
    edge: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    selected: str
    good: str
    good_soft: str
    warn: str
    warn_soft: str
    bad: str
    bad_soft: str
    protein: str
    impurity: str
    series: tuple[str, ...]  # told apart with any colour vision

    def urgent(self, urgency: str) -> tuple[str, str]:
        """Ink and ground. Colour is kept for what needs somebody."""
        return {"now": (self.bad, self.bad_soft), "soon": (self.warn, self.warn_soft)}.get(
            urgency, (self.text, self.surface)
        )

    def of(self, role: str) -> str:
        """A channel's colour. Only one attribute is charted at a time, so all share one."""
        return self.protein if role == PROTEIN else self.impurity


LIGHT = Colours(
    window="#eef0f3",
    surface="#ffffff",
    raised="#f5f6f8",
    border="#d8dce2",
    edge="#a9b1bc",
    text="#1b222b",
    muted="#566170",
    faint="#b9c0ca",
    accent="#1d5fa8",
    on_accent="#ffffff",
    selected="#dde9f7",
    good="#17703f",
    good_soft="#dff2e6",
    warn="#855400",
    warn_soft="#fdf1d6",
    bad="#b3261e",
    bad_soft="#fbe3e1",
    protein="#1d5fa8",
    impurity="#7a4a9e",
    series=("#0072b2", "#d55e00", "#009e73", "#b0559a", "#b88600", "#3aa0dc", "#555555"),
)
DARK = Colours(
    window="#171a1f",
    surface="#22262d",
    raised="#2b3038",
    border="#373d47",
    edge="#646e7c",
    text="#e7eaee",
    muted="#a3adba",
    faint="#566070",
    accent="#74b1f3",
    on_accent="#0f1a27",
    selected="#2a3f58",
    good="#6ed49a",
    good_soft="#1b3a29",
    warn="#f2c263",
    warn_soft="#3f3418",
    bad="#f79089",
    bad_soft="#47231f",
    protein="#74b1f3",
    impurity="#c7a0e8",
    series=("#56b4e9", "#f28e45", "#3fcf9f", "#e596cd", "#f0d642", "#9aa8ff", "#c4c4c4"),
)

_SMALLEST_POINT_SIZE = 10
_current = LIGHT


def colours() -> Colours:
    """Read them when drawing: the session's `changed` follows every change of theme."""
    return _current


def apply_theme(app: QApplication, dark: bool) -> None:
    global _current
    _current = c = DARK if dark else LIGHT
    role = QPalette.ColorRole
    palette = QPalette(QColor(c.raised), QColor(c.window))
    for colour, roles in (
        (c.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (c.surface, (role.Base, role.ToolTipBase)),
        (c.raised, (role.AlternateBase,)),
        (c.accent, (role.Highlight, role.Link, role.Accent)),
        (c.on_accent, (role.HighlightedText,)),
        (c.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.edge))
    app.setStyleSheet("")
    app.setStyle("Fusion")
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), _SMALLEST_POINT_SIZE))
    app.setFont(font)
    app.setPalette(palette)
    sheet = Template((RESOURCES / "style.qss").read_text(encoding="utf-8"))
    app.setStyleSheet(sheet.substitute(asdict(c), resources=RESOURCES.as_posix()))
