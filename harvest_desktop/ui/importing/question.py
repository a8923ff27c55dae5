"""A question about a file, with what each answer would make of it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QPushButton

from harvest_desktop.files.options import Choice, Question
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import ComboBox, button, column, label, row

_MOST_BUTTONS = 3
_MOST_LETTERS_IN_BUTTONS = 64


def answer_words(answer: Choice) -> str:
    names = {
        ("date_order", "day"): tr("Day first"),
        ("date_order", "month"): tr("Month first"),
        ("date_order", "year"): tr("Year first"),
        ("decimal", "comma"): tr("Decimal comma"),
        ("decimal", "point"): tr("Decimal point"),
        ("swapped_dates", "mend"): tr("Swap them back"),
        ("swapped_dates", "keep"): tr("Keep them"),
        ("held_values", "drop"): tr("Leave out"),
        ("held_values", "keep"): tr("Keep"),
        ("zeros", "drop"): tr("Leave out"),
        ("zeros", "keep"): tr("Keep"),
        ("same_names", "join"): tr("The same"),
        ("same_names", "apart"): tr("Another"),
        ("repeated_hour", "first"): tr("First"),
        ("repeated_hour", "second"): tr("Second"),
    }
    value = answer.value[0] if answer.option == "sheets" else answer.value
    return ": ".join(filter(None, (names.get((answer.option, value), value or tr("None")), answer.outcome)))


class QuestionPanel(QFrame):
    """Hidden while there is nothing to ask. No answer is chosen in advance."""

    answered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "verdict")
        self.setProperty("tone", "warn")
        self._answers: tuple[Choice, ...] = ()
        self.text = label(wrap=True)
        self.buttons: list[QPushButton] = [self._button(number) for number in range(_MOST_BUTTONS)]
        self.list = ComboBox(tr("Answer"))
        self.list.setMinimumContentsLength(40)
        self.list.setPlaceholderText(tr("Choose…"))
        self.use = button(tr("Use this"), lambda: self._answer(self.list.currentIndex()))
        self.list.currentIndexChanged.connect(lambda index: self.use.setEnabled(index >= 0))
        self.setLayout(column(self.text, row(*self.buttons, self.list, self.use, None), margin=10))
        self.hide()

    def _button(self, number: int) -> QPushButton:
        return button("", lambda: self._answer(number))

    def _answer(self, number: int) -> None:
        if 0 <= number < len(self._answers):
            answer, self._answers = self._answers[number], ()
            self.answered.emit(answer)

    def ask(self, question: Question | None) -> None:
        # Hidden while it changes, or the dialog would widen to hold old and new answers together.
        self.hide()
        self._answers = question.choices if question else ()
        if question is None:
            return
        self.text.setText(f"{question.place}: {question.text}")
        texts = [answer_words(answer) for answer in self._answers]
        few = len(texts) <= _MOST_BUTTONS and sum(map(len, texts)) <= _MOST_LETTERS_IN_BUTTONS
        for number, each in enumerate(self.buttons):
            each.setText(texts[number].replace("&", "&&") if number < len(texts) else "")
            each.setVisible(few and number < len(texts))
        self.list.set_options([(text, number) for number, text in enumerate(texts)])
        self.list.setCurrentIndex(-1)
        self.use.setEnabled(False)
        self.list.setVisible(not few)
        self.use.setVisible(not few)
        self.show()
