"""An explorer that is played in turns, so that the reader can be the controller."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from course_lib.arguments import whole
from course_lib.views.explorer import Choice, Explorer, Slider, View


def play(button: str, turns: int, **controls: Slider | Choice) -> Callable[[View], "Game"]:
    """Like `explore`, with a button that commits the present settings as the next move.

    The function's first argument is the list of moves so far, each a dict of settings.
    `button` is the button's text, and the game ends after `turns` moves.

    >>> from course_lib import Panel, Slider
    >>> @play("Add", 3, size=Slider("size", 0, 9, 4, step=1))
    ... def pile(moves, size):
    ...     total = sum(move["size"] for move in moves)
    ...     return Panel("turn", "total").points(len(moves), total), {"total": total}
    <Explorer: size = 4 | total: 0>
    >>> pile.move_button.click()
    >>> pile.readout
    {'total': 4}
    """

    def show(view: View) -> Game:
        game = Game(view, controls, button, turns)
        display(game)
        return game

    return show


class Game(Explorer):
    """An explorer with a list of moves. Reset starts a new game."""

    def __init__(
        self, view: View, controls: Mapping[str, Slider | Choice], button: str, turns: int
    ) -> None:
        self.moves: list[dict[str, Any]] = []
        self.turns = whole("turns", turns, least=1)
        self.move_button = widgets.Button(description=button, button_style="primary")
        self.move_button.layout.width = "148px"
        self.move_button.on_click(lambda _: self.move())
        super().__init__(lambda **values: view(self.moves, **values), controls, self.move_button)

    def move(self) -> None:
        """Play one turn with the present settings."""
        if len(self.moves) < self.turns:
            self.moves.append(self.values)
            self.redraw()
        self.move_button.disabled = len(self.moves) == self.turns

    def reset(self) -> None:
        """Start again."""
        self.moves.clear()
        self.move_button.disabled = False
        super().reset()
