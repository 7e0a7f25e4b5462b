"""A dialog that asks for a line of text. Under GTK, Basic's InputBox takes an underscore for a shortcut."""

from __future__ import annotations

import textwrap
from typing import Any

from .office import service

#: In a dialog's own units: a quarter of a letter across, and an eighth of a line down.
_WIDTH, _MARGIN, _LINE, _FIELD, _BUTTON = 280, 8, 9, 14, 50
_OK, _CANCEL = 1, 2


def question_dialog(question: str, default: str, window: Any) -> Any:
    model = service("com.sun.star.awt.UnoControlDialogModel")

    def add(kind: str, name: str, box: tuple[int, int, int, int], **settings: Any) -> None:
        control = model.createInstance(f"com.sun.star.awt.UnoControl{kind}Model")
        control.PositionX, control.PositionY, control.Width, control.Height = box
        for setting, value in settings.items():
            setattr(control, setting, value)
        model.insertByName(name, control)

    height = _LINE * sum(len(textwrap.wrap(line, _WIDTH // 4)) or 1 for line in question.split("\n"))
    add(
        "FixedText",
        "question",
        (_MARGIN, _MARGIN, _WIDTH, height),
        Label=question,
        MultiLine=True,
        NoLabel=True,
    )
    top = height + 2 * _MARGIN
    add("Edit", "reply", (_MARGIN, top, _WIDTH, _FIELD), Text=default)
    top += _FIELD + _MARGIN
    left = _WIDTH - 2 * _BUTTON
    add("Button", "ok", (left, top, _BUTTON, _FIELD), PushButtonType=_OK, DefaultButton=True)
    add("Button", "cancel", (left + _BUTTON + _MARGIN, top, _BUTTON, _FIELD), PushButtonType=_CANCEL)
    model.Title, model.Width, model.Height = "robust2s", _WIDTH + 2 * _MARGIN, top + _FIELD + _MARGIN
    dialog = service("com.sun.star.awt.UnoControlDialog")
    dialog.setModel(model)
    dialog.setVisible(False)
    dialog.createPeer(window.getToolkit(), window)
    return dialog


def ask(question: str, default: str, window: Any) -> str:
    dialog = question_dialog(question, default, window)
    try:
        return dialog.getControl("reply").getText() if dialog.execute() else ""
    finally:
        dialog.dispose()
